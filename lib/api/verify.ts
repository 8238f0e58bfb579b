import { scatter } from "../../partition/scatter.ts";
import { partitionsFor } from "../../partition/scatterer.ts";
import { estimatedTextBytes, probeFiles, spoolPipes } from "../input/inputs.ts";
import { warnOfNoKmers } from "../input/warnings.ts";
import { DEFAULT_METHOD, type MethodName, METHODS } from "../normalize/catalog.ts";
import { kindsIn, recipeOf } from "../normalize/kinds/kinds.ts";
import type { Usage } from "../report/report.ts";
import { usageError } from "../runtime/errors.ts";
import type { Tuning } from "../runtime/run.ts";
import { formatCount } from "../runtime/units.ts";
import { decideForCounting } from "./count.ts";
import { findInputs } from "./find_inputs.ts";
import { checkOptions } from "./options.ts";
import { recipeFor } from "./recipe.ts";
import { type CommonOptions, openRunOn, usageOf } from "./session.ts";
import { findKept, layOutAsReported } from "./verify_files.ts";
import { checkPromises } from "./verify_kinds.ts";
import { withReported } from "./verify_rule.ts";

/**
 * The options of {@linkcode verify}. `inputs` are the original reads. What is left out comes from the report
 * beside the kept reads, if there is one.
 */
export interface VerifyOptions extends CommonOptions {
  /** The reduced reads, from any tool: files, or folders of files. */
  kept: string | string[];
  /** Whose report to go by, in a folder that samples share. The default is the one of these inputs. */
  name?: string;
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
  /** `thin`: the depth at which a long read may be dropped. Default 50. */
  depth?: number;
  /** Reads that connect to less than this many bases need not be kept. */
  minContig?: number;
  /** The reads were corrected: only trusted k-mers have a quota, and no k-mer may be new. */
  correct?: boolean;
  /** `winnow`, `thin` and `correct`: a k-mer this many times rarer than its neighbours is suspect. Default 10. */
  errorRatio?: number;
  /** `winnow`, `thin` and `correct`: the offset of the qualities. The default is to guess it. */
  phred?: 33 | 64;
}

/** The result of {@linkcode verify}. */
export interface VerifyReport extends Usage {
  /** Whether every k-mer has its quota, none is foreign, and no long read is wanted. */
  ok: boolean;
  /** The method whose promise was checked. */
  method: string;
  /** The reports that the files and parameters were taken from, each with its run's method. */
  reports: { path: string; method: string }[];
  /** The promise that was checked. */
  parameters: {
    k: number;
    stranded: boolean;
    base: number | null;
    quota: number | null;
    min_abundance: number;
    /** With `winnow`, `thin` or `correct`. */
    error_ratio?: number;
    /** With `thin`, if there are long reads. */
    depth?: number;
    min_contig?: number;
    correct?: true;
  };
  /** Single reads, each mate counting as one. */
  reads: {
    in: number;
    kept: number;
    /** With `thin`, if there are long reads: those that were dropped, though the kept ones lack a stretch of them. */
    wanted?: number;
  };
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
    /** With `minContig`: those that only the small islands have, which have no quota either. */
    in_small_islands?: number;
  };
}

export const PROMISING_METHODS: string[] = Object.keys(METHODS)
  .filter((name) => METHODS[name].quotas);

const RULE_OPTIONS = [
  "method",
  "base",
  "quota",
  "minAbundance",
  "depth",
  "errorRatio",
  "minContig",
  "correct",
];
const READING_OPTIONS = ["k", "phred", "stranded", "noNameCheck"];
export const VERIFY_OPTIONS: string[] = [
  "kept",
  "name",
  "carry",
  ...RULE_OPTIONS,
  ...READING_OPTIONS,
];

export async function verifyTuned(
  given: VerifyOptions,
  tuning?: Partial<Tuning>,
): Promise<VerifyReport> {
  const kept = given?.kept === undefined ? undefined : [given.kept].flat();
  checkOptions({ ...given, kept }, VERIFY_OPTIONS, ["kept"]);
  if (given.method && !METHODS[given.method].quotas) {
    const why = `only ${PROMISING_METHODS.join(", ")} promise quotas`;
    throw usageError(
      `Cannot verify --method ${given.method}: ${why}; leave it out to see what was lost`,
    );
  }
  const carry = [given.carry ?? []].flat();
  const { sets: inputSets } = findInputs(given.inputs, { others: [...kept!, ...carry] });
  const { runs, inputs: keptInputs } = findKept(kept!, given.name, inputSets, carry);
  const { sets: keptSets } = findInputs(keptInputs);
  const options = withReported(given, runs);
  const { method = DEFAULT_METHOD, minContig, correct } = options;
  const { judges } = METHODS[method];
  const recipe = recipeFor(options, { passesQualitiesOn: false });
  const { parameters, reading } = recipe;
  if (parameters.minAbundance === "auto") {
    throw usageError("Cannot verify --min-abundance auto: give the number that is in report.json");
  }
  const { shape } = reading;
  const sets = [...inputSets, ...keptSets];
  using run = openRunOn(options, sets, tuning);
  await probeFiles(run, sets);
  // Long reads are read once more, to find which were kept.
  if (recipe.method.forLongReads) await spoolPipes(run, sets);
  const originals = await decideForCounting(run, layOutAsReported(inputSets, runs), reading);
  const reduced = await decideForCounting(run, keptSets, reading);

  const partitions = partitionsFor(run, estimatedTextBytes(sets));
  const settings = { ...reading, partitions };
  const before = await scatter(run, originals, {
    ...settings,
    keepsReads: Boolean(judges || correct || minContig),
  });
  warnOfNoKmers(run, before.totals, reading);
  const kinds = kindsIn(before, recipe);
  const { base, quota, minAbundance } = recipeOf(kinds[0], recipe).method.quotas!(parameters);
  const after = await scatter(run, reduced, {
    ...settings,
    quality: undefined,
    keepsReads: kinds.length > 1,
  });
  const found = await checkPromises(
    run,
    { sets: originals, packed: before },
    { sets: reduced, packed: after },
    recipe,
  );
  const { distinct, lost, underQuota, commoner, unknown, errors, wanted, inSmallIslands } = found;
  if (quota === 0 && (wanted === undefined || kinds.length > 1)) {
    run.warnings.push("No quota was checked: it is 0");
  }
  const foreign = correct ? unknown : commoner;
  if (foreign && !correct) {
    const fact = "are more frequent in the kept reads than in the inputs";
    const advice = unknown ? "" : " If they were corrected, add --correct";
    run.warnings.push(
      `${formatCount(foreign)} k-mers ${fact}; are these the right files?${advice}`,
    );
  }
  return {
    ...usageOf(run),
    ok: !underQuota && !foreign && !wanted,
    method,
    reports: runs.map(({ path, report }) => ({ path, method: report.method })),
    parameters: {
      ...shape,
      base: quota === undefined ? base : null,
      quota: quota ?? null,
      min_abundance: minAbundance,
      ...errors !== undefined && { error_ratio: parameters.errorRatio as number },
      ...wanted !== undefined && { depth: parameters.depth as number },
      ...minContig && { min_contig: minContig },
      ...correct && { correct },
    },
    reads: {
      in: before.totals.reads,
      kept: after.totals.reads,
      ...wanted !== undefined && { wanted },
    },
    kmers: {
      distinct,
      lost,
      under_quota: underQuota,
      foreign,
      ...errors !== undefined && { errors },
      ...minContig && { in_small_islands: inSmallIslands },
    },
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
