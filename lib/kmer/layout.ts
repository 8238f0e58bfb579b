// Numbers that the kernels and their callers must agree on. Both compilers read this file, so it
// holds only whole-number constants.

/** Up to this k, one unaligned 64-bit load holds a k-mer. Longer ones use the wide kernels. */
export const NARROW_MAX_K = 29;

/** Private working memory of one kernel instance. */
export const WORKSPACE_BYTES = 384 * 1024;

/** Kernels move whole vectors, so they may touch this many bytes past the end of a buffer. */
export const OVERRUN_BYTES = 64;

// A row of the record table, in 32-bit words. The text at its start address is clean: four lines
// of FASTQ or two of FASTA, each ending in LF.
export const RECORD_START = 0;
export const RECORD_NAME_BYTES = 1;
export const RECORD_BASES = 2;
/** 1 if the next row is this read's mate. */
export const RECORD_HAS_MATE = 3;
export const RECORD_WORDS = 4;
/** What stands between bases and qualities: LF, "+", LF. */
export const SEPARATOR_BYTES = 3;

/** In place of a limit, such as that on the text that `scan` may write. */
export const NO_LIMIT = 0x7fffffff;

// Why `scan` stopped.
export const SCAN_FULL = 0;
export const SCAN_BETWEEN_RECORDS = 1;
export const SCAN_INSIDE_RECORD = 2;
export const SCAN_BAD_START = 3;
export const SCAN_BAD_BASE = 4;
export const SCAN_BAD_QUALITY = 5;
export const SCAN_OTHER_NAME = 6;
export const SCAN_OTHER_LENGTH = 7;

// A row of a packed batch's table, in 32-bit words. `ReadRow` in kernels/text/described.ts explains them.
export const ROW_LENGTH = 0;
export const ROW_START = 1;
export const ROW_OFFSET = 2;
export const ROW_STRIPS = 3;
export const ROW_STRIPS_END = 4;
export const ROW_WORDS = 5;

// What a packed read can tell of each of its letters. In FASTA none is poor or unsure.
/** It can be in no k-mer. */
export const GRADE_NO_BASE = 1;
export const GRADE_POOR = 2;
export const GRADE_UNSURE = 4;
// The Phred scores that those two are below.
export const POOR_BELOW = 20;
export const UNSURE_BELOW = 30;

// The characters that tell the two offsets of qualities apart.
/** ";" is Solexa's -5, the lowest that a +64 file holds. */
export const LOWEST_64 = 59;
/** "]" is 60. Newer short-read machines come near it, and a +64 file that stays below has no base of 30. */
export const HIGHEST_SHORT_READ_33 = 93;
/** "n" would be 46. Long-read +33 files go on up to "~". */
export const HIGHEST_64 = 110;

/** A packed read without bases or a mate is this one byte. */
export const EMPTY_READ = 0;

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

/** A chunk of a bucket file starts with room for a checksum (u32), and the size (u32) and place (f64) of the one before it. */
export const CHUNK_HEADER_BYTES = 16;
export const CHUNK_LAST_BYTES = 4;
export const CHUNK_LAST_OFFSET = 8;

/** A bucket's state is a 64-bit word: a note on its last item, above these bits of its fill. */
export const FILL_BITS = 16;

/** Each bucket of a file has three doubles: where its last chunk is, its size, and the content of all. */
export const TAIL_WORDS = 3;
/**
 * A file is written this much at a time. Linux then caches it in large pages, which takes half the time to
 * write, and less to read and to remove.
 */
export const FILE_BLOCK_BYTES = 256 * 1024;
export const MAX_SEGMENTS = 8;

/** A super-k-mer's bin is the next bits of its route after those of its partition. */
export const BIN_BITS = 8;

/** The most piles into which one group's leftovers are divided. */
export const MAX_LEFTOVER_PILES = 64;

/** What a grouped super-k-mer takes for its place. */
export const PLACE_BYTES = 6;

