import { readIndexFile } from "../index/file.ts";
import { indexError } from "../index/head.ts";
import { openExact } from "../index/query.ts";
import { HEADINGS, kmerLinesOf, summaryOf } from "../index/query_table.ts";
import { type Input, isSource, probeFiles } from "../input/inputs.ts";
import { readBatches } from "../input/reader.ts";
import type { Usage } from "../report/report.ts";
import { writeTable } from "../output/table.ts";
import { writeText } from "../runtime/files/output.ts";
import { KIB } from "../runtime/units.ts";
import { findInputs } from "./find_inputs.ts";
import { checkOptions } from "./options.ts";
import { type CommonOptions, openRunOn, usageOf } from "./session.ts";

/** The options of {@linkcode query}. `inputs` are the sequences to look up, such as contigs. */
export interface QueryOptions extends Omit<CommonOptions, "stranded" | "noNameCheck"> {
  /** An index that {@linkcode count} saved. */
  index: string;
  /** Where to write the table; `"-"` is standard output. A name that ends in `.gz` gets gzip. */
  output: string;
  /** Write a `KMER COUNT` line for every k-mer, in place of a row for each sequence. */
  each?: boolean;
}

/** The result of {@linkcode query}. */
export interface QueryReport extends Usage {
  /** What the index has counted. */
  parameters: { k: number; stranded: boolean };
  /** How many were looked up. */
  sequences: number;
}

export const QUERY_OPTIONS: string[] = ["output", "each"];
const WRITTEN_AT_ONCE = 64 * KIB;
/** Signals are heard after so many stretches. */
const STRETCHES_AT_ONCE = 1024;

/** Each sequence has a row of its own, so none needs a mate. */
function unpaired(input: Input): Input {
  return isSource(input) ? { single: input } : input;
}

/**
 * Looks sequences up in a saved index. For each it writes a row with its name, its length, the median and the
 * mean abundance of its k-mers, and the share of those that the index does not have.
 *
 * @example
 * ```ts
 * import { count, query } from "@thresh/thresh";
 * import { assertEquals } from "@std/assert";
 *
 * const folder = await Deno.makeTempDir();
 * const [index, output] = [`${folder}/reads.idx`, `${folder}/depths.tsv`];
 * const reads = new Blob([">a\nAACCGTTAG\n>b\nAACCGTTA\n"]).stream();
 * await count({ inputs: [reads], k: 7, output: index });
 * await query({ index, inputs: [new Blob([">contig\nAACCGTTAGG\n"]).stream()], output });
 * assertEquals((await Deno.readTextFile(output)).split("\n")[1], "contig\t10\t1.5\t1.25\t0.25");
 * await Deno.remove(folder, { recursive: true });
 * ```
 */
export async function query(options: QueryOptions): Promise<QueryReport> {
  checkOptions(options, [...QUERY_OPTIONS, "index"], ["index", "output"]);
  const saved = readIndexFile(options.index);
  if (!saved.isExact) {
    const cause = "it has format 1, which cannot tell that a k-mer is absent";
    throw indexError(saved.path, `${cause}; count the reads anew, with \`thresh count -o\``);
  }
  const shape = { k: saved.k, stranded: saved.stranded };
  const { sets } = findInputs(options.inputs?.map(unpaired));
  using run = openRunOn(options, sets, undefined, { reads: [saved.path] });
  const output = run.outputs.claim(options.output);
  await probeFiles(run, sets);
  const lookUp = await openExact(run, run.resources, saved);

  const textOf = options.each ? kmerLinesOf : summaryOf;
  let sequences = 0;
  await writeTable(run, output, async (sink) => {
    let [text, stretches] = [options.each ? "" : HEADINGS, 0];
    for await (using batch of readBatches(run, sets, { shape, nameCheck: false, phase: "read" })) {
      for (let row = 0; row < batch.reads; row++, sequences++) {
        if (!options.each) text += batch.name(row).split(/\s/, 1)[0];
        for (const more of textOf(batch.bases(row), shape, lookUp)) {
          text += more;
          if (text.length < WRITTEN_AT_ONCE && ++stretches % STRETCHES_AT_ONCE) continue;
          writeText(sink, text);
          text = "";
          await run.breathe();
        }
      }
    }
    writeText(sink, text);
  });
  await run.commit();
  return { ...usageOf(run), parameters: shape, sequences };
}
