import { distinctKmers } from "../index/spectrum.ts";
import {
  FIRST_ONLY,
  KEPT_MARKS,
  NO_KMERS,
  REDUNDANT,
  SECOND_ONLY,
  TOO_SHALLOW,
  TOO_UNEVEN,
} from "../normalize/marks.ts";
import { quotaOf, type QuotaRule } from "../normalize/quota.ts";
import type { Outcome } from "../normalize/reduce.ts";
import type { SelectionPlan } from "../normalize/selection.ts";
import { formatShare, sum } from "../runtime/units.ts";
import type { Report, Usage } from "./report.ts";

export interface ReportSources {
  name: string;
  plan: SelectionPlan;
  used: object;
  command: string;
  outcome: Outcome;
  usage: Usage;
}

/** Reads never fit the quotas exactly. This is the excess seen on evenly covered genomes. */
const USUAL_EXCESS = 1.35;
const WORTHWHILE_SAVING = 1.5;

function snakeCase(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function hintFor(
  { selection: { parameters, valley }, totals, exact }: Outcome,
  kept: number,
): string | undefined {
  if (!exact || !valley || valley.value === 1 || parameters.minAbundance !== 1) return undefined;
  const rule = { ...parameters, minAbundance: valley.value } as QuotaRule;
  const quotas = sum(exact.spectrum, ([abundance, kmers]) => quotaOf(abundance, rule) * kmers);
  const estimate = USUAL_EXCESS * quotas / (totals.kmers / totals.fragments);
  if (estimate * WORTHWHILE_SAVING > kept) return undefined;
  return `--min-abundance auto would keep roughly ${
    formatShare(Math.round(100 * estimate / totals.fragments), 100)
  }, ` +
    `giving up k-mers seen fewer than ${valley.value} times, which look like sequencing errors`;
}

export function buildReport({ name, plan, used, command, outcome, usage }: ReportSources): Report {
  const {
    selection: { parameters, findings, valley, searched },
    totals,
    markCounts,
    files,
    exact,
  } = outcome;
  const { schema, version, ...costs } = usage;
  const kept = sum(KEPT_MARKS, (mark) => markCounts[mark]);
  const report: Report = {
    schema,
    version,
    method: name,
    parameters: Object.fromEntries(
      Object.entries(used).map(([option, value]) => [snakeCase(option), value]),
    ),
    command,
    fragments: {
      in: totals.fragments,
      kept,
      redundant: markCounts[REDUNDANT],
      too_shallow: markCounts[TOO_SHALLOW],
      too_uneven: markCounts[TOO_UNEVEN],
      no_kmers: markCounts[NO_KMERS],
      orphans: markCounts[FIRST_ONLY] + markCounts[SECOND_ONLY],
      forced: findings.forced,
      lower_bound: findings.lowerBound,
    },
    bases: { in: sum(files, ({ bases }) => bases.in), kept: sum(files, ({ bases }) => bases.kept) },
    kmers: {
      total: totals.kmers,
      distinct: exact ? distinctKmers(exact.spectrum) : null,
      retained: exact?.retained ?? null,
    },
    quotas_met: findings.quotasMet ?? false,
    auto_min_abundance: plan.parameters.minAbundance === "auto" ? valley : undefined,
    target: searched === undefined
      ? undefined
      : { ...plan.target!, parameter: snakeCase(searched), value: parameters[searched] as number },
    sketch: exact ? undefined : { false_positive_rate: outcome.falsePositiveRate! },
    hint: plan.target ? undefined : hintFor(outcome, kept),
    files: files.map(({ file, output, orphans, reads, bases }) => ({
      input: file.label,
      output,
      orphans: orphans ?? null,
      format: file.format ?? null,
      compression: file.compression ?? null,
      reads,
      bases,
    })),
    index_bytes: exact?.indexBytes ?? null,
    ...costs,
  };
  // Drops the keys that do not apply, so that the object equals its file.
  return JSON.parse(JSON.stringify(report));
}
