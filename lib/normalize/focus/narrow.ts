// Sets aside the fragments that a focus decides, and builds the index of the rest.
import { countPartitions } from "../../../partition/count.ts";
import type { FragmentChoice } from "../../../partition/records.ts";
import { siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import { NO_INDEX } from "../../index/slots.ts";
import { highestAbundance } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import type { Corpus } from "../passes/corpus.ts";
import { ASIDE, type Mark, REDUNDANT, UNDECIDED } from "../passes/marks.ts";
import { defineSurvey } from "../passes/survey.ts";
import { visitBatches } from "../passes/visit.ts";
import { type Focus, isRare } from "./focus.ts";

/** One narrowing. */
interface Step {
  /** A k-mer of this abundance catches its fragments if its supply is below this. */
  wanted(abundance: number): number;
  /** Whether the fragments that are caught stay in focus, or the others. */
  caughtStay: boolean;
  /** For those that do not stay. */
  mark: Mark;
}

/** An index in scratch, and the fragments whose k-mers it has. */
interface Narrowed {
  index: IndexContents;
  among?: FragmentChoice;
}

/** The pass itself marks the fragments without k-mers. No partition has a record of those. */
const leaveUndecided = defineSurvey("empty fragments", (_fragment, _state: null) => UNDECIDED);

function stepsOf(focus: Focus): Step[] {
  const { keepsIf, mark, quotaOf } = focus;
  const catchesRare = keepsIf === "any";
  const wanted = (abundance: number): number => Number(isRare(focus, abundance) === catchesRare);
  const steps = [{ wanted, caughtStay: !catchesRare, mark }];
  return quotaOf ? [...steps, { wanted: quotaOf, caughtStay: true, mark: REDUNDANT }] : steps;
}

async function takeStep(
  { run, shape, records, verdicts: { marks } }: Corpus,
  scope: DisposableStack,
  { index, among }: Narrowed,
  step: Step,
): Promise<Narrowed> {
  const bytes = 4 * Math.ceil(marks.length / 32);
  const { address } = scope.use(run.heap.allocate(bytes, "a bit for each fragment"));
  const caught = run.heap.bytes.subarray(address, address + bytes).fill(0);
  const wanted = Uint8Array.from({ length: CELL_OVERFLOW + 1 }, (_, cell) => step.wanted(cell));
  // To catch too many is safe: the method then decides them itself.
  wanted[CELL_OVERFLOW] = step.wanted(Math.max(CELL_OVERFLOW, highestAbundance(index.spectrum)));
  await siftPartitions(run, records!, index, { wanted, caught: address, among });

  for (let id = 0; id < marks.length; id++) {
    const isCaught = (caught[id >>> 3] >> (id & 7) & 1) === 1;
    if (marks[id] === UNDECIDED && isCaught !== step.caughtStay) marks[id] = step.mark | ASIDE;
  }
  const staying = { set: address, isIn: step.caughtStay };
  const { spectrum, parts } = await countPartitions(run, records!, {
    shape,
    partitions: index.partitions,
    buildsIndex: true,
    dumps: false,
    narrows: { among: staying, parts: index.parts },
  });
  if (among) run.scratch.remove(index.parts.map(({ path }) => path));
  return { index: { ...index, spectrum, parts }, among: staying };
}

/** The fragments in focus stay UNDECIDED. The caller removes the parts of the index from scratch. */
export async function narrow(corpus: Corpus, focus: Focus): Promise<IndexContents> {
  using scope = new DisposableStack();
  await visitBatches({ ...corpus, index: NO_INDEX }, "sift", corpus.batches, {
    survey: leaveUndecided(null),
  });
  let narrowed: Narrowed = { index: corpus.whole };
  for (const step of stepsOf(focus)) narrowed = await takeStep(corpus, scope, narrowed, step);
  return narrowed.index;
}
