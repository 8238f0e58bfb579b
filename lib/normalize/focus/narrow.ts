// Sets aside the fragments that a focus decides, and builds the index of the rest.
import type { IndexContents } from "../../index/file.ts";
import { NO_INDEX } from "../../index/slots.ts";
import { highestAbundance, type Spectrum } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import type { Corpus } from "../passes/corpus.ts";
import { ASIDE, countMarks, REDUNDANT, UNDECIDED } from "../passes/marks.ts";
import { Sifter } from "../passes/sifter.ts";
import { defineSurvey } from "../passes/survey.ts";
import { visitBatches } from "../passes/visit.ts";
import { decisiveCells, type Focus } from "./focus.ts";

/** The pass itself marks the fragments without k-mers. No partition has a record of those. */
const leaveUndecided = defineSurvey("empty fragments", (_fragment, _state: null) => UNDECIDED);

function quotasByCell(quotaOf: (abundance: number) => number, spectrum: Spectrum): Uint8Array {
  const quotas = Uint8Array.from({ length: CELL_OVERFLOW + 1 }, (_, cell) => quotaOf(cell));
  // To leave too many in focus is safe: the method then decides them itself.
  quotas[CELL_OVERFLOW] = quotaOf(Math.max(CELL_OVERFLOW, highestAbundance(spectrum)));
  return quotas;
}

/** The fragments in focus stay UNDECIDED. The caller removes the parts of the index from scratch. */
export async function narrow(corpus: Corpus, focus: Focus): Promise<IndexContents> {
  const { run, batches, whole, verdicts: { marks } } = corpus;
  const withEmpty = batches.filter((batch) => batch.hasEmptyFragment);
  await visitBatches({ ...corpus, index: NO_INDEX }, "sift", withEmpty, {
    over: [UNDECIDED],
    survey: leaveUndecided(null),
  });
  const wide = new Sifter(corpus, whole);
  const aside = focus.mark | ASIDE;
  await wide.sift(
    [UNDECIDED],
    { wanted: decisiveCells(focus) },
    focus.keepsIf === "any" ? { caught: aside } : { others: aside },
  );
  const index = await wide.indexOf([UNDECIDED]);
  if (!focus.quotaOf) return index;

  const before = countMarks(marks)[UNDECIDED];
  const narrower = new Sifter(corpus, index);
  const wanted = quotasByCell(focus.quotaOf, index.spectrum);
  await narrower.sift([UNDECIDED], { wanted }, { others: REDUNDANT | ASIDE });
  // A new index is only worth its time if it is much smaller.
  if (2 * countMarks(marks)[UNDECIDED] > before) return index;
  const smaller = await narrower.indexOf([UNDECIDED]);
  run.scratch.remove(index.parts.map(({ path }) => path));
  return smaller;
}
