// Reads the parts of a saved index into the places that they were given.
import { CELL_OVERFLOW, RANKED_WORD_BYTES } from "../kmer/layout.ts";
import { checksumOf } from "../runtime/files/checked.ts";
import { ExtentReader } from "../runtime/files/extents.ts";
import { bytesOf } from "../runtime/memory/arrays.ts";
import { countBits } from "../runtime/memory/bits.ts";
import type { Run } from "../runtime/run.ts";
import { inOrder } from "../runtime/threads/in_order.ts";
import { defineJob } from "../runtime/threads/jobs.ts";
import { listLarge } from "./abundances.ts";
import { type IndexContents, indexError } from "./file.ts";
import { sectionBytes } from "./part.ts";
import { type HashedIndex, type PlacedPart, placeIndex } from "./placement.ts";

/** The bitmap, which fills the end of `ranked`, moves up to make room for its ranks. Returns the next. */
function addRanks(ranked: Int32Array, words: number, rank: number): number {
  for (let word = 0; word < words; word++) {
    const low = ranked[words + 2 * word];
    const high = ranked[words + 2 * word + 1];
    ranked[3 * word] = low;
    ranked[3 * word + 1] = high;
    ranked[3 * word + 2] = rank;
    rank += countBits(low) + countBits(high);
  }
  return rank;
}

/** Makes a part's directory count from the shard's first word. Returns whether it was sound. */
function moveDirectory(directory: Uint32Array, { words, wordsBefore }: PlacedPart): boolean {
  let next = 2 * words;
  for (let at = directory.length - 1; at >= 0; at--) {
    if (directory[at] > next) return false;
    next = directory[at];
    directory[at] += 2 * wordsBefore;
  }
  return true;
}

function readPart(reader: ExtentReader, index: HashedIndex, part: PlacedPart): void {
  const { abundances } = index;
  const { memory: { buffer }, words, firstSlot } = index.shards[part.shard];
  const slots = { from: part.firstSlot, to: part.firstSlot + part.keys };
  const directory = new Uint32Array(buffer, part.directory, sectionBytes(part).directory / 4);
  const firstWord = words + part.wordsBefore * RANKED_WORD_BYTES;
  const ranked = new Int32Array(buffer, firstWord, 3 * part.words);
  const large = abundances.large.subarray(part.firstLarge, part.firstLarge + part.overflows);
  const cells = abundances.cells.subarray(slots.from, slots.to);
  const sections = [directory, ranked.subarray(part.words), large, cells].map(bytesOf);
  let { offset } = part;
  for (const section of sections) {
    reader.read(part.path, offset, section);
    offset += section.length;
  }
  if (checksumOf(sections) !== part.checksum) {
    throw indexError(part.path, "it is damaged (wrong checksum)");
  }
  const endRank = addRanks(ranked, part.words, slots.from - firstSlot);
  if (endRank !== slots.to - firstSlot || !moveDirectory(directory, part)) {
    throw indexError(part.path, "its hash is damaged");
  }
  if (
    listLarge(abundances, slots, part.firstLarge) !== part.firstLarge + part.overflows ||
    !large.every((count) => Number.isSafeInteger(count) && count >= CELL_OVERFLOW)
  ) throw indexError(part.path, "its counts are damaged");
}

const loadJob = defineJob("load", (index: HashedIndex, resources) => {
  const reader = resources.use(new ExtentReader());
  return { run: (part: PlacedPart): void => readPart(reader, index, part) };
});

/** All threads read. The index lives until `scope` ends. */
export async function loadIndex(
  run: Run,
  scope: DisposableStack,
  { partitions, parts }: IndexContents,
): Promise<HashedIndex> {
  const report = run.begin("index", parts.length);
  const { index, placed } = placeIndex(run, scope, partitions, parts);
  const job = run.pool.open(loadJob, () => index);
  let done = 0;
  for await (const _ of inOrder(run, placed, job.run)) report(++done);
  await job.finish();
  return index;
}
