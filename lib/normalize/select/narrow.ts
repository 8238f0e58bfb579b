// Most k-mers are rare, and many fragments are sure to be kept for that alone. Those are set aside, and
// the method sees only the rest, with an index of only their k-mers.
import { slotsOf, type StoredCounts } from "../../index/counts.ts";
import { defineDerivedCounts } from "../../index/derived_counts.ts";
import { type Counts, highestAbundance, totalKmers } from "../../index/spectrum.ts";
import { CELL_OVERFLOW } from "../../kmer/layout.ts";
import { arraySpec } from "../../runtime/memory/arrays.ts";
import {
  type BitSet,
  bitSetSpec,
  bitsFrom,
  hasBit,
  WORD_BITS,
  wordOf,
} from "../../runtime/memory/bits.ts";
import { clear, copy, newArrays, sweep } from "../../runtime/threads/sweep.ts";
import type { Foregone, Method, Parameters } from "../method.ts";
import { changeMarks, type Corpus, type Counted } from "../passes/corpus.ts";
import { ASIDE, DEFER, UNDECIDED, WAITING } from "../passes/marks.ts";
import { addKmers, defineStripStep } from "../passes/strips.ts";
import { defineSurvey } from "../passes/survey.ts";
import { type StoredBatch, visitBatches } from "../passes/visit.ts";
import { addByCell } from "./by_cell.ts";
import { renumber } from "./renumber.ts";
import { rankMembers, slotRanksSpecs } from "./slot_ranks.ts";

/** The reads that a method sees, and the counts of the slots that they have. */
export interface InView extends StoredCounts {
  batches: StoredBatch[];
  keptCopies?: Uint8Array;
}

export interface Narrowed extends StoredCounts {
  /** Gives the fragments that are left their new slots. */
  renumber(): Promise<InView>;
}

const MAX_KEPT_COPIES = 255;
/** The share of all k-mers that must be rare for narrowing to pay. */
const MIN_RARE_SHARE = 1 / 4;
const MIN_RARE_SHARE_OF_MANY = 0.9;
/** In reads of more k-mers, errors can be most of them, and yet hardly any deep read has only rare ones. */
const MANY_KMERS = 500;

/** Undefined if nothing can be set aside. */
export function foregoneOf(method: Method, rule: Parameters): Foregone | undefined {
  const foregone = method.foregone?.(rule);
  return (foregone?.copiesThatMatter?.(Number.MAX_SAFE_INTEGER) ?? 0) > MAX_KEPT_COPIES
    ? undefined
    : foregone;
}

function isRare(foregone: Foregone, abundance: number): boolean {
  return abundance < CELL_OVERFLOW && foregone.isRare(abundance);
}

/**
 * A guess at whether enough would be set aside to pay for the sifting. On a shallow metagenome it halves the
 * memory, and saves `thin` a tenth of its time.
 */
export function savesTime({ whole: { spectrum }, totals }: Counted, foregone: Foregone): boolean {
  // Along a fragment, abundance rises by about its square root. With "all", it must still be rare there.
  const rise = foregone.keepsIf === "all" ? Math.sqrt : () => 0;
  const rare = spectrum.filter(([count]) => isRare(foregone, Math.ceil(count + rise(count))));
  const needsMany = foregone.keepsIf === "all" && totals.kmers > MANY_KMERS * totals.reads;
  return totalKmers(rare) / totalKmers(spectrum) >=
    (needsMany ? MIN_RARE_SHARE_OF_MANY : MIN_RARE_SHARE);
}

/** The fragments that have a decisive k-mer go from UNDECIDED, which is 0, to WAITING. */
const findDecisive = defineStripStep(
  "narrow: aside",
  (strips, decisive: BitSet) => {
    const { found, owners, marks, count } = strips;
    strips.findIn(decisive);
    for (let at = 0; at < count; at++) marks[owners[at]] |= WAITING * Number(found[at] !== 0);
  },
);