// A strip is some k-mers in a row of a read whose slots follow each other. One load gives all its 48 bits:
//
//   | 43: its lowest slot | STRIP_FALLS | 4: its k-mers, less one |
export const STRIP_KMERS = 16;
export const STRIP_FALLS = 16;
export const STRIP_SLOT_SHIFT = 5;
/** The slots that one in its last 16 bits stands for. */
export const STRIP_HIGH_UNIT = 1 << 32 - STRIP_SLOT_SHIFT;
export const STRIP_BYTES = 6;
/** On its way to its read. kernels/count/post.ts draws it. */
export const POSTED_BYTES = 8;

// For each entry of the merger: how many super-k-mers may wait for their slots, and how many k-mers
// the distinct ones may have.
export const WAITING_PER_MERGED = 4;
export const KMERS_PER_MERGED = 4;

// The workspace in a pass over the reads. It starts with four counts, which kernels/select/counters.ts explains,
// and with copies of the counters of up to so many strips.
export const COPIED_STRIPS = 256;
export const COPIED = 64;
// It also lists up to so many strips of a batch; kernels/select/strips.ts explains the arrays.
export const LIST_STRIPS = 2048;
export const LIST_SLOTS = COPIED + COPIED_STRIPS * STRIP_KMERS * 4;
/** What was fetched for each from an array: 64 bits. */
export const LIST_WORDS = LIST_SLOTS + LIST_STRIPS * 8;
export const LIST_KMERS = LIST_WORDS + LIST_STRIPS * 8;
export const LIST_OWNERS = LIST_KMERS + LIST_STRIPS * 4;
export const LIST_OFFSETS = LIST_OWNERS + LIST_STRIPS * 4;
export const LIST_FOUND = LIST_OFFSETS + LIST_STRIPS * 4;

// For `--min-contig`, links are listed in place of the slots. Each has some k-mers of a strip, as they would be
// in a set of slots: the number of a 32-bit word, and then its bits. One without a bit has the number of the
// fragment whose links follow.
export const LINK_BYTES = 8;

/** The most that a read grows by, beside its strips, when it gets them. */
export const STRIP_COUNT_BYTES = 10;

/** A page of grouped super-k-mers starts with two words: the page before it, and where its content ends. */
export const GROUP_PAGE_BYTES = 4096;
export const GROUP_PAGE_HEADER_BYTES = 8;

/** The most k-mers that the table takes between two checks for room. */
export const BLOCK_KMERS = 8192;

/** A cell with this value has its count in the overflow table. */
export const CELL_OVERFLOW = 255;

/** Before a tig's bases. kernels/tigs.ts draws it. */
export const TIG_HEAD_BYTES = 5;

// Ranked bits come in words of 32, each followed by the number of set bits before it.
export const RANKED_BITS = 32;
export const RANKED_WORD_BYTES = 8;

/** A perfect hash has no more levels. Each places about 60% of the keys that are left. */
export const MAX_LEVELS = 64;

// The tables that lead from a route to a part of a loaded index, in 32-bit words. kernels/index/parts.ts
// explains them.
export const PARTITION_ROW_WORDS = 3;
export const RANGE_ROW_WORDS = 2;
export const PART_ROW_WORDS = 10;
/** The most WebAssembly memories that a loaded index can lie in. */
export const MAX_BANKS = 1024;

/** An entry of kernels/index/cache.ts has room for the bases of a strip up to this k. */
export const MAX_CACHED_K = 25;
export const CACHE_ENTRY_BYTES = 16;

// For `lookUpAsked`, the workspace ends with the stretches that are asked about, and with the slots that it finds.
export const MAX_ASKED_KMERS = 4096;
export const ASKED_SLOTS = WORKSPACE_BYTES - MAX_ASKED_KMERS * 8 - OVERRUN_BYTES;
export const ASKED_STRETCHES = ASKED_SLOTS - MAX_ASKED_KMERS * 2;
/** The slot of a k-mer that an index does not have. */
export const ABSENT = -1;

/** A base's code is 0 for A, 1 for C, 2 for T and 3 for G. Xor with this gives its complement. */
export const COMPLEMENT = 2;
export const BASES = 4;
/** In a word of 32 bits. */
export const BASES_PER_WORD = 16;
/** What `unpackRead` writes for a letter that is in no k-mer. Bases are 0 to 3. */
export const NO_BASE = 4;
