/**
 * Shrinks sequencing reads before assembly, without losing the k-mers that the assembler needs.
 *
 * Options are the command line's flags in camelCase. Nothing here prints or exits, and read and
 * write permissions are all that it needs.
 *
 * @example
 * ```ts
 * import { normalize, verify } from "@thresh/thresh";
 * import { assert } from "@std/assert";
 *
 * const inputs = ["testdata/reads_1.fq.gz", "testdata/reads_2.fq.gz"] as [string, string];
 * const output = await Deno.makeTempDir();
 * await normalize({ inputs: [{ mates: inputs }], output });
 * assert((await verify({ inputs, kept: [output] })).ok);
 * await Deno.remove(output, { recursive: true });
 * ```
 *
 * @module
 */
export { correct, type CorrectOptions } from "./lib/api/correct.ts";
export { count, type CountOptions, type CountReport } from "./lib/api/count.ts";
export { normalize } from "./lib/api/normalize.ts";
export { type AbundanceIndex, openIndex } from "./lib/api/open_index.ts";
export { query, type QueryOptions, type QueryReport } from "./lib/api/query.ts";
export type { NormalizeOptions } from "./lib/api/recipe.ts";
export type { CommonOptions } from "./lib/api/session.ts";
export { verify, type VerifyOptions, type VerifyReport } from "./lib/api/verify.ts";
export type { MethodOptions } from "./lib/normalize/catalog.ts";
export type { Input, ReadSource } from "./lib/input/inputs.ts";
export type { FileReport, GenomeReport, Report, Sample, Usage } from "./lib/report/report.ts";
export { type ErrorCode, type ErrorPlace, ThreshError } from "./lib/runtime/errors.ts";
export type { Progress } from "./lib/runtime/run.ts";
