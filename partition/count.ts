// Counts partitions, and turns each table into what was asked for: the spectrum always, a part of the
// index, lines of a dump.
import { buildPart, type IndexPart } from "../lib/index/part.ts";
import { type FlatSpectrum, type Spectrum, SpectrumBuilder } from "../lib/index/spectrum.ts";
import { AppendFile, type Extent } from "../lib/runtime/files/extents.ts";
import type { Run } from "../lib/runtime/run.ts";
import { defineJob, type Steps } from "../lib/runtime/threads/jobs.ts";
import { SPARE_BYTES } from "./area.ts";
import { PartitionCounter } from "./counter.ts";
import { eachPartition, type PartitionWork } from "./each_partition.ts";
import type { PartitionSetup, PartitionTask } from "./reader.ts";

interface Wanted {
  buildsIndex: boolean;
  dumps?: boolean;
}

export type CountWork = PartitionWork & Wanted;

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
export const BYTES_PER_PART = 400;

function dumpTable({ kernels, reader }: PartitionCounter, keys: number, file: AppendFile): Extent {
  const offset = file.size;
  for (let first = 0; first < keys; first += DUMP_LINES) {
    const bytes = kernels.dumpTable(reader.places.spare, first, Math.min(keys, first + DUMP_LINES));
    file.append(new Uint8Array(reader.buffer, reader.places.spare, bytes));
  }
  return { path: file.path, offset, bytes: file.size - offset };
}

const countJob = defineJob("count", (setup: PartitionSetup & Wanted, resources) => {
  const counter = resources.use(new PartitionCounter(setup, setup.buildsIndex));
  const file = resources.use(new AppendFile(setup.path));
  const { buffer, places: { builder, slots: spare } } = counter.reader;
  const places = { buffer, builder, spare };
  return {
    *steps(task: PartitionTask): Steps<Omit<Counted, "spectrum"> & { spectrum: FlatSpectrum }> {
      const spectrum = new SpectrumBuilder();
      const parts: IndexPart[] = [];
      const dump: Extent[] = [];
      yield* counter.count(task, (keys) => {
        spectrum.addEach(counter.counts, keys, counter.wordsPerEntry);
        if (setup.dumps) dump.push(dumpTable(counter, keys, file));
        if (setup.buildsIndex) {
          parts.push(buildPart(counter.kernels, places, file, task.partition, setup.partitions));
        }
      });
      return { spectrum: spectrum.flat(), parts, dump };
    },
  };
});

export async function countPartitions(run: Run, work: CountWork): Promise<Counted> {
  const { buildsIndex, dumps } = work;
  const spectrum = new SpectrumBuilder();
  const parts: IndexPart[] = [];
  const dump: Extent[] = [];
  await eachPartition(run, countJob, work, { buildsIndex, dumps }, (counted) => {
    spectrum.addFlat(counted.spectrum);
    parts.push(...counted.parts);
    dump.push(...counted.dump);
    run.heap.budget.reserve("the list of parts", parts.length * BYTES_PER_PART);
  });
  parts.sort((a, b) => a.partition - b.partition);
  return { spectrum: spectrum.finish(), parts, dump };
}
