// Compares the k-mer counts of two read sets, partition by partition. To be a check on the
// methods, it uses neither the perfect hash nor their code, not even for the quota. Only where a
// method exempts some k-mers is its index asked which.
import type { IndexPart } from "../lib/index/part.ts";
import { type BitSet, hasBit } from "../lib/runtime/memory/bits.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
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
  foreign: number;
}

function isUnderQuota(
  before: number,
  after: number,
  { base, quota, minAbundance }: Promised,
): boolean {
  if (before < minAbundance || after >= before) return false;
  return quota === undefined ? after === 0 || base ** after < before : after < quota;
}

/** The only k-mers that have a quota, by their slots in an index of the first set. */
export interface Judged {
  parts: IndexPart[];
  trusted: BitSet;
}

/** Each takes a word in a list, and one for its slot. */
const ASKED_AT_ONCE = SPARE_BYTES / 8;

/** How many of these entries of the table are trusted. Their partition's index must be loaded. */
function countTrusted(
  { kernels, reader: { buffer, places } }: PartitionCounter,
  entries: number[],
  trusted: BitSet,
  firstSlot: number,
): number {
  const slots = new Uint32Array(buffer, places.spare + 4 * ASKED_AT_ONCE, entries.length);
  new Uint32Array(buffer, places.spare).set(entries);
  kernels.lookUpEntries(places.spare, entries.length, slots.byteOffset);
  return slots.reduce((count, slot) => count + Number(hasBit(trusted, firstSlot + slot)), 0);
}

const compareJob = defineJob(
  "compare",
  (setup: PartitionSetup & { promised: Promised; trusted: BitSet | undefined }, resources) => {
    const counter = resources.use(new PartitionCounter(setup, false));
    const { counts, wordsPerEntry } = counter;
    const { promised, trusted } = setup;
    return {
      run(task: PartitionTask): Comparison {
        if (trusted) counter.reader.loadIndex(task);
        const found = { distinct: 0, lost: 0, underQuota: 0, foreign: 0 };
        for (const keys of counter.count(task)) {
          for (let first = 0; first < keys; first += ASKED_AT_ONCE) {
            const short: number[] = [];
            for (let key = first; key < Math.min(keys, first + ASKED_AT_ONCE); key++) {
              const before = counts[key * wordsPerEntry];
              const after = counts[key * wordsPerEntry + 1];
              if (before) found.distinct++;
              if (!after) found.lost++;
              if (after > before) found.foreign++;
              if (isUnderQuota(before, after, promised)) short.push(key);
            }
            found.underQuota += trusted
              ? countTrusted(counter, short, trusted, task.firstSlot)
              : short.length;
          }
        }
        return found;
      },
    };
  },
);

export async function comparePartitions(
  run: Run,
  before: Partitioned,
  after: BucketFile[],
  promised: Promised,
  judged: Judged | undefined,
): Promise<Comparison> {
  const { parts, trusted } = judged ?? {};
  const work = { ...before, otherFiles: after, parts, phase: "count", counts: true, isLast: true };
  const total = { distinct: 0, lost: 0, underQuota: 0, foreign: 0 };
  for await (const found of eachPartition(run, compareJob, work, { promised, trusted })) {
    for (const figure of Object.keys(total) as (keyof Comparison)[]) total[figure] += found[figure];
  }
  return total;
}
