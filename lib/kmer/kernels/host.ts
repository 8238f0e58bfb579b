// What the kernels ask of their caller.

/** Append so much of this segment's block to its file. */
export declare function writeBlock(segment: u32, bytes: u32): void;

/** This chunk is complete, and is about to be written. */
export declare function sealChunk(chunk: usize, bytes: u32): void;

/** The count table is full: spill it. */
export declare function tableFull(): void;

/** Call `probeShard` in an instance that sees this shard, and return what it does. */
export declare function enterShard(shard: u32, firstCut: usize, firstQuery: u32, mirror: u32): u32;

/** Store this chunk of a pile of leftovers. */
export declare function flushLeftovers(pile: u32, chunk: usize, end: usize): void;
