// What the kernels ask of their caller.

/** Append so much of this segment's block to its file. */
export declare function writeBlock(segment: u32, bytes: u32): void;

/** This chunk is complete, and is about to be written. */
export declare function sealChunk(chunk: usize, bytes: u32): void;

/** Call `probeCuts` with the last two, in an instance that sees this bank of the index. */
export declare function enterBank(bank: u32, firstCut: usize, mirror: u32): void;

/** Store this chunk of a pile of leftovers. */
export declare function flushLeftovers(pile: u32, chunk: usize, end: usize): void;

/** Store the list of tigs, and start the next. */
export declare function flushTigs(): void;

/** Store so much of the list of links, which then starts again. */
export declare function flushLinks(bytes: u32): void;
