// Numbers that the kernels and their callers must agree on. Both compilers read this file, so it
// holds only whole-number constants.

/** Up to this k, one unaligned 64-bit load holds a k-mer. Longer ones use the wide kernels. */
export const NARROW_MAX_K = 29;

/** Private working memory of one kernel instance. */
export const WORKSPACE_BYTES = 544 * 1024;

/** Kernels move whole vectors, so they may touch this many bytes past the end of a buffer. */
export const OVERRUN_BYTES = 64;

// A row of the record table, in 32-bit words. The text it points into is clean: four lines of
// FASTQ or two of FASTA, each ending in LF.
export const RECORD_START = 0;
export const RECORD_NAME_BYTES = 1;
export const RECORD_BASES = 2;
/** 1 if the next row is this read's mate. */
export const RECORD_HAS_MATE = 3;
export const RECORD_WORDS = 4;
/** What stands between bases and qualities: LF, "+", LF. */
export const SEPARATOR_BYTES = 3;

// Why `scan` stopped.
export const SCAN_FULL = 0;
export const SCAN_BETWEEN_RECORDS = 1;
export const SCAN_INSIDE_RECORD = 2;
export const SCAN_BAD_START = 3;
export const SCAN_BAD_BASE = 4;
export const SCAN_BAD_QUALITY = 5;
export const SCAN_OTHER_NAME = 6;
export const SCAN_OTHER_LENGTH = 7;

/** As a limit on the bases of a read: no limit. */
export const WHOLE_READ = 0x7fffffff;

// Which reads `gather` copies.
/** Single reads, and the first mates of whole pairs. */
export const ROLE_FIRST = 1;
export const ROLE_SECOND = 2;
/** Reads whose mate was dropped. */
export const ROLE_ORPHAN = 4;
/** Added to those: the dropped reads stand in for the kept ones. */
export const ROLE_DROPPED = 8;

/** A chunk of a bucket file starts with the place (f64) and size (u32) of the one before it. */
export const CHUNK_HEADER_BYTES = 12;

/** What a partition's record has more if it says which fragment it came from. */
export const FRAGMENT_ID_BYTES = 4;

/** A record's lane is the next bits of its route after those of its partition. */
export const LANE_BITS = 8;

/** A page of grouped records starts with two words: the page before it, and where its records end. */
export const GROUP_PAGE_BYTES = 4096;
export const GROUP_PAGE_HEADER_BYTES = 8;

// A summary of some k-mers, from a byte for each:
//
//   | 16 bits: how many are 1 | 8 bits: the least of the others | 8 bits: the highest |
export const SUMMARY_LEAST_SHIFT = 8;
export const SUMMARY_ONES_SHIFT = 16;
/** That of no k-mers. */
export const EMPTY_SUMMARY = 255 << SUMMARY_LEAST_SHIFT;

/** The most k-mers that the table takes between two checks for room. */
export const BLOCK_KMERS = 8192;

/** A cell with this value has its count in the overflow table. */
export const CELL_OVERFLOW = 255;

/** What a lookup gives a k-mer that was never counted, if it can tell. */
export const NO_SLOT = 0xffffffff;

/** Levels of the perfect hash that may follow the four local ones. Each places 60% of its keys. */
export const MAX_TAIL_LEVELS = 48;

/** A loaded word of the perfect hash: 64 bits, then the slot of the first set one. */
export const RANKED_WORD_BYTES = 12;

/** The lookup table has two words for each partition: its first part, and how many it has. */
export const PARTITION_WORDS = 2;
/** A part has three: its directory, its number of buckets and its number of tail levels. */
export const PART_WORDS = 3;

/** A place in the table of settled super-k-mers, and how many follow the last one that is hashed to. */
export const SETTLED_PLACE_BYTES = 16;
export const SETTLED_EXTRA_PLACES = 1 << 18;

/** What `unpackRead` writes for a letter that is in no k-mer. Bases are 0 to 3. */
export const NO_BASE = 4;
