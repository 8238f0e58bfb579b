// What the kernels ask of their caller.

/** Write this bucket's chunk out and mark it empty. */
export declare function flushBucket(bucket: u32): void;

/** The count table is full: spill it. */
export declare function tableFull(): void;

/** Call `probeShard` in an instance that sees this shard, and return what it does. */
export declare function enterShard(shard: u32, firstCut: usize, firstQuery: u32, mirror: u32): u32;

/** Each of these 64-bit words has an amount above the SERIAL_BYTES that number a read. Add them up. */
export declare function addCounts(list: usize, count: u32): void;
