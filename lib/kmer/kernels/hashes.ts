// Every hash function. Those of the index are part of its file format: changing one needs a new
// format version.

// Odd constants with well-spread bits.
export const MULTIPLIER_A: u64 = 0x9e3779b97f4a7c15;
export const MULTIPLIER_B: u64 = 0xd6e8feb86659fd93;
const MULTIPLIER_C: u64 = 0xa0761d6478bd642f;
export const MINIMIZER_MULTIPLIER: u32 = 0x9e3779b1;
/** Keeps poly-A, whose code is 0, from being the smallest minimizer. */
export const MINIMIZER_SEED: u32 = 0x01b5c6e3;
const REMIX_MULTIPLIER: u32 = 0x85ebca6b;

export function mix(value: u64): u64 {
  value = (value ^ (value >> 32)) * MULTIPLIER_B;
  value = (value ^ (value >> 32)) * MULTIPLIER_B;
  return value ^ (value >> 32);
}

function remix(hash: u32): u32 {
  return (hash ^ (hash >> 15)) * REMIX_MULTIPLIER;
}

/** Maps a hash evenly onto 0 to `range` - 1. */
export function reduce(hash: u32, range: u32): u32 {
  return u32((u64(hash) * u64(range)) >> 32);
}

/** A minimum is a small number; this spreads it out again to choose a partition, and a bin or a range. */
export function routeOf(minimum: u32): u32 {
  return remix(remix(minimum * REMIX_MULTIPLIER));
}

/** For the count table, where a collision costs only time. */
export function quickHash(low: u64, high: u64): u32 {
  return u32((WIDE ? low * MULTIPLIER_A + mix(high) : low * MULTIPLIER_A) >> 32);
}

/** Independent for each seed, so that no two k-mers collide for ever. */
export function seededHash(low: u64, high: u64, seed: u32): u64 {
  const hash = mix(low + u64(seed + 1) * MULTIPLIER_C);
  return WIDE ? mix(hash ^ high) : hash;
}

/** No level of a perfect hash has this seed. */
const SPLIT_SEED: u32 = 1000;

/** Which of the parts of a split range holds a k-mer. */
export function partOf(low: u64, high: u64, parts: u32): u32 {
  return reduce(u32(seededHash(low, high, SPLIT_SEED)), parts);
}
