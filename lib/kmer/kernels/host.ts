// What the kernels ask of their caller.

/** Write this bucket's chunk out and mark it empty. */
export declare function flushBucket(bucket: u32): void;

/** The count table is full: spill it. */
export declare function tableFull(): void;

/** Call `probeShard` in an instance that sees this shard, and return what it does. */
export declare function enterShard(shard: u32, firstCut: usize, firstQuery: u32, mirror: u32): u32;

/**
 * Each of the list's items is two words: the address of some slots, and in 16 bits how many. Move those
 * whose counters are all final to the front, and return how many they are.
 */
export declare function keepSettled(list: usize, count: u32): u32;
