import { comparePartitions } from "../../partition/compare.ts";
import { scatter } from "../../partition/scatter.ts";
import { partitionsFor } from "../../partition/scatterer.ts";
import { warnOfNoKmers } from "../input/advice.ts";
import { COMPRESSED_EXTENSION } from "../input/compression/formats.ts";
import {
  estimatedTextBytes,
  filesOf,
  probeFiles,
  requireInputs,
  resolveInputs,
} from "../input/inputs.ts";
import { DEFAULT_METHOD, type MethodName, METHODS } from "../normalize/catalog.ts";
import { repeatJudgement } from "../normalize/judgement.ts";
import { plainName, withTag } from "../output/destinations.ts";
import { whyNoQuota } from "../report/hints.ts";
import type { Usage } from "../report/report.ts";
import { inputError, readingFile, usageError } from "../runtime/errors.ts";
import { isFolder } from "../runtime/files/paths.ts";
import type { Tuning } from "../runtime/run.ts";
import { formatCount } from "../runtime/units.ts";
import { basename, join } from "../std.ts";
import { checkOptions } from "./options.ts";
import { recipeFor } from "./recipe.ts";
import { type CommonOptions, openRunOn, usageOf } from "./session.ts";

/** The options of {@linkcode verify}. `inputs` are the original reads. */
export interface VerifyOptions extends CommonOptions {
  /** The reduced reads, from any tool: files, or folders of files. */
  kept: string | string[];
  /** The files that the run carried. Their outputs are left out of `kept`. */
  carry?: string | string[];
  /** Whose promise to check: that of `"cover"` and `"orna"`, the default, or that of `"winnow"` or `"thin"`. */
  method?: MethodName;
  /** The length of the words compared. Default 22. */
  k?: number;
  /** A k-mer seen a times must be kept about log(a) times, to this base. Default 1.7; `winnow` 1.3. */
  base?: number;
  /** Each k-mer must be kept this many times instead. With `thin`, the default is its own. */
  quota?: number;
  /** Rarer k-mers need not be kept. Default 1. */
  minAbundance?: number;
  /** The reads were corrected: only trusted k-mers have a quota, and no k-mer may be new. */
  correct?: boolean;
  /** `winnow`, `thin` and `correct`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
  /** `winnow`, `thin` and `correct`: the offset of the qualities. The default is to guess it. */
  phred?: 33 | 64;
}

/** The result of {@linkcode verify}. */
export interface VerifyReport extends Usage {
  /** Whether every k-mer has its quota and, with `correct`, none is foreign. */
  ok: boolean;
  /** The promise that was checked. */
  parameters: {
    k: number;
    stranded: boolean;
    base: number | null;
    quota: number | null;
    min_abundance: number;
    /** With `winnow`, `thin` or `correct`. */
    error_ratio?: number;
    correct?: true;
  };
  /** Single reads, each mate counting as one. */
  reads: { in: number; kept: number };
  /**
   * Distinct k-mers: in the inputs, absent from the kept reads, under quota, and kept more often than they
   * occur. With `correct`, which makes more copies, only those that the inputs lack are foreign.
   */
  kmers: {
    distinct: number;
    lost: number;
    under_quota: number;
    foreign: number;
    /** With `winnow`, `thin` or `correct`: those judged to be errors, which have no quota. */
    errors?: number;
  };
}

export const PROMISING_METHODS: string[] = Object.keys(METHODS)
  .filter((name) => METHODS[name].quotas);

const RULE_OPTIONS = ["method", "base", "quota", "minAbundance", "errorRatio", "correct"];
const READING_OPTIONS = ["k", "phred", "stranded", "noNameCheck"];
export const VERIFY_OPTIONS: string[] = ["kept", "carry", ...RULE_OPTIONS, ...READING_OPTIONS];

/** What else people keep beside their reads. */
export const NOT_READS: RegExp = /^\.|\.(json|html|log|idx|thresh|md5|fai|gzi|tsv|csv)$/i;

function keptFiles(path: string): string[] {
  if (!isFolder(path)) return [path];
  const entries = readingFile(path, () => [...Deno.readDirSync(path)])
    .filter(({ isDirectory, name }) => !isDirectory && !NOT_READS.test(name));
  if (!entries.length) throw inputError({ file: path }, "the folder holds no reads");
  return entries.map(({ name }) => join(path, name)).sort();
}

