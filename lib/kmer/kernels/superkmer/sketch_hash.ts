// K-mers to hashes, for a sketch.
import { kmerAt, kmerHigh, pieceAt, pieceCount, reverseBlock } from "./block.ts";
import { seededHash } from "../hashes.ts";
import { walkReads } from "../text/described.ts";

let nextHash: usize = 0;

function hashBlock(): void {
  reverseBlock();
  for (let index: u32 = 0; index < pieceCount; index++) {
    const piece = pieceAt(index);
    for (let number: u32 = 0; number < piece.kmers; number++, nextHash += 8) {
      const low = kmerAt(piece.position + number);
      store<u64>(nextHash, seededHash(low, kmerHigh, 0));
    }
  }
}

/** Writes a 64-bit hash for each k-mer of a described batch. */
export function hashBatch(packed: usize, fragments: u32, table: usize, hashes: usize): void {
  nextHash = hashes;
  walkReads(packed, table, 0, fragments, hashBlock);
}
