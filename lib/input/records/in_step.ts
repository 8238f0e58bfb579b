// Files that have a record for each fragment must stay in step: mates, and what is carried.
import { inputError } from "../../runtime/errors.ts";
import type { Heap } from "../../runtime/memory/heap.ts";
import { formatCount } from "../../runtime/units.ts";
import { adviceOn } from "../../runtime/wording.ts";
import type { ReadFile } from "../files/read_file.ts";
import type { ReadSet } from "../inputs.ts";
import { areOfOneFragment, goesWith } from "./mate_names.ts";
import { Records } from "./records.ts";
import type { Scanner } from "./scanner.ts";
import type { TextBatch } from "./text_batch.ts";

const MAX_QUOTED_NAME = 120;

function unlessInStep(): string {
  return adviceOn("noNameCheck", "; if they are in step, use --no-name-check");
}

export function quotedName(batch: Records, row: number): string {
  return JSON.stringify(batch.name(row).slice(0, MAX_QUOTED_NAME));
}

/** For a file that no flag tied to the other. */
function wayOut({ byNames }: ReadFile): string {
  return byNames
    ? ". Their first reads' names put these files together; to keep them apart, give them after --single"
    : "";
}

export function checkMateNames(batch: TextBatch, [first, second]: Scanner[], before: number): void {
  const { text } = batch;
  for (let row = 0; row < batch.reads; row += 2) {
    if (areOfOneFragment(text, batch.nameStart(row), batch.nameStart(row + 1))) continue;
    throw inputError(
      { file: first.label, record: before + row / 2 + 1 },
      `${quotedName(batch, row)} cannot be the mate of ${quotedName(batch, row + 1)} in ` +
        `${second.label}. If the files were trimmed apart, pair them up again${unlessInStep()}` +
        wayOut(batch.set.files[0]),
    );
  }
}

function endsEarly({ label, records }: Scanner, other: string, advice: string): Error {
  const cause = `it ends after ${formatCount(records)} records, but ${other} has more`;
  return inputError({ file: label, record: records + 1 }, cause + advice);
}

export function checkLengths(set: ReadSet, first: Scanner, second: Scanner): void {
  if (first.records === second.records) return;
  const [shorter, longer] = first.records < second.records ? [first, second] : [second, first];
  throw endsEarly(shorter, `its mate file ${longer.label}`, wayOut(set.files[0]));
}

function checkCarriedNames(
  batch: TextBatch,
  carried: Records,
  { label, records }: Scanner,
  advice: string,
): void {
  const { text, set } = batch;
  for (let at = 0, row = 0; at < carried.reads; at++, row += batch.hasMate(row) ? 2 : 1) {
    const name = carried.nameStart(at);
    if (goesWith(text, name, batch.nameStart(row))) continue;
    if (batch.hasMate(row) && goesWith(text, name, batch.nameStart(row + 1))) continue;
    throw inputError(
      { file: label, record: records - carried.reads + at + 1 },
      `${quotedName(carried, at)} cannot be carried with ${quotedName(batch, row)} in ` +
        `${
          set.files[0].label
        }. If only that was filtered, filter this alike${unlessInStep()}${advice}`,
    );
  }
}

/** Adds a carried file's record for each of a batch's fragments. */
export async function readCarried(
  heap: Heap,
  batch: TextBatch,
  scanner: Scanner,
  checksNames: boolean,
): Promise<void> {
  const fill = (into: Records, maxRecords: number): Promise<number> =>
    scanner.fill(into, { firstRow: 0, stride: 1, maxRecords, stopAt: Infinity });
  const carried = new Records(heap);
  const advice = wayOut(batch.set.carried[batch.carried.length]);
  batch.carried.push(carried);
  carried.reads = await fill(carried, batch.fragments);
  batch.heldBytes += carried.heldBytes;
  // Lets a BAM file forget the pairs that it has noted.
  scanner.content.pairs?.has(scanner.records);
  if (checksNames) checkCarriedNames(batch, carried, scanner, advice);
  const { label } = batch.set.files[0];
  if (carried.reads < batch.fragments) {
    throw endsEarly(scanner, `${label}, with which it is carried,`, advice);
  }
  if (!batch.isLast) return;
  using rest = new Records(heap);
  if (!await fill(rest, 1)) return;
  const cause = `it is carried with ${label}, which ends before it${advice}`;
  throw inputError({ file: scanner.label, record: scanner.records }, cause);
}
