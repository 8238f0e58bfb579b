// Counts partitions, and makes of their tables whatever is asked for. It always gives the spectrum.
import type { CountsPart, StoredCounts } from "../lib/index/counts.ts";
import { type FlatSpectrum, SpectrumBuilder } from "../lib/index/spectrum.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import type { Engine } from "../lib/runtime/run.ts";
import { defineJob, type Steps } from "../lib/runtime/threads/jobs.ts";
import { SPARE_BYTES } from "./area.ts";
import { type BucketFile, consumer, segmentsFor } from "./bucket_file.ts";
import {
  addComparison,
  compareTable,
  type Comparison,
  noDifferences,
  type Promised,
} from "./compare.ts";
import { PartitionCounter, type Post } from "./counter.ts";
import { postFor } from "./deliver.ts";
import { eachPartition, type PartitionWork } from "./each_partition.ts";
import { PartStore } from "./part_store.ts";
import type { PartitionSetup, PartitionTask } from "./reader.ts";
import type { Scattered } from "./scattering.ts";

interface Wanted {
  /** Each slot's count, in parts. With "kmers", each part is a `ListedPart`. */
  stores?: "counts" | "kmers";
  /** Each k-mer and its count, as lines of text. */
  dumps?: boolean;
  /** What the second set of reads is held against. */
  promised?: Promised;
}

export interface CountWork extends Wanted, Pick<PartitionWork, "only" | "otherFiles" | "isLast"> {
  /** Whether the reads are to get their slots. */
  posts?: boolean;
  /** Hears the spectrum so far, after each partition, and the bytes of that partition. */
  onCounted?(spectrum: SpectrumBuilder, bytes: number): void;
}

/** What a selection needs. */
export interface Numbered extends StoredCounts {
  strips: BucketFile[];
}

/** The extents are in scratch, one for each partition. */
export interface Count extends Numbered {
  dump: Extent[];
  comparison: Comparison;
  /** If counts are stored and sets are compared: a byte for each slot, as `compareTable` has it. */
  shortfalls: Extent[];
}

interface CountedPartition {
  partition: number;
  spectrum: FlatSpectrum;
  parts: CountsPart[];
  comparison: Comparison;
  dump: Extent;
  shortfalls: Extent;
}

/** The longest k-mer, a tab, the longest count and a line end. */
const DUMP_LINE_BYTES = 63 + 1 + 16 + 1;
const DUMP_LINES = Math.floor(SPARE_BYTES / DUMP_LINE_BYTES);
/** What is remembered of each part. */
export const BYTES_PER_PART = 400;

function dumpTable({ kernels, reader }: PartitionCounter, kmers: number, file: AppendFile): void {
  const { buffer, addresses: { spare } } = reader;
  for (let first = 0; first < kmers; first += DUMP_LINES) {
    const bytes = kernels.dumpTable(spare, first, Math.min(kmers, first + DUMP_LINES));
    file.append(new Uint8Array(buffer, spare, bytes));
  }
}

const countJob = defineJob(
  "count",
  (setup: PartitionSetup & Wanted & { post?: Post }, resources) => {
    const { stores, dumps, promised, path } = setup;
    let store: PartStore;
    const counter = resources.use(new PartitionCounter(setup, setup.post, () => store.flushTigs()));
    const [parts, dump, shortfalls] = ["parts", "dump", "shortfalls"]
      .map((name) => resources.use(new AppendFile(`${path}-${name}`)));
    return {
      *steps(task: PartitionTask): Steps<CountedPartition> {
        const { partition } = task;
        const [dumpAt, shortfallsAt] = [dump.size, shortfalls.size];
        const spectrum = new SpectrumBuilder();
        const comparison = noDifferences();
        store = new PartStore(counter.reader, parts, partition, spectrum, stores === "kmers");
        yield* counter.count(task, (table) => {
          if (promised) compareTable(counter, table, promised, comparison, stores && shortfalls);
          if (table.isForeign) return;
          if (dumps) dumpTable(counter, table.kmers, dump);
          if (stores) store.addTable(table.kmers);
          else spectrum.addEach(counter.counts, table.kmers, counter.stride);
        });
        return {
          partition,
          parts: store.finish(),
          spectrum: spectrum.flat(),
          comparison,
          dump: dump.since(dumpAt),
          shortfalls: shortfalls.since(shortfallsAt),
        };
      },
      finish: () => counter.finish(),
    };
  },
);

export async function countPartitions(
  run: Engine,
  packed: Scattered,
  work: CountWork,
): Promise<Count> {
  const { only, stores, dumps, promised, onCounted } = work;
  // The strips of only some partitions are copied to another job's file, whole.
  const post = work.posts
    ? { ...postFor(run.tuning, packed), isChecked: only !== undefined }
    : undefined;
  const segments = post && !only ? segmentsFor(run, packed.totals.kmers) : 1;
  const demand = { segments, buckets: post?.firstPlaces.length ?? 0 };
  const consume = consumer(run, packed.files, [...Array(packed.partitions).keys()]);
  const spectrum = new SpectrumBuilder();
  const comparison = noDifferences();
  const counted: Omit<CountedPartition, "spectrum">[] = [];
  let partCount = 0;
  const strips = await eachPartition(
    run,
    countJob,
    { ...packed, ...work, ...demand },
    { stores, dumps, promised, post },
    ({ spectrum: flat, ...own }, task) => {
      spectrum.addFlat(flat);
      addComparison(comparison, own.comparison);
      counted.push(own);
      run.heap.budget.reserve(
        "the list of counts",
        (partCount += own.parts.length) * BYTES_PER_PART,
      );
      consume(task.partition);
      onCounted?.(spectrum, task.bytes);
    },
  );
  counted.sort((a, b) => a.partition - b.partition);
  return {
    spectrum: spectrum.finish(),
    parts: counted.flatMap((own) => own.parts),
    strips: strips.filter((file) => file !== undefined),
    dump: counted.map((own) => own.dump),
    comparison,
    shortfalls: counted.map((own) => own.shortfalls),
  };
}
