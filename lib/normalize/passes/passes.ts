// All that a method can ask of the engine.
import type { KmerIndex } from "../../index/counts.ts";
import type { Spectrum } from "../../index/spectrum.ts";
import { type Sweep, sweep } from "../../runtime/threads/sweep.ts";
import { changeMarks, type Corpus, countMarks } from "./corpus.ts";
import { ASIDE, type Mark } from "./marks.ts";
import { sortBatches } from "./order.ts";
import { type Pass, type StoredBatch, visitBatches } from "./visit.ts";

/** Lives for one selection. */
export class Passes implements Disposable {
  readonly #scope = new DisposableStack();

  /**
   * `index` has the k-mers of every fragment that a pass can visit, and `spectrum` is theirs.
   * `ordered` has those fragments in the order that the method asked for.
   */
  constructor(
    readonly corpus: Corpus,
    readonly spectrum: Spectrum,
    readonly index: KmerIndex,
    readonly ordered: StoredBatch[],
  ) {}

  /** `batches` may come from `sortByNote`, if that sorted all fragments with these marks. */
  async visit(pass: Pass, batches: StoredBatch[] = this.ordered): Promise<void> {
    const inTurn = pass.backwards ? batches.toReversed() : batches;
    await visitBatches(this.corpus, this.index.slots, "select", inTurn, pass);
  }

  /** The fragments that a survey defers, by falling note. Ties keep their order. */
  sortByNote(pass: Pass): Promise<StoredBatch[]> {
    return sortBatches(
      this.corpus,
      this.#scope,
      this.ordered,
      (decide) => this.visit({ ...pass, decide }),
    );
  }

  /** Returns the results of its slices, which are ranges of slots. */
  eachKmer<Result>(work: Sweep<Result>): Promise<Result[]> {
    return sweep(this.corpus.run, this.index.slots, work);
  }

  /** The same for ranges of ids. */
  eachFragment<Result>(work: Sweep<Result>): Promise<Result[]> {
    return sweep(this.corpus.run, this.corpus.ids, work);
  }

  async countMarked(mark: Mark): Promise<number> {
    const counts = await countMarks(this.corpus);
    return counts[mark] + counts[mark | ASIDE];
  }

  async replaceMarks(pairs: [old: Mark, mark: Mark][]): Promise<void> {
    const replacements = new Map(pairs);
    await changeMarks(this.corpus, (own) => replacements.get(own) ?? own);
  }

  [Symbol.dispose](): void {
    this.#scope.dispose();
  }
}
