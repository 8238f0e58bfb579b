// Counts the k-mers of some fragments, and sets them beside an index that holds them all.
import { abundanceAt } from "../lib/index/abundances.ts";
import type { IndexPart } from "../lib/index/part.ts";
import { type BitSet, hasBit } from "../lib/runtime/memory/bits.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { PartitionCounter } from "./counter.ts";
import { eachPartition, type Partitioned } from "./each_partition.ts";
import type { FragmentSet, PartitionSetup, PartitionTask } from "./reader.ts";

/** The super-k-mers of some fragments. */
export type Subset = Partitioned & { among?: FragmentSet };

interface Question {
  /** Finds only the k-mers that occur nowhere else. */
  needsAllCopies?: boolean;
  trusted?: BitSet;
  /** Gets each k-mer's count, from the index's first slot on. */
  counts?: Uint32Array;
}

/** Numbers of distinct k-mers. */
export interface Found {
  all: number;
  untrusted: number;
}

const HIGHEST_COUNT = 2 ** 32 - 1;

const recountJob = defineJob(
  "recount",
  (setup: PartitionSetup & Question & { firstNumber: number }, resources) => {
    const { needsAllCopies, trusted, counts, firstNumber } = setup;
    const needsSlots = Boolean(needsAllCopies || trusted || counts);
    const counter = resources.use(new PartitionCounter(setup, needsSlots));
    return {
      run(task: PartitionTask): Found {
        const abundances = needsSlots && counter.reader.loadIndex(task).abundances;
        const found = { all: 0, untrusted: 0 };
        for (const keys of counter.count(task)) {
          if (!abundances) {
            found.all += keys;
            continue;
          }
          const slots = counter.findEntries(keys);
          for (let entry = 0; entry < keys; entry++) {
            const copies = counter.counts[entry * counter.wordsPerEntry];
            if (needsAllCopies && copies < abundanceAt(abundances, slots[entry])) continue;
            const slot = task.firstSlot + slots[entry];
            found.all++;
            if (trusted && !hasBit(trusted, slot)) found.untrusted++;
            if (counts) counts[slot - firstNumber] = Math.min(copies, HIGHEST_COUNT);
          }
        }
        return found;
      },
    };
  },
);

/** Goes over the partitions that `parts` has. */
export async function recountPartitions(
  run: Run,
  subset: Subset,
  parts: IndexPart[],
  question: Question,
): Promise<Found> {
  const work = { ...subset, phase: "tally", counts: true, parts };
  const state = { ...question, firstNumber: run.tuning.firstNumber };
  const total = { all: 0, untrusted: 0 };
  for await (const { all, untrusted } of eachPartition(run, recountJob, work, state)) {
    total.all += all;
    total.untrusted += untrusted;
  }
  return total;
}