/** Tells the outputs of carried files by their names. */
function carriedTest(carry: VerifyOptions["carry"]): (path: string) => boolean {
  const paths = [carry ?? []].flat();
  const names = paths.length ? filesOf(resolveInputs(paths)).map((file) => plainName(file)) : [];
  const outputs = new Set(names.flatMap((name) => [name, withTag(name, "orphans")]));
  return (path) => outputs.has(basename(path).replace(COMPRESSED_EXTENSION, ""));
}

export async function verifyTuned(
  options: VerifyOptions,
  tuning?: Partial<Tuning>,
): Promise<VerifyReport> {
  const kept = options?.kept === undefined ? undefined : [options.kept].flat();
  checkOptions({ ...options, kept }, VERIFY_OPTIONS, ["kept"]);
  const { method: name = DEFAULT_METHOD, correct } = options;
  const { quotas, judges } = METHODS[name];
  if (!quotas) {
    const why = `only ${PROMISING_METHODS.join(", ")} promise quotas`;
    throw usageError(`Cannot verify --method ${name}: ${why}; leave it out to see what was lost`);
  }
  const recipe = recipeFor(options, { advises: false });
  const { parameters, reading } = recipe;
  if (parameters.minAbundance === "auto") {
    throw usageError("Cannot verify --min-abundance auto: give the number that is in report.json");
  }
  const { shape } = reading;
  requireInputs(options.inputs);
  const isCarried = carriedTest(options.carry);
  const reads = kept!.flatMap(keptFiles).filter((path) => !isCarried(path));
  const sets = resolveInputs([...options.inputs, ...reads], {
    avoiding: [kept, options.carry].flat(),
  });
  const originals = sets.filter(({ input }) => input < options.inputs.length);
  const reduced = sets.slice(originals.length);
  using run = openRunOn(options, sets, tuning);
  await probeFiles(run, sets);

  const partitions = partitionsFor(run, estimatedTextBytes(sets));
  const settings = { ...reading, partitions, spacesMinimizers: true };
  const keepsReads = Boolean(judges || correct);
  const before = await scatter(run, originals, { ...settings, keepsReads });
  warnOfNoKmers(run, before.totals, reading);
  const { base, quota, minAbundance } = quotas(parameters, before.totals);
  const promised = { base, quota, minAbundance };
  if (quota === 0) {
    const cause = parameters.quota === 0 ? "it is 0" : whyNoQuota(before.totals);
    run.warnings.push(`No quota was checked: ${cause}`);
  }
  const after = await scatter(run, reduced, { ...settings, quality: undefined });
  const judged = keepsReads ? await repeatJudgement(run, before, recipe) : undefined;
  const compared = await comparePartitions(run, before, after.files, promised, judged);
  const { distinct, lost, underQuota, commoner, unknown } = compared;
  const foreign = correct ? unknown : commoner;
  if (foreign && !correct) {
    const fact = "are more frequent in the kept reads than in the inputs";
    const advice = unknown ? "" : " If they were corrected, add --correct";
    run.warnings.push(
      `${formatCount(foreign)} k-mers ${fact}; are these the right files?${advice}`,
    );
  }
  const errors = judged && { errors: judged.errors };
  return {
    ...usageOf(run),
    ok: underQuota === 0 && !(correct && foreign),
    parameters: {
      ...shape,
      base: quota === undefined ? base : null,
      quota: quota ?? null,
      min_abundance: minAbundance,
      ...judged && { error_ratio: parameters.errorRatio as number },
      ...correct && { correct },
    },
    reads: { in: before.totals.reads, kept: after.totals.reads },
    kmers: { distinct, lost, under_quota: underQuota, foreign, ...errors },
  };
}

/**
 * Recounts the original and the kept reads, and checks that every k-mer has its quota. A failed
 * check is a result, not an error: look at `ok`.
 *
 * @example
 * ```ts
 * import { verify } from "@thresh/thresh";
 * import { assert } from "@std/assert";
 *
 * const inputs = ["testdata/reads_1.fq.gz", "testdata/reads_2.fq.gz"];
 * const report = await verify({ inputs, kept: ["testdata/reads_1.fq.gz"] });
 * assert(!report.ok && report.kmers.lost > 0);
 * ```
 */
export function verify(options: VerifyOptions): Promise<VerifyReport> {
  return verifyTuned(options);
}
