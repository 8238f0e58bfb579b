// Warnings about inputs that were probably not given as they were meant.
import type { Run } from "../runtime/run.ts";
import { formatCount, largest } from "../runtime/units.ts";
import { filesOf, type ReadSet } from "./inputs.ts";
import type { PackSettings, ReadTotals } from "./packing/totals.ts";
import { areMateNames, areMates, carriesFor, roughName } from "./records/mate_names.ts";
import type { TextBatch } from "./records/text_batch.ts";

/** "SRR1.1 SRR1.2" looks like a pair; "SRR1.3 SRR1.4" after it shows that it is not. */
const MIN_PAIRS = 2;
const MAX_PAIRS = 8;
/** PacBio's names for the two strands of one molecule, which are no mates. */
const STRAND_OF_MOLECULE = /^\S*\/ccs\/(fwd|rev)\b/;
/** No UMI or index read is longer. */
const LONGEST_TAG = 32;
/** A run may have thousands of files. */
const MAX_NAMED = 3;

export function looksInterleaved(batch: TextBatch): boolean {
  const pairs = Math.min(MAX_PAIRS, Math.floor(batch.reads / 2));
  for (let row = 0; row < 2 * pairs; row += 2) {
    if (!areMateNames(batch.text, batch.nameStart(row), batch.nameStart(row + 1))) return false;
  }
  return pairs >= MIN_PAIRS && !STRAND_OF_MOLECULE.test(batch.name(0));
}

function firstFew(warnings: string[]): string[] {
  const more = warnings.length - MAX_NAMED;
  return more > 1
    ? [...warnings.slice(0, MAX_NAMED), `${formatCount(more)} more warnings are like the last`]
    : warnings;
}

function repeatWarnings(sets: ReadSet[]): string[] {
  const byIdentity = Map.groupBy(filesOf(sets), (file) => file.identity ?? file);
  return [...byIdentity.values()].filter(({ length }) => length > 1).map(([first, second]) =>
    (first.label === second.label
      ? `${first.label} is given more than once, as the same file`
      : `${first.label} and ${second.label} are the same file`) +
    ", so its reads count more than once"
  );
}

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

/** Takes every batch. */
export function noteBatch(batch: TextBatch): void {
  const { set } = batch;
  set.fragments += batch.fragments;
  if (set.start || !batch.reads) return;
  const longestRead = largest(Array(batch.reads).keys(), (row) => batch.length(row));
  set.start = { name: batch.name(0), looksInterleaved: looksInterleaved(batch), longestRead };
}

function flagAdvice(...flagged: [flag: string, set: ReadSet][]): string {
  if (flagged.every(([, { files }]) => files[0].canBeNamedAgain)) {
    return `use ${flagged.map(([flag, { files }]) => `${flag} ${files[0].word}`).join(" ")}`;
  }
  const flags = flagged.map(([flag]) => flag).join(" and ");
  return `give ${flagged.length > 1 ? "them" : "it"} after ${flags}`;
}

function labelOf({ files }: ReadSet): string {
  return files[0].label;
}

/** The input beside whose reads these seem to be UMIs or indexes. `alike` start with much the same name. */
function ownerOf(set: ReadSet, alike: ReadSet[]): ReadSet | undefined {
  const { name, longestRead } = set.start!;
  return alike.find(({ layout, start, fragments }) =>
    fragments === set.fragments && carriesFor(name, start!.name) &&
    (layout !== "single" ||
      (longestRead <= LONGEST_TAG && start!.longestRead > Math.max(LONGEST_TAG, 2 * longestRead)))
  );
}

function lookLikeMates(first: ReadSet, second: ReadSet): boolean {
  const { identity } = second.files[0];
  return (!identity || identity !== first.files[0].identity) &&
    areMates(first.start!.name, second.start!.name) && !STRAND_OF_MOLECULE.test(second.start!.name);
}

function layoutWarnings(sets: ReadSet[]): string[] {
  const started = sets.filter(({ start }) => start);
  const byName = Map.groupBy(started, ({ start }) => roughName(start!.name));
  const warnings: string[] = [];
  // Several lanes' first mates may come before all second ones.
  const waiting = new Map<string, ReadSet>();
  for (const set of started.filter(({ layout }) => layout === "single")) {
    const name = roughName(set.start!.name);
    const [owner, first] = [ownerOf(set, byName.get(name)!), waiting.get(name)];
    if (set.start!.looksInterleaved) {
      const advice = flagAdvice(["--interleaved", set]);
      warnings.push(`${labelOf(set)} looks interleaved; to keep mates together, ${advice}`);
    } else if (owner) {
      warnings.push(
        `${labelOf(set)} has the names of the reads in ${labelOf(owner)}, ` +
          "but is taken as other reads; " +
          `to keep UMI or index reads in step, ${flagAdvice(["--carry", set])}`,
      );
    } else if (first && lookLikeMates(first, set)) {
      warnings.push(
        `${labelOf(first)} and ${labelOf(set)} look like mates; ` +
          `to keep mates together, ${flagAdvice(["-1", first], ["-2", set])}`,
      );
      waiting.delete(name);
    } else waiting.set(name, set);
  }
  return warnings;
}

function emptyWarnings(sets: ReadSet[]): string[] {
  const labels = filesOf(sets.filter(({ start }) => !start)).map(({ label }) => label);
  if (labels.length < 2) return labels.map((label) => `${label} holds no reads`);
  return [`${formatCount(labels.length)} files hold no reads: ${someOf(labels)}`];
}

/** Call after the first pass. */
export function adviceOn(sets: ReadSet[], advisesLayout: boolean): string[] {
  return [
    ...sets.flatMap(({ warning }) => warning ?? []),
    ...folderWarnings(sets),
    ...firstFew(repeatWarnings(sets)),
    ...firstFew(advisesLayout ? layoutWarnings(sets) : []),
    ...emptyWarnings(sets),
  ];
}

/** Why reads have no k-mers, as far as the totals tell. */
export function noKmersCause(
  totals: ReadTotals,
  { shape: { k }, quality }: Pick<PackSettings, "shape" | "quality">,
): string {
  const length = Math.round(totals.bases / totals.reads);
  if (length < k) return `the reads have ${length} bases on average, fewer than -k ${k}`;
  return quality?.minQuality
    ? `no read has ${k} bases in a row of --min-quality ${quality.minQuality}; lower it, or check --phred`
    : `no read has ${k} bases in a row of only A, C, G and T`;
}

export function warnOfNoKmers(run: Run, totals: ReadTotals, settings: PackSettings): void {
  if (totals.reads && !totals.kmers) {
    run.warnings.push(`There are no k-mers: ${noKmersCause(totals, settings)}`);
  }
}
