// Access to the memories beside an instance's own: those of a loaded index, of the buckets'
// chunks, and of an array of counters. AssemblyScript knows only one memory, so build.ts gives these
// their bodies. Only the memory of the counters may have 64-bit addresses.

export declare function indexLoad64(address: usize): u64;
/** Loads as much as most tigs have, and so brings in both cache lines of one that lies across two. */
export declare function indexTouch(address: usize): v128;

export declare function countersLoad64(address: u64): u64;
export declare function countersLoad128(address: u64): v128;
export declare function countersStore128(address: u64, value: v128): void;

export declare function chunkStore32(address: usize, value: u32): void;
export declare function chunkStore64(address: usize, value: u64): void;
export declare function chunkStore128(address: usize, value: v128): void;
export declare function chunkCopy(to: usize, from: usize, bytes: u32): void;
