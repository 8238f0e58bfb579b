// Access to the memories beside an instance's own: those of a shard of the index, of the buckets'
// chunks, and of an array of counters. AssemblyScript knows only one memory, so build.ts gives these
// their bodies. Only the memory of the counters may have 64-bit addresses.

export declare function shardLoad32(address: usize): u32;
export declare function shardLoad64(address: usize): u64;
/** The 32 bits that follow 64 at this address. */
export declare function shardLoadRank(address: usize): u32;
/** Loads the middle of those 12 bytes, which brings all into the cache, wherever a line ends. */
export declare function shardTouch(address: usize): u64;

export declare function countersLoad64(address: u64): u64;
export declare function countersLoad128(address: u64): v128;
export declare function countersStore128(address: u64, value: v128): void;

export declare function chunkStore32(address: usize, value: u32): void;
export declare function chunkStore64(address: usize, value: u64): void;
export declare function chunkStore128(address: usize, value: v128): void;
export declare function chunkCopy(to: usize, from: usize, bytes: u32): void;
