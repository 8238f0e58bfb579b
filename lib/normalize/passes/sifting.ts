// A pass with a condition. Once most of the fragments that it visits only meet that condition, the
// rest are sifted for it, which on deep data takes a fraction of the time. No result depends on when.
import { siftPartitions } from "../../../partition/sift.ts";
import type { IndexContents } from "../../index/file.ts";
import type { KmerIndex } from "../../index/placement.ts";
import { distinctKmers, totalKmers } from "../../index/spectrum.ts";
import { sum } from "../../runtime/units.ts";
import type { Condition } from "./condition.ts";
import { changeMarks, type Corpus } from "./corpus.ts";
import { markSifted, setOf } from "./fragment_set.ts";
import { type Mark, PENDING } from "./marks.ts";
import { type StoredBatch, type Visit, visitEach, type Visited } from "./visit.ts";

// What sifting costs, where visiting a k-mer costs 1.
const PER_STORED_KMER = 0.06;
const PER_SIFTED_KMER = 0.08;
/** For each k-mer of a super-k-mer that is seen for the first time. */
const PER_NEW_KMER = 1.2;
const PER_KEY = 0.08;
/** The share of a pass over which the fragments that meet the condition are counted. */
const STRETCH = 1 / 64;
const FORCED_STRETCH = 1 / 3;

/** Tells when sifting the fragments that are left would save time. */
class Gauge {
  isDue = false;
  readonly #stretch: number;
  readonly #fixedCost: number;
  readonly #costEach: number;
  #visited = 0;
  #met = 0;
  #lastShare = 0;

  /** It counts in fragments. */
  constructor(readonly corpus: Corpus, { spectrum }: IndexContents, public left: number) {
    const { totals: { kmers, fragments }, run: { tuning } } = corpus;
    const keys = distinctKmers(spectrum);
    this.#stretch = left * (tuning.sifts ? FORCED_STRETCH : STRETCH);
    this.#fixedCost = fragments * (PER_STORED_KMER + PER_KEY * keys / kmers);
    this.#costEach = PER_SIFTED_KMER + PER_NEW_KMER * keys / totalKmers(spectrum);
  }

  see({ visited, metCondition }: Visited): void {
    this.left -= visited;
    this.#met += metCondition;
    if ((this.#visited += visited) <= this.#stretch || this.isDue) return;
    const share = this.#met / this.#visited;
    const pays = (share - this.#costEach) * this.left > this.#fixedCost;
    // While the share rises fast, one more stretch of visits gains more than it costs.
    const isRising = (share - this.#lastShare) * this.left > share * this.#visited;
    this.isDue = this.corpus.run.tuning.sifts ?? (pays && !isRising);
    this.#lastShare = share;
    this.#visited = this.#met = 0;
  }
}

/** Marks those that meet the condition, and returns how many that are. */
async function sift(
  corpus: Corpus,
  { parts }: IndexContents,
  over: Mark[],
  condition: Condition,
): Promise<number> {
  using scope = new DisposableStack();
  const set = await setOf(corpus, scope, over);
  await siftPartitions(corpus.run, corpus, parts, set, condition);
  return await markSifted(corpus, set, over, condition);
}

/** `batches` must hold all fragments with these marks. `index` is the loaded `contents`. */
export async function visitOrSift(
  corpus: Corpus,
  contents: IndexContents,
  index: KmerIndex,
  batches: StoredBatch[],
  visit: Visit & { over: Mark[]; condition: Condition },
): Promise<void> {
  const over = visit.over.map((mark) => mark | PENDING);
  const counts = await changeMarks(
    corpus,
    (mark) => visit.over.includes(mark) ? mark | PENDING : mark,
  );
  let left = sum(over, (mark) => counts[mark]);
  for (let started = 0, done = 0; left;) {
    if (done === batches.length) {
      throw new Error("Cannot finish a pass: its batches lack a fragment");
    }
    const gauge = new Gauge(corpus, contents, left);
    const report = corpus.run.begin("select", batches.length);
    const untilDue = function* (): Generator<StoredBatch> {
      while (started < batches.length && gauge.left && !gauge.isDue) yield batches[started++];
    };
    for await (const visited of visitEach(corpus, index, untilDue(), { ...visit, over })) {
      gauge.see(visited);
      report(++done);
    }
    left = gauge.left && gauge.left - await sift(corpus, contents, over, visit.condition);
  }
}
