// Why a run kept as much or as little as it did, and what would change that.
import { abundanceAtShare, highestAbundance } from "../index/spectrum.ts";
import { noKmersCause } from "../input/warnings.ts";
import type { Method, QuotaRule, Recipe } from "../normalize/method.ts";
import {
  NO_KMERS,
  ONLY_COUNTED,
  SMALL_ISLAND,
  TOO_SHALLOW,
  TOO_UNEVEN,
} from "../normalize/passes/marks.ts";
import type { Outcome } from "../normalize/reduce.ts";
import { quotaOf } from "../normalize/rules/quota.ts";
import { formatCount, formatShare, sum } from "../runtime/units.ts";
import { adviceOn, typed } from "../runtime/wording.ts";

/** A run that keeps this share of the fragments with k-mers must say why. */
const NEARLY_ALL = 0.95;
/** From this share on, --min-contig is named. */
const MOST = 0.75;
/** A mean length that short-read machines do not reach. */
const LONG_READ_BASES = 500;
/** Up to this typical abundance, there is little to drop by any rule. */
const SHALLOW = 5;
/** The share of the kept reads that must owe their place to rare k-mers for thin to be named. */
const MANY_FORCED = 0.2;
/** Reads never fit the quotas exactly. This is the excess seen on evenly covered genomes. */
const USUAL_EXCESS = 1.35;
const WORTHWHILE_SAVING = 1.5;
/** The share of the reads that must have a tail for trimming to be advised. */
const MANY_TAILED = 0.05;

/** Most binners take no shorter contig. */
const USUAL_MIN_CONTIG = 1000;

export const WHY_NO_QUOTA = "with a quota, one rare k-mer would keep a whole read";

function errorHint({ exact }: Outcome): string | undefined {
  const share = exact?.profile.deepForcedShare ?? 0;
  if (share < MANY_FORCED) return undefined;
  return `about ${Math.round(100 * share)}% of the kept reads lie in deep places and had to ` +
    "stay for a rare k-mer, most likely a sequencing error" +
    adviceOn("method", "; --method thin lets such reads go, and --method winnow keeps the fewest");
}

function tailHint({ errors, exact }: Outcome): string | undefined {
  const share = errors ? exact!.profile.tailedShare : 0;
  if (share < MANY_TAILED) return undefined;
  return `about ${Math.round(100 * share)}% of the reads end in an abundant sequence, such as ` +
    "poly-G, poly-A or an adapter; unless it is a true repeat, trim it first, as fastp or cutadapt do";
}

function valleyHint(
  { parameters, valley, totals, exact }: Outcome,
  kept: number,
): string | undefined {
  if (!exact || !valley || valley.value === 1 || parameters.minAbundance !== 1) {
    return undefined;
  }
  const rule = { ...parameters, minAbundance: valley.value } as QuotaRule;
  const quotas = sum(exact.spectrum, ([abundance, kmers]) => quotaOf(abundance, rule) * kmers);
  const estimate = USUAL_EXCESS * quotas / (totals.kmers / totals.fragments);
  if (estimate * WORTHWHILE_SAVING > kept) return undefined;
  const share = formatShare(Math.round(100 * estimate / totals.fragments), 100);
  return adviceOn(
    "minAbundance",
    `--min-abundance auto would keep roughly ${share}, giving up k-mers seen fewer than ` +
      `${valley.value} times, which look like sequencing errors`,
  );
}

function whyNearlyAll(method: Method, { parameters, totals, exact, inputKinds }: Outcome): string {
  const { option, scale } = method.sizeOption!(parameters);
  const setting = typed(option, parameters[option]);
  const orTarget = adviceOn("target", ", or choose a size with --target");
  if (!exact) return `few reads reach ${setting}; lower it to keep fewer`;
  if (parameters.quota === 0 && inputKinds?.includes("long")) {
    return `few places are deeper than ${setting}; lower it${orTarget}`;
  }
  const typical = abundanceAtShare(exact.spectrum, 1 / 2);
  const often = typical === 1 ? "once" : `${formatCount(typical)} times`;
  const seen = `the typical k-mer occurs ${often}`;
  if (typical <= SHALLOW) {
    return totals.bases / totals.reads >= LONG_READ_BASES
      ? `${seen}, so these long reads are too noisy or too shallow to repeat each other` +
        adviceOn("method", ". Use --method thin, without a --quota")
      : `${seen}, so the data is too shallow to hold redundant reads. Normalize all lanes of the ` +
        "sample in one run";
  }
  const owesToQuota = parameters.quota &&
    (scale === "base" || typical > Number(parameters[option]));
  if (owesToQuota) {
    const lever = method.judges ? "" : ", or try --method thin";
    return `${seen}, and nearly every read has one that --quota ${parameters.quota} needs; lower it${lever}`;
  }
  if (scale === "depth") {
    return `${seen}, and few reads pass ${setting}; lower it${orTarget}`;
  }
  const lever = method.judges ? "lower --error-ratio" : "try --method thin";
  return `${seen}, but nearly every read has one that ${setting} needs; raise that` +
    adviceOn("minAbundance", ` or --min-abundance, or ${lever}`);
}

/** One genome is one island, so nothing of it would go. */
function islandHint({ exact, islands }: Outcome): string | undefined {
  if (!exact || islands || "size" in exact.genome) return undefined;
  return adviceOn(
    "minContig",
    `if this is a metagenome, --min-contig ${USUAL_MIN_CONTIG} drops the reads that can be in no contig that long`,
  );
}

export function hintFor(method: Method, outcome: Outcome, kept: number): string | undefined {
  const { totals, markCounts } = outcome;
  const judged = totals.fragments - markCounts[NO_KMERS] - markCounts[ONLY_COUNTED];
  const share = method.sizeOption && kept ? kept / judged : 0;
  const others = method.judges ? [] : [errorHint(outcome), valleyHint(outcome, kept)];
  const causes = [tailHint(outcome), ...others].filter(Boolean).join(". ");
  const hints = [
    share >= NEARLY_ALL
      ? `nearly everything was kept: ${causes || whyNearlyAll(method, outcome)}`
      : causes,
    share >= MOST && islandHint(outcome),
  ];
  return hints.filter(Boolean).join("; ") || undefined;
}

export function whyNothingKept(
  { parameters, totals, markCounts, exact }: Outcome,
  { reading, minContig }: Recipe,
): string {
  if (!totals.kmers) return noKmersCause(totals, reading);
  if (markCounts[SMALL_ISLAND] + markCounts[NO_KMERS] === totals.fragments) {
    return `no reads connect to as many bases as ${typed("minContig", minContig)} asks for`;
  }
  const { minAbundance, minDepth, trimBelow, maxCv } = parameters;
  if (markCounts[TOO_UNEVEN] > markCounts[TOO_SHALLOW]) {
    return maxCv === undefined
      ? "the reads seem to have errors"
      : `the reads are more uneven than ${typed("maxCv", maxCv)}`;
  }
  if (markCounts[TOO_SHALLOW]) {
    if (!minDepth && !trimBelow) return "the reads are too short or too shallow";
    const setting = minDepth ? typed("minDepth", minDepth) : typed("trimBelow", trimBelow);
    return `the reads are shallower than ${setting}`;
  }
  const highest = highestAbundance(exact?.spectrum ?? []);
  return Number(minAbundance) > highest
    ? `no k-mer occurs more than ${formatCount(highest)} times, ` +
      `and --min-abundance is ${minAbundance}`
    : "with these parameters, the method needs none of them";
}
