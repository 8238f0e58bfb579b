// Which k-mers their qualities make doubtful, as costs that the packing kernel can add up.
import type { Block } from "../../runtime/memory/bank.ts";
import type { Heap } from "../../runtime/memory/heap.ts";

/** A k-mer is doubtful if it fails either test. It still exists, and is in the index. */
export interface Doubting {
  /** The least score of any of its bases. */
  minQuality: number;
  /** The least chance that all its bases are right. */
  minProbability: number;
}

const SCORES = 94;
/** A base that is guessed is still right one time in four. */
const WORST_ERROR = 3 / 4;
/** A cost is the negative logarithm of a chance. In this unit, 63 guessed bases stay below NO_LIMIT. */
const UNIT = 2 ** 24;
const NO_LIMIT = 2 ** 31;

/** kmer/kernels/text/doubts.ts describes the words. */
export function storeCosts(heap: Heap, { minQuality, minProbability }: Doubting): Block {
  const block = heap.allocate(4 * (1 + SCORES), "the costs of qualities");
  const words = new Uint32Array(heap.memory.buffer, block.address, 1 + SCORES);
  words[0] = Math.min(NO_LIMIT, -Math.log(minProbability) * UNIT);
  for (let score = 0; score < SCORES; score++) {
    const error = Math.min(WORST_ERROR, 10 ** (-score / 10));
    words[1 + score] = score < minQuality ? NO_LIMIT + 1 : Math.round(-Math.log1p(-error) * UNIT);
  }
  return block;
}
