// Compares the k-mer counts of two read sets, partition by partition. To be a check on the
// methods, it uses neither their slots nor their code, not even for the quota. Only where a
// method exempts some k-mers is it asked which.
import type { CountsPart } from "../lib/index/counts.ts";
import { keyBytes } from "../lib/kmer/kernels.ts";
import { type Extent, ExtentReader } from "../lib/runtime/files/extents.ts";
import { type BitSet, hasBit } from "../lib/runtime/memory/bits.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob, type Steps } from "../lib/runtime/threads/jobs.ts";
import { SPARE_BYTES } from "./area.ts";
import type { BucketFile } from "./bucket_file.ts";
import { PartitionCounter } from "./counter.ts";
import { eachPartition, type Partitioned } from "./each_partition.ts";
import type { PartitionSetup, PartitionTask } from "./reader.ts";

export interface Promised {
  base: number;
  quota: number | undefined;
  minAbundance: number;
}

/** Numbers of distinct k-mers. */
export interface Comparison {
  distinct: number;
  lost: number;
  underQuota: number;
  /** More frequent in the second set than in the first. */
  commoner: number;
  /** Those of them that the first lacks. */
  unknown: number;
}

function isUnderQuota(
  before: number,
  after: number,
  { base, quota, minAbundance }: Promised,
): boolean {
  if (before < minAbundance || after >= before) return false;
  return quota === undefined ? after === 0 || base ** after < before : after < quota;
}

/** The only k-mers that have a quota, by their slots among those of the first set. */
export interface Judged {
  /** Each lists all its k-mers. */
  parts: CountsPart[];
  trusted: BitSet;
}

/** The k-mers of some slots. */
type KmerList = Extent & { firstSlot: number };

interface Question {
  promised: Promised;
  trusted: BitSet | undefined;
}

/** Each takes up to 16 bytes in a list, and a word for its entry. */
const ASKED_AT_ONCE = SPARE_BYTES / 20;

/** Hands on each entry of the table whose k-mer is trusted. */
function eachTrusted(
  { kernels, reader: { buffer, places }, setup }: PartitionCounter,
  lists: KmerList[],
  trusted: BitSet,
  take: (entry: number) => void,
): void {
  using reader = new ExtentReader();
  const bytesEach = keyBytes(setup.kernel.k);
  const entries = new Int32Array(buffer, places.spare, ASKED_AT_ONCE);
  const asked = new Uint8Array(
    buffer,
    places.spare + entries.byteLength,
    ASKED_AT_ONCE * bytesEach,
  );
  for (const list of lists) {
    let slot = list.firstSlot;
    for (const { length } of reader.pieces(list, asked)) {
      kernels.findKeys(asked.byteOffset, length / bytesEach, places.spare);
      for (let at = 0; at < length / bytesEach; at++, slot++) {
        if (entries[at] >= 0 && hasBit(trusted, slot)) take(entries[at]);
      }
    }
  }
}

const compareJob = defineJob("compare", (setup: PartitionSetup & Question, resources) => {
  const counter = resources.use(new PartitionCounter(setup, false));
  const { counts, wordsPerEntry } = counter;
  const { promised, trusted } = setup;
  return {
    *steps(task: PartitionTask & { lists?: KmerList[] }): Steps<Comparison> {
      const found = { distinct: 0, lost: 0, underQuota: 0, commoner: 0, unknown: 0 };
      function checkQuota(key: number): void {
        const at = key * wordsPerEntry;
        if (isUnderQuota(counts[at], counts[at + 1], promised)) found.underQuota++;
      }
      yield* counter.count(task, (keys) => {
        for (let key = 0; key < keys; key++) {
          const before = counts[key * wordsPerEntry];
          const after = counts[key * wordsPerEntry + 1];
          if (before) found.distinct++;
          else found.unknown++;
          if (!after) found.lost++;
          if (after > before) found.commoner++;
          if (!trusted) checkQuota(key);
        }
        if (trusted) eachTrusted(counter, task.lists!, trusted, checkQuota);
      });
      return found;
    },
  };
});

/** By partition. */
function listsOf(run: Run, partitions: number, { parts }: Judged): KmerList[][] {
  const lists = Array.from({ length: partitions }, (): KmerList[] => []);
  let next = run.tuning.firstNumber;
  for (const { partition, keys, kmers } of parts) {
    lists[partition].push({ ...kmers!, firstSlot: (next += keys) - keys });
  }
  return lists;
}

export async function comparePartitions(
  run: Run,
  before: Partitioned & { isLast: boolean },
  after: BucketFile[],
  promised: Promised,
  judged: Judged | undefined,
): Promise<Comparison> {
  const lists = judged && listsOf(run, before.partitions, judged);
  const notesOn = (partition: number): object => ({ lists: lists?.[partition] });
  const work = { ...before, otherFiles: after, notesOn };
  const total = { distinct: 0, lost: 0, underQuota: 0, commoner: 0, unknown: 0 };
  await eachPartition(run, compareJob, work, { promised, trusted: judged?.trusted }, (found) => {
    for (const figure of Object.keys(total) as (keyof Comparison)[]) total[figure] += found[figure];
  });
  return total;
}
