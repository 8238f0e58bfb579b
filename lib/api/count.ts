import { indexOf } from "../../partition/build_index.ts";
import { countPartitions, type CountWork } from "../../partition/count.ts";
import { scatter } from "../../partition/scatter.ts";
import { partitionsFor } from "../../partition/scatterer.ts";
import { saveIndex } from "../index/file.ts";
import { estimateGenome } from "../index/genome/estimate.ts";
import { distinctKmers, formatHistogram } from "../index/spectrum.ts";
import { estimatedTextBytes, filesOf, probeFiles, type ReadSet } from "../input/inputs.ts";
import { decideLayouts } from "../input/layout/decide.ts";
import type { PackSettings } from "../input/packing/totals.ts";
import { warnOfNoKmers } from "../input/warnings.ts";
import { writeTable } from "../output/table.ts";
import type { Sample, Usage } from "../report/report.ts";
import { sampleOf } from "../report/sample.ts";
import { usageError } from "../runtime/errors.ts";
import { copyExtents } from "../runtime/files/copy.ts";
import { writeText } from "../runtime/files/output.ts";
import { requireDistinct } from "../runtime/files/outputs.ts";
import type { Run, Tuning } from "../runtime/run.ts";
import { findInputs } from "./find_inputs.ts";
import { checkOptions } from "./options.ts";
import { type CommonOptions, openRunOn, usageOf } from "./session.ts";

/** The options of {@linkcode count}. */
export interface CountOptions extends CommonOptions {
  /** The length of the words counted, 5 to 63. */
  k: number;
  /** Where to save the index. */
  output?: string;
  /** Where to write `COUNT NUMBER` lines. A name that ends in `.gz` gets gzip, as with `dump`. */
  histogram?: string;
  /** Where to write `KMER<tab>COUNT` lines, in no particular order. */
  dump?: string;
  /** Ignore k-mers with a base below this Phred score. */
  minQuality?: number;
  /** With `minQuality`: the offset of the qualities. The default is to guess it. */
  phred?: 33 | 64;
}

/** The result of {@linkcode count}. */
export interface CountReport extends Usage, Sample {
  /** What was counted. */
  parameters: { k: number; stranded: boolean };
  /** Single reads and pairs. */
  fragments: { in: number };
  /** All letters of all reads. */
  bases: { in: number };
  /** Occurrences, and different k-mers. */
  kmers: { total: number; distinct: number };
  /** The size of the saved index, or null if none was saved. */
  index_bytes: number | null;
  /** With `minQuality`: for each input file, the offset that its qualities were taken to have. */
  phred?: number[];
  /** The files that were not counted, since they hold UMI or index reads. */
  left_out?: string[];
}

/** Those that say which k-mers there are. */
export const READING_OPTIONS: string[] = ["k", "stranded", "noNameCheck", "minQuality", "phred"];
export const COUNT_OPTIONS: string[] = [...READING_OPTIONS, "output", "histogram", "dump"];

export function readingOf(
  { k, stranded = false, noNameCheck, minQuality, phred }: CountOptions,
): PackSettings {
  if (phred !== undefined && minQuality === undefined) {
    throw usageError("Cannot use --phred without --min-quality");
  }
  const quality = minQuality ? { phred, minQuality } : undefined;
  return { shape: { k, stranded }, quality, nameCheck: !noNameCheck, turnsMates: stranded };
}

/** For a command that only counts. It leaves out index reads as `normalize` does, and needs mates only to turn them. */
export function decideForCounting(
  run: Run,
  sets: ReadSet[],
  { turnsMates = false, nameCheck }: PackSettings,
): Promise<ReadSet[]> {
  return decideLayouts(run, sets, { findsMates: turnsMates, nameCheck });
}

export async function countTuned(
  options: CountOptions,
  tuning?: Partial<Tuning>,
): Promise<CountReport> {
  checkOptions(options, COUNT_OPTIONS, ["k"]);
  const reading = readingOf(options);
  const { sets: given } = findInputs(options.inputs);
  const paths = [options.output, options.histogram, options.dump];
  requireDistinct(paths);
  using run = openRunOn(options, given, tuning);
  const [index, histogram, dump] = paths.map((path) => path ? run.outputs.claim(path) : undefined);
  await probeFiles(run, given);
  const sets = await decideForCounting(run, given, reading);

  const partitions = partitionsFor(run, estimatedTextBytes(sets));
  const scattered = await scatter(run, sets, { ...reading, partitions });
  const { totals } = scattered;
  warnOfNoKmers(run, totals, reading);
  const wanted: CountWork = { stores: index && "kmers", dumps: !!dump, isLast: true };
  const counted = await countPartitions(run, scattered, wanted);
  const contents = index && await indexOf(run, scattered, counted);
  run.scratch.remove(counted.parts);
  const indexBytes = contents && await saveIndex(run, contents, index);
  if (dump) await writeTable(run, dump, (sink) => copyExtents(run, "write", counted.dump, sink));
  if (histogram) {
    await writeTable(run, histogram, (sink) => writeText(sink, formatHistogram(counted.spectrum)));
  }
  await run.commit();
  const left = sets.flatMap(({ carried }) => carried.map(({ label }) => label));
  return {
    ...usageOf(run),
    parameters: reading.shape,
    fragments: { in: totals.fragments },
    bases: { in: totals.bases },
    ...sampleOf(estimateGenome(counted.spectrum, reading.shape), { in: totals.bases }),
    kmers: { total: totals.kmers, distinct: distinctKmers(counted.spectrum) },
    index_bytes: indexBytes ?? null,
    ...reading.quality && { phred: filesOf(sets).map((file) => file.phred!) },
    ...left.length && { left_out: left },
  };
}

/**
 * Counts every k-mer exactly. Unlike {@linkcode normalize}, it never holds the index in memory.
 *
 * @example
 * ```ts
 * import { count } from "@thresh/thresh";
 * import { assertEquals } from "@std/assert";
 *
 * const reads = new Blob([">a\nACGTTGCA\n>b\nTGCAACGT\n"]).stream();
 * const report = await count({ inputs: [reads], k: 7 });
 * assertEquals(report.kmers, { total: 4, distinct: 2 });
 * ```
 */
export function count(options: CountOptions): Promise<CountReport> {
  return countTuned(options);
}
