// A pass with conditions. Once most of the fragments that it visits only meet one of those, the
// rest are sifted for it, which on deep data takes a fraction of the time. No result depends on when.
import { siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import type { KmerIndex } from "../../index/placement.ts";
import { distinctKmers, totalKmers } from "../../index/spectrum.ts";
import { type ArraySpec, type Counters, counterSpec, scaled } from "../../runtime/memory/arrays.ts";
import { bytesIn } from "../../runtime/memory/bank.ts";
import { type BitSet, hasBit } from "../../runtime/memory/bits.ts";
import { newArray } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Condition } from "./condition.ts";
import { changeMarks, type Corpus, countMarks } from "./corpus.ts";
import { markSifted, setOf } from "./fragment_set.ts";
import { DEFER, KEPT, type Mark, PENDING } from "./marks.ts";
import { defineSurvey, type Survey, surveyorOf } from "./survey.ts";
import { type Pass, type StoredBatch, visitBatches, visitEach, type Visited } from "./visit.ts";

// What sifting costs, where visiting a k-mer costs 1.
const PER_STORED_KMER = 0.06;
const PER_SIFTED_KMER = 0.08;
/** For each k-mer of a super-k-mer that is seen for the first time. */
const PER_NEW_KMER = 1.2;
const PER_KEY = 0.08;
/** The fragments seen so far may overstate the gain, and a sift that barely pays is not worth that risk. */
const MARGIN = 1.5;
/** The share of a pass over which the fragments that meet a condition are counted. */
const STRETCH = 1 / 64;
const FORCED_STRETCH = 1 / 3;

/** Tells when sifting the fragments that are left would save time. */
class Gauge {
  /** The condition to sift for. */
  due: Condition | undefined;
  readonly #stretch: number;
  readonly #fixedCost: number;
  readonly #costEach: number;
  readonly #canSift: boolean[];
  readonly #met: number[];
  #visited = 0;
  #lastShare = 0;

  /** It counts in fragments. */
  constructor(
    readonly corpus: Corpus,
    { spectrum }: IndexContents,
    readonly pass: Pass,
    public left: number,
  ) {
    const { totals: { kmers, fragments }, run: { tuning } } = corpus;
    const keys = distinctKmers(spectrum);
    this.#stretch = left * (tuning.sifts ? FORCED_STRETCH : STRETCH);
    this.#fixedCost = fragments * (PER_STORED_KMER + PER_KEY * keys / kmers);
    this.#costEach = PER_SIFTED_KMER + PER_NEW_KMER * keys / totalKmers(spectrum);
    this.#canSift = pass.conditions!.map((own) => canSift(corpus, pass, own));
    this.#met = pass.conditions!.map(() => 0);
  }

  see({ visited, met }: Visited): void {
    this.left -= visited;
    met.forEach((count, at) => this.#met[at] += count);
    if ((this.#visited += visited) <= this.#stretch || this.due) return;
    const most = Math.max(...this.#met.filter((_, at) => this.#canSift[at]));
    const best = this.pass.conditions!.findLast((_, at) =>
      this.#canSift[at] && this.#met[at] === most
    );
    const share = most / this.#visited;
    const pays = (share - this.#costEach) * this.left > MARGIN * this.#fixedCost;
    // While the share rises fast, one more stretch of visits gains more than it costs.
    const isRising = (share - this.#lastShare) * this.left > share * this.#visited;
    if (this.corpus.run.tuning.sifts ?? (pays && !isRising)) this.due = best;
    this.#lastShare = share;
    this.#visited = 0;
    this.#met.fill(0);
  }
}

function countsSpec({ totals, serials }: Corpus): ArraySpec<Counters> {
  return counterSpec(totals.mostKmers, scaled(serials, 2));
}

/** Partitions know nothing of trimming, and saving time must not make a run fail for memory. */
function canSift(corpus: Corpus, { over }: Pass, { outcome }: Condition): boolean {
  if (corpus.verdicts.trims && over.some((mark) => mark & KEPT)) return false;
  return typeof outcome === "number" || corpus.run.heap.canSpare(countsSpec(corpus));
}

const markByCounts = defineSurvey(
  "sifted counts",
  (
    fragment,
    { bits, counts, outcome }: { bits: BitSet; counts: Counters; outcome: Survey },
  ) => {
    const { serial, below } = fragment;
    below[0] = counts[2 * serial];
    below[1] = counts[2 * serial + 1];
    const mark = hasBit(bits, serial) ? surveyorOf(outcome)(fragment, outcome.state) : DEFER;
    return mark === DEFER ? fragment.mark | PENDING : mark;
  },
);

/** Marks those that meet the condition. */
async function sift(
  corpus: Corpus,
  { parts }: IndexContents,
  over: Mark[],
  condition: Condition,
): Promise<void> {
  using scope = new DisposableStack();
  const { run, batches } = corpus;
  const { caught, outcome } = condition;
  const set = await setOf(corpus, scope, over);
  if (typeof outcome === "number") {
    await siftPartitions(run, corpus, parts, set, condition);
    return await markSifted(corpus, set, over, { caught, mark: outcome });
  }
  const counts = await newArray(run, scope, countsSpec(corpus), "a count for each read");
  await siftPartitions(run, corpus, parts, set, { ...condition, counts });
  const survey = markByCounts({ bits: bytesIn(set), counts, outcome });
  await visitBatches(corpus, undefined, "sift", batches, { over, survey });
}

/** `batches` must hold all fragments with the pass's marks. `index` is the loaded `contents`. */
export async function visitOrSift(
  corpus: Corpus,
  contents: IndexContents,
  index: KmerIndex,
  batches: StoredBatch[],
  pass: Pass,
): Promise<void> {
  const over = pass.over.map((mark) => mark | PENDING);
  let counts = await changeMarks(corpus, (old) => pass.over.includes(old) ? old | PENDING : old);
  for (let started = 0, done = 0;; counts = await countMarks(corpus)) {
    const gauge = new Gauge(corpus, contents, pass, sum(over, (mark) => counts[mark]));
    const report = corpus.run.begin("select", batches.length);
    const untilDue = function* (): Generator<StoredBatch> {
      while (started < batches.length && gauge.left && !gauge.due) yield batches[started++];
    };
    for await (const visited of visitEach(corpus, index, untilDue(), { ...pass, over })) {
      gauge.see(visited);
      report(++done);
    }
    if (!gauge.left) return;
    if (done === batches.length) throw new Error("Cannot finish a pass: it lacks a fragment");
    await sift(corpus, contents, over, gauge.due!);
  }
}
