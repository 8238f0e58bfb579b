// What the kernels ask of their caller.

/** Write this bucket's chunk out and mark it empty. */
export declare function flushBucket(bucket: u32): void;

/** The count table is full: spill it. */
export declare function tableFull(): void;
