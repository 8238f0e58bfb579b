// Counts partitions, and turns each table into what was asked for: the spectrum always, a part of the
// index, lines of a dump.
import { abundanceAt, type Abundances } from "../lib/index/abundances.ts";
import { buildPart, type IndexPart } from "../lib/index/part.ts";
import { type FlatSpectrum, type Spectrum, SpectrumBuilder } from "../lib/index/spectrum.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob } from "../lib/runtime/threads/jobs.ts";
import { SPARE_BYTES } from "./area.ts";
import { PartitionCounter } from "./counter.ts";
import { eachPartition, type PartitionWork } from "./each_partition.ts";
import type { PartitionSetup, PartitionTask } from "./reader.ts";

interface Wanted {
  buildsIndex: boolean;
  dumps?: boolean;
}

/** With `among` and the `parts` of the whole index, the result is a narrowed index. */
export type CountWork = Omit<PartitionWork, "counts"> & Wanted;

export interface Counted {
  spectrum: Spectrum;
  /** In scratch, in order of partition. */
  parts: IndexPart[];
  dump: Extent[];
}

/** The longest k-mer, a tab, the longest count and a line end. */
const DUMP_LINE_BYTES = 63 + 1 + 16 + 1;
const DUMP_LINES = Math.floor(SPARE_BYTES / DUMP_LINE_BYTES);
/** What is remembered of each part. */
const BYTES_PER_PART = 400;
export const MAX_KEPT_COPIES = 255;

function dumpTable({ kernels, reader }: PartitionCounter, keys: number, file: AppendFile): Extent {
  const offset = file.size;
  for (let first = 0; first < keys; first += DUMP_LINES) {
    const bytes = kernels.dumpTable(reader.places.spare, first, Math.min(keys, first + DUMP_LINES));
    file.append(new Uint8Array(reader.buffer, reader.places.spare, bytes));
  }
  return { path: file.path, offset, bytes: file.size - offset };
}

/** Each entry's count becomes its abundance, and the copies that were not counted go beside it. */
function joinWhole(counter: PartitionCounter, keys: number, whole: Abundances): void {
  const { counts, wordsPerEntry, reader: { buffer, places } } = counter;
  const slots = counter.findEntries(keys);
  const keptCopies = new Uint8Array(buffer, places.byEntry, keys);
  for (let entry = 0; entry < keys; entry++) {
    const abundance = abundanceAt(whole, slots[entry]);
    keptCopies[entry] = Math.min(MAX_KEPT_COPIES, abundance - counts[entry * wordsPerEntry]);
    counts[entry * wordsPerEntry] = abundance;
  }
}

const countJob = defineJob("count", (setup: PartitionSetup & Wanted, resources) => {
  const counter = resources.use(new PartitionCounter(setup, setup.buildsIndex));
  const file = resources.use(new AppendFile(setup.path));
  const { buffer, places: { builder, slots: spare, byEntry } } = counter.reader;
  const places = { buffer, builder, spare, keptCopies: setup.among ? byEntry : 0 };
  return {
    run(task: PartitionTask): Omit<Counted, "spectrum"> & { spectrum: FlatSpectrum } {
      const whole = setup.among && counter.reader.loadIndex(task);
      const spectrum = new SpectrumBuilder();
      const parts: IndexPart[] = [];
      const dump: Extent[] = [];
      for (const keys of counter.count(task)) {
        if (whole) joinWhole(counter, keys, whole.abundances);
        spectrum.addEach(counter.counts, keys, counter.wordsPerEntry);
        if (setup.dumps) dump.push(dumpTable(counter, keys, file));
        if (setup.buildsIndex) {
          parts.push(buildPart(counter.kernels, places, file, task.partition, setup.partitions));
        }
      }
      return { spectrum: spectrum.flat(), parts, dump };
    },
  };
});

/** `onCounted` hears the spectrum and the parts so far, after each partition. */
export async function countPartitions(
  run: Run,
  work: CountWork,
  onCounted?: (spectrum: SpectrumBuilder, parts: IndexPart[]) => void,
): Promise<Counted> {
  const { buildsIndex, dumps } = work;
  const spectrum = new SpectrumBuilder();
  const parts: IndexPart[] = [];
  const dump: Extent[] = [];
  const results = eachPartition(run, countJob, { ...work, counts: true }, { buildsIndex, dumps });
  for await (const counted of results) {
    spectrum.addFlat(counted.spectrum);
    parts.push(...counted.parts);
    dump.push(...counted.dump);
    run.heap.budget.reserve(`the list of parts to ${work.phase}`, parts.length * BYTES_PER_PART);
    onCounted?.(spectrum, parts);
  }
  parts.sort((a, b) => a.partition - b.partition);
  return { spectrum: spectrum.finish(), parts, dump };
}
