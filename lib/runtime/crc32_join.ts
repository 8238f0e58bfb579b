// CRC-32 is a remainder of polynomials, whose lowest power is here the highest bit.
const POLYNOMIAL = 0xedb88320;
const X_TO_THE_8 = 1 << 23;

function times(a: number, b: number): number {
  let product = 0;
  for (; a; a <<= 1, b = b >>> 1 ^ POLYNOMIAL & -(b & 1)) if (a < 0) product ^= b;
  return product;
}

/** The checksum of two texts in a row, from that of each. node:zlib lacks zlib's `crc32_combine`. */
export function joinCrc32(first: number, second: number, secondBytes: number): number {
  for (let power = X_TO_THE_8; secondBytes; secondBytes >>>= 1, power = times(power, power)) {
    if (secondBytes & 1) first = times(power, first);
  }
  return (first ^ second) >>> 0;
}
