/** MurmurHash3's finalizer. */
function mix(word: number): number {
  word = Math.imul(word ^ word >>> 16, 0x85ebca6b);
  word = Math.imul(word ^ word >>> 13, 0xc2b2ae35);
  return word ^ word >>> 16;
}

/** A number from 0 up to 1 that depends on nothing else, so that any thread can draw it. */
export function draw(seed: number, item: number): number {
  return (mix(mix(mix(seed + 0x9e3779b9) ^ item) + Math.floor(item / 2 ** 32)) >>> 0) / 2 ** 32;
}
