// Which files hold the same fragments, as their first reads show: mates, and index reads beside them.
import { type ThreshError, usageError } from "../../runtime/errors.ts";
import { COMPRESSED_EXTENSION } from "../compression/formats.ts";
import type { ReadSet } from "../inputs.ts";
import { areMates, carriesFor, mateOrder, roughName } from "../records/mate_names.ts";
import { type Preview, STRAND_OF_MOLECULE } from "./preview.ts";

export type Seen = ReadSet & { preview: Preview };

export interface Matches {
  /** First mates, and second mates. */
  pairs: [Seen, Seen][];
  /** UMI and index reads. */
  tags: Seen[];
}

/** No UMI or index read is longer, and no mate. */
const LONGEST_TAG = 32;
const LONGEST_MATE = 2000;
/** In a file that was dealt out read by read, "SRR1.1" and "SRR1.2" agree, but the next two do not. */
const NAMES_THAT_MUST_AGREE = 2;
/** An archive's accession or a place on a flow cell. Unlike "read1", it names one fragment only. */
const UNIQUE_NAME = /^[SED]RR\d+\.\d+|^\S*(:\d+){3}/;
/** What tells mate files apart, from the surest on. Each finds the last such mark in a path. */
const PATH_MARKS = [
  /^(.*[^a-z]|)(r(?:ead)?_?[1-4])(\D.*|)$/is,
  /^(.*[^a-z]|)(f|fwd|forward|left|r|rev|reverse|right)([^a-z0-9].*|)$/is,
  /^(.*[._-])([12])([._-][^/]*|)$/s,
];

/** One that no flag has placed, and that holds single reads as far as its own names tell. */
function isOpen({ isFlagged, layout }: ReadSet): boolean {
  return !isFlagged && layout === "single";
}

function differInLength({ preview: one }: Seen, { preview: other }: Seen): boolean {
  return (one.isWhole && one.fragments < other.fragments) ||
    (other.isWhole && other.fragments < one.fragments);
}

function orderOf(one: Seen, other: Seen): number | undefined {
  return mateOrder(one.preview.names[0], other.preview.names[0]);
}

/** Whether names that agree prove anything: two files may each count their reads from 1. */
function areTelling(one: Seen, other: Seen): boolean {
  return Boolean(orderOf(one, other)) || UNIQUE_NAME.test(one.preview.names[0]);
}

/** Files that fall out of step further on still count, so that the run stops at that record. */
function shareFragments(one: Seen, other: Seen): boolean {
  const isSure = areTelling(one, other);
  const names = one.preview.names.slice(0, isSure ? NAMES_THAT_MUST_AGREE : undefined);
  return (isSure || !differInLength(one, other)) &&
    other.preview.names.every((name, at) => at >= names.length || carriesFor(name, names[at]));
}

export function areCopies({ preview: one }: Seen, { preview: other }: Seen): boolean {
  return one.bases === other.bases && one.names.join("\n") === other.names.join("\n");
}

function mayBeMates(one: Seen, other: Seen): boolean {
  return areMates(one.preview.names[0], other.preview.names[0]) && orderOf(one, other) !== 0 &&
    shareFragments(one, other) && !areCopies(one, other);
}

function isTag(set: Seen, alike: Seen[]): boolean {
  const { longestRead } = set.preview;
  return longestRead <= LONGEST_TAG &&
    alike.some((owner) =>
      (owner.layout === "split" || owner.preview.longestRead > 2 * longestRead) &&
      shareFragments(set, owner)
    );
}

/** Twos whose paths differ only in a mark of this form, with the first mate first. */
function pairsByMark(sets: Seen[], form: RegExp): [Seen, Seen][] {
  const marked = sets.flatMap((set) => {
    const [, before, mark, after] =
      form.exec(set.files[0].label.replace(COMPRESSED_EXTENSION, "")) ?? [];
    return mark ? { set, mark: mark.toLowerCase(), rest: `${before}\n${after}` } : [];
  });
  return [...Map.groupBy(marked, ({ rest }) => rest).values()]
    .filter((own) => own.length === 2 && own[0].mark !== own[1].mark)
    .map(([one, other]) => one.mark < other.mark ? [one.set, other.set] : [other.set, one.set]);
}

/** Every form is tried, since the name of a folder that both files are in may look like a mark. */
function pairsByPath(sets: Seen[]): [Seen, Seen][] {
  const pairs: [Seen, Seen][] = [];
  for (const form of PATH_MARKS) {
    const paired = new Set(pairs.flat());
    pairs.push(...pairsByMark(sets.filter((set) => !paired.has(set)), form));
  }
  return pairs;
}

export function flagAdvice(one: ReadSet, other: ReadSet): string {
  const [first, second] = [one, other].map(({ files: [file] }) =>
    file.canBeNamedAgain ? file.word : "FILE"
  );
  return `Give mates as -1 ${first} -2 ${second}, UMI or index reads after --carry, ` +
    "and single reads after --single";
}

function doubtAbout(one: Seen, other: Seen): ThreshError {
  const files = `${one.files[0].label} and ${other.files[0].label}`;
  return usageError(
    `Cannot tell whether ${files} are mates: their reads have the same names, but ` +
      `neither those nor the files' names settle it. ${flagAdvice(one, other)}`,
  );
}

/** `alike` start with much the same name. Lanes that number their reads alike are among them. */
function pairUp(open: Seen[], alike: Seen[]): [Seen, Seen][] {
  const pairs = pairsByPath(open).filter((pair) => mayBeMates(...pair));
  const paired = new Set(pairs.flat());
  const rest = open.filter((set) => !paired.has(set));
  const [one, other] = rest;
  if (rest.length === 2 && mayBeMates(one, other) && areTelling(one, other)) {
    pairs.push([one, other]);
  } else {
    const rivals = alike.filter((set) => set.layout !== "single" || open.includes(set));
    for (const set of rest) {
      const isNamesake = (rival: Seen): boolean =>
        orderOf(set, rival) === 0 || areCopies(set, rival);
      // Of a further lane of first mates alone, the second mates of the others are no rivals.
      if (paired.values().some(isNamesake)) continue;
      const rival = rivals.find((rival) => rival !== set && mayBeMates(set, rival));
      if (rival) throw doubtAbout(set, rival);
    }
  }
  return pairs.map(([one, other]) => (orderOf(one, other) ?? 0) > 0 ? [other, one] : [one, other]);
}

function canHaveMates({ preview: { longestRead, names } }: Seen): boolean {
  return longestRead <= LONGEST_MATE && !STRAND_OF_MOLECULE.test(names[0]);
}

/** Only open files are paired or carried. With `findsMates`, it fails where the names leave doubt. */
export function matchFiles(sets: ReadSet[], findsMates: boolean): Matches {
  const seen = sets.filter((set): set is Seen => set.preview !== undefined);
  const { started = [], empty = [] } = Object.groupBy(
    seen,
    ({ preview }) => preview.fragments ? "started" : "empty",
  );
  const matches: Matches = { pairs: findsMates ? pairsByPath(empty.filter(isOpen)) : [], tags: [] };
  for (const alike of Map.groupBy(started, ({ preview }) => roughName(preview.names[0])).values()) {
    const { tags = [], others = [] } = Object.groupBy(
      alike.filter(isOpen),
      (set) => isTag(set, alike) ? "tags" : "others",
    );
    matches.tags.push(...tags);
    if (findsMates) matches.pairs.push(...pairUp(others.filter(canHaveMates), alike));
  }
  return matches;
}
