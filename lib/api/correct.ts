import { JUDGE_ONLY } from "../normalize/trust/judge_only.ts";
import { CORRECT_ALL, type Report } from "../report/report.ts";
import type { Tuning } from "../runtime/run.ts";
import { normalizeAdapted } from "./normalize.ts";
import type { NormalizeOptions } from "./recipe.ts";
import type { CommonOptions } from "./session.ts";

/** The options of {@linkcode correct}. */
export interface CorrectOptions
  extends
    CommonOptions,
    Pick<NormalizeOptions, "output" | "out1" | "out2" | "carry" | "name" | "compress" | "phred"> {
  /** The length of the words counted, 5 to 63. The default is the index's, or 22. */
  k?: number;
  /** An index of these reads, saved by {@linkcode count}. The reads are then not counted again. */
  index?: string;
  /** As in `normalize`. Its files stay empty, since no read is dropped. */
  dropped?: string;
  /** A k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
}

export const CORRECT_OPTIONS: string[] = [
  ...["output", "out1", "out2", "dropped", "carry", "name", "compress"],
  ...["k", "stranded", "index", "noNameCheck", "phred", "errorRatio"],
];

export function correctTuned(options: CorrectOptions, tuning?: Partial<Tuning>): Promise<Report> {
  const standIn = { name: CORRECT_ALL, method: JUDGE_ONLY };
  return normalizeAdapted(options, { tuning, standIn, allowed: CORRECT_OPTIONS });
}

/**
 * Writes every read with its substitution errors and N's corrected, and the reports that `normalize`
 * writes. Names, lengths and qualities stay as they are. The result is for assembly: a true variant
 * under 1% of the local depth, or in only a few reads, may be taken for an error.
 *
 * @example
 * ```ts
 * import { correct } from "@thresh/thresh";
 * import { assert } from "@std/assert";
 *
 * const output = await Deno.makeTempDir();
 * const report = await correct({
 *   inputs: [{ mates: ["testdata/reads_1.fq.gz", "testdata/reads_2.fq.gz"] }],
 *   output,
 * });
 * assert(report.fragments.kept === report.fragments.in);
 * assert(report.corrected!.bases > 0 && report.kmers.retained! < report.kmers.distinct!);
 * await Deno.remove(output, { recursive: true });
 * ```
 *
 * @returns The object that is in `report.json`.
 */
export function correct(options: CorrectOptions): Promise<Report> {
  return correctTuned(options);
}
