// What the first reads of a file show about its layout.
import type { Kernels } from "../../kmer/kernels.ts";
import { checksumOf } from "../../runtime/files/checked.ts";
import type { Run } from "../../runtime/run.ts";
import { KIB, largest } from "../../runtime/units.ts";
import type { ReadFile } from "../files/read_file.ts";
import { areMateNames, haveSameName, readNumberOf } from "../records/mate_names.ts";
import { MAX_BATCH_READS, Records } from "../records/records.ts";
import { Scanner } from "../records/scanner.ts";

export interface Preview {
  /** The headers of the first few fragments. */
  names: string[];
  /** A checksum of their bases, which tells a copy from a mate file. */
  bases: number;
  longestRead: number;
  isInterleaved: boolean;
  /** How many fragments were seen, and whether those are all. */
  fragments: number;
  isWhole: boolean;
}

const PREVIEW_BYTES = 128 * KIB;
const NAMES_KEPT = 4;
/** "SRR1.1 SRR1.2" looks like a pair; "SRR1.3 SRR1.4" after it shows that it is not. */
const MIN_PAIRS = 2;
/** PacBio's names for the two strands of one molecule, which are no mates. */
export const STRAND_OF_MOLECULE: RegExp = /^\S*\/ccs\/(fwd|rev)\b/;

/** Whether two rows have the same header and the same bases. */
export function areEqualReads(records: Records, one: number, other: number): boolean {
  const [first, second] = [records.bases(one), records.bases(other)];
  return records.name(one) === records.name(other) && first.length === second.length &&
    first.every((base, at) => base === second[at]);
}

/** A name that more than two reads in a row share is no pair's, and neither is a record written twice. */
function startsPair(records: Records, row: number): boolean {
  const sharesName = (one: number): boolean =>
    one >= 0 && one + 1 < records.reads &&
    haveSameName(records.text, records.nameStart(one), records.nameStart(one + 1));
  return row + 1 < records.reads &&
    areMateNames(records.text, records.nameStart(row), records.nameStart(row + 1)) &&
    !sharesName(row - 1) && !sharesName(row + 1) && !areEqualReads(records, row, row + 1);
}

/** The row of each fragment's first read. */
function fragmentRows(records: Records, isPair: (row: number) => boolean): number[] {
  const rows: number[] = [];
  for (let row = 0; row < records.reads; row += isPair(row) ? 2 : 1) rows.push(row);
  return rows;
}

/** Most reads must be in pairs, unless one pair has read numbers, which nothing else has. */
function looksInterleaved(records: Records): boolean {
  const isPair = (row: number): boolean => startsPair(records, row);
  const pairs = fragmentRows(records, isPair).filter(isPair);
  const isNumbered = (row: number): boolean =>
    readNumberOf(records.name(row)) === 1 && readNumberOf(records.name(row + 1)) === 2;
  return pairs.some(isNumbered) ||
    (pairs.length >= MIN_PAIRS && 2 * pairs.length >= records.reads / 2 &&
      !STRAND_OF_MOLECULE.test(records.name(0)));
}

export function previewOf(records: Records, isWhole: boolean): Preview {
  const isInterleaved = looksInterleaved(records);
  const rows = fragmentRows(records, (row) => isInterleaved && startsPair(records, row));
  const first = rows.slice(0, NAMES_KEPT);
  return {
    names: first.map((row) => records.name(row)),
    bases: checksumOf(first.map((row) => records.bases(row))),
    longestRead: largest(rows, (row) => records.length(row)),
    isInterleaved,
    fragments: rows.length,
    isWhole,
  };
}

/** For a regular file. */
export async function readPreview(run: Run, kernels: Kernels, file: ReadFile): Promise<Preview> {
  using resources = new DisposableStack();
  const content = await file.open(run, resources);
  using scanner = new Scanner(run.heap, kernels, file, content);
  using records = new Records(run.heap);
  const request = { firstRow: 0, stride: 1, maxRecords: MAX_BATCH_READS, stopAt: PREVIEW_BYTES };
  records.reads = await scanner.fill(records, request);
  return previewOf(records, scanner.isDone);
}