/** Moves the members' counts to the front. */
function countsOfMembers({ cells, large }: Counts, members: BitSet, first: number): Counts {
  let [keys, largeKept] = [0, 0];
  for (let at = -1, seen = 0; (at = cells.indexOf(CELL_OVERFLOW, at + 1)) >= 0; seen++) {
    if (hasBit(members, first + at)) large[largeKept++] = large[seen];
  }
  const bit = first % WORD_BITS;
  for (let start = 0, word = wordOf(first); start < cells.length; start += WORD_BITS, word++) {
    const own = -1 >>> Math.max(0, start + WORD_BITS - cells.length);
    for (let left = bitsFrom(members[word], members[word + 1], bit) & own; left; left &= left - 1) {
      cells[keys++] = cells[start + 31 - Math.clz32(left & -left)];
    }
  }
  return { cells: cells.subarray(0, keys), large: large.subarray(0, largeKept) };
}

const keepMembers = defineDerivedCounts(
  "narrow: counts",
  (part, members: BitSet, reader) => countsOfMembers(reader.read(part), members, part.firstSlot),
);

const deferLeft = defineSurvey("narrow: left", ({ mark }) => mark === UNDECIDED ? DEFER : mark);

/**
 * Marks the foregone fragments, and returns the counts of the rest. All lasts until `scope` ends. `membersTo`
 * gets the slots that the new index has.
 */
export async function narrow(
  corpus: Corpus,
  scope: DisposableStack,
  foregone: Foregone,
  membersTo: BitSet | undefined,
): Promise<Narrowed> {
  const { run, whole, batches } = corpus;
  const slots = slotsOf(run, whole.parts);
  const specs = slotRanksSpecs(slots);
  const untilRenumbered = scope.use(new DisposableStack());
  const ranks = await newArrays(run, untilRenumbered, specs, "a bit for each k-mer");
  // The one set first holds the decisive k-mers, and then those of the fragments that are left.
  const { members, members: decisive } = ranks;
  // One such k-mer settles whether its fragment is set aside.
  const isDecisive = (cell: number): boolean =>
    isRare(foregone, cell) === (foregone.keepsIf === "any");
  await addByCell(run, "sift", whole.parts, decisive, isDecisive);
  const aside = foregone.mark | ASIDE;
  const [ifAny, ifNone] = foregone.keepsIf === "any" ? [aside, UNDECIDED] : [UNDECIDED, aside];
  const over = [UNDECIDED];
  await visitBatches(corpus, undefined, "sift", batches, {
    over,
    stripStep: findDecisive(slots, decisive),
  });
  if (foregone.holdsBack) {
    await visitBatches(corpus, undefined, "sift", batches, { over, survey: foregone.holdsBack });
  }
  await changeMarks(
    corpus,
    (mark) => mark === WAITING ? ifAny : mark === UNDECIDED ? ifNone : mark,
  );
  await sweep(run, specs.members, clear(members));
  await visitBatches(corpus, undefined, "sift", batches, {
    over,
    stripStep: addKmers(slots, members),
  });
  if (membersTo) await sweep(run, bitSetSpec(slots), copy({ from: members, to: membersTo }));

  const counts = await keepMembers(run, "sift", whole.parts, members);
  scope.defer(() => run.scratch.remove(counts.parts));
  return {
    ...counts,
    async renumber(): Promise<InView> {
      await rankMembers(run, slots, ranks);
      const spec = arraySpec(Uint8Array, slotsOf(run, counts.parts));
      const copies = run.heap.movableArray(scope, spec, "the index");
      const keptCopies = copies.array;
      await sweep(run, spec, clear(keptCopies));
      const most = Math.max(1, foregone.copiesThatMatter?.(highestAbundance(counts.spectrum)) ?? 1);
      const left = await visitBatches(corpus, undefined, "sift", batches, {
        over: [UNDECIDED, aside],
        stripStep: renumber(slots, { ranks, keptCopies, most }),
        survey: deferLeft(),
        stores: true,
      });
      scope.defer(() => run.scratch.remove(left));
      untilRenumbered.dispose();
      return { ...counts, batches: left, keptCopies: copies.moveDown() };
    },
  };
}
