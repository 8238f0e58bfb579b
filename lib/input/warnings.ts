// What the first pass finds amiss in inputs that it can still read.
import type { Run } from "../runtime/run.ts";
import { formatCount } from "../runtime/units.ts";
import { adviceOn, typed } from "../runtime/wording.ts";
import { filesOf, type ReadSet } from "./inputs.ts";
import { areEqualReads } from "./layout/preview.ts";
import type { PackSettings, ReadTotals } from "./packing/totals.ts";
import type { TextBatch } from "./records/text_batch.ts";

/** A run may have thousands of files. */
const MAX_NAMED = 3;
const READS_COMPARED = 32;

export function someOf(labels: string[]): string {
  return labels.slice(0, MAX_NAMED).join(", ") + (labels.length > MAX_NAMED ? ", ..." : "");
}

function folderWarnings(sets: ReadSet[]): string[] {
  const skipped = sets.flatMap((set) => set.skipped);
  if (!skipped.length) return [];
  const what = skipped.length === 1
    ? "1 file that is"
    : `${formatCount(skipped.length)} files that are`;
  return [`Skipped ${what} hidden, an output or not named like reads: ${someOf(skipped)}`];
}

/** Whether each of its first records, or each of its first pairs, is followed by a copy. */
function isDoubled(batch: TextBatch): boolean {
  return [1, 2].some((step) => {
    const rows = Math.min(READS_COMPARED, batch.reads - batch.reads % (2 * step));
    const originals = [...Array(rows).keys()].filter((row) => row % (2 * step) < step);
    return rows > 0 && originals.every((row) => areEqualReads(batch, row, row + step));
  });
}

/** Takes every batch. */
export function noteBatch(batch: TextBatch): void {
  const { set } = batch;
  if (!set.fragments && isDoubled(batch)) {
    set.warning = `${set.files[0].label} starts with every record written twice; ` +
      "remove the duplicates, since errors that are counted twice look true";
  }
  set.fragments += batch.fragments;
}

function emptyWarnings(sets: ReadSet[]): string[] {
  const labels = filesOf(sets.filter(({ fragments }) => !fragments)).map(({ label }) => label);
  if (labels.length < 2) return labels.map((label) => `${label} holds no reads`);
  return [`${formatCount(labels.length)} files hold no reads: ${someOf(labels)}`];
}

/** Call after the first pass. */
export function warningsOn(sets: ReadSet[]): string[] {
  return [
    ...sets.flatMap(({ warning }) => warning ?? []),
    ...folderWarnings(sets),
    ...emptyWarnings(sets),
  ];
}

/** Why reads have no k-mers, as far as the totals tell. */
export function noKmersCause(
  totals: ReadTotals,
  { shape: { k }, quality }: Pick<PackSettings, "shape" | "quality">,
): string {
  const length = Math.round(totals.bases / totals.reads);
  if (length < k) return `the reads have ${length} bases on average, fewer than ${typed("k", k)}`;
  return quality?.minQuality
    ? `no read has ${k} bases in a row of ${typed("minQuality", quality.minQuality)}; lower it` +
      adviceOn("phred", `, or check ${typed("phred")}`)
    : `no read has ${k} bases in a row of only A, C, G and T`;
}

export function warnOfNoKmers(run: Run, totals: ReadTotals, settings: PackSettings): void {
  if (totals.reads && !totals.kmers) {
    run.warnings.push(`There are no k-mers: ${noKmersCause(totals, settings)}`);
  }
}
