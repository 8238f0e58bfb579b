// Writes BAM from the SAM specification, a field at a time.
import { Buffer } from "node:buffer";

function int(value, bytes) {
  const buffer = Buffer.alloc(4);
  buffer.writeInt32LE(value);
  return buffer.subarray(0, bytes);
}

function encodeRecord({ name, bases, qualities, flags = 4, tag = "" }) {
  const codes = [...bases].map((base) => "=ACMGRSVTWYHKDBN".indexOf(base));
  const isAligned = !(flags & 4);
  const body = Buffer.concat([
    ...[0, 0].map((value) => int(isAligned ? value : -1, 4)),
    ...[[name.length + 1, 1], [0, 1], [4680, 2], [Number(isAligned), 2], [flags, 2]].map((field) =>
      int(...field)
    ),
    ...[bases.length, -1, -1, 0].map((value) => int(value, 4)),
    Buffer.from(`${name}\0`),
    int(bases.length << 4, isAligned ? 4 : 0),
    Buffer.from(codes.flatMap((code, at) => at % 2 ? [] : code << 4 | codes[at + 1])),
    Buffer.from(codes.map((_, at) => qualities ? qualities.charCodeAt(at) - 33 : 0xff)),
    Buffer.from(`XXZ${tag}\0`),
  ]);
  return Buffer.concat([int(body.length, 4), body]);
}

/** Not yet compressed. */
export function encodeBam(records, order = "unsorted") {
  const header = `@HD\tVN:1.6\tSO:${order}\n@SQ\tSN:ref\tLN:1000000\n`;
  return Buffer.concat([
    Buffer.from("BAM\x01"),
    int(header.length, 4),
    Buffer.from(header),
    ...[int(1, 4), int(4, 4), Buffer.from("ref\0"), int(1e6, 4)],
    ...records.map(encodeRecord),
  ]);
}
