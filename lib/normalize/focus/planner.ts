// Chooses between the whole index and that of a focus, and holds the one in memory. The choice
// changes time and memory, never a result.
import type { IndexContents } from "../../index/file.ts";
import { loadIndex } from "../../index/load.ts";
import { distinctKmers } from "../../index/spectrum.ts";
import { formatCount } from "../../runtime/units.ts";
import { largestBatch, notingOf, type Order, sortBatches } from "../order/order.ts";
import type { Corpus } from "../passes/corpus.ts";
import { NO_KMERS, UNDECIDED } from "../passes/marks.ts";
import type { View } from "../passes/passes.ts";
import { Sifter } from "../passes/sifter.ts";
import { type Focus, savesTime } from "./focus.ts";
import { narrow } from "./narrow.ts";
import { focusBytes, wholeBytes } from "./room.ts";

export class Planner implements Disposable {
  #scope = new DisposableStack();
  #view: View | undefined;

  /** `isSearch` says that there will be many selections. They can all share the whole index. */
  constructor(
    readonly corpus: Corpus,
    readonly order: Order = "input",
    readonly isSearch = false,
  ) {}

  /** Starts a selection: no earlier decision stands, and no earlier view but the whole one. */
  async viewFor(focus: Focus | undefined): Promise<View> {
    this.#forgetDecisions();
    if (this.#view && !this.#view.index.supply) return this.#view;
    this[Symbol.dispose]();
    const { run: { heap }, whole } = this.corpus;
    const narrowed = focus && await this.#narrowIfBetter(focus);
    const keys = distinctKmers(whole.spectrum);
    if (!narrowed && wholeBytes(keys) > heap.free) {
      throw heap.budget.shortage(
        `the index of ${formatCount(keys)} k-mers`,
        wholeBytes(keys) - heap.free,
      );
    }
    return this.#view = await this.#open(narrowed ?? whole);
  }

  #forgetDecisions(): void {
    const { marks } = this.corpus.verdicts;
    // Sorting leaves out fragments without k-mers, so their marks must stay.
    for (let id = 0; id < marks.length; id++) if (marks[id] !== NO_KMERS) marks[id] = UNDECIDED;
  }

  async #narrowIfBetter(focus: Focus): Promise<IndexContents | undefined> {
    const { run: { heap, scratch, tuning }, whole, records, shape, totals } = this.corpus;
    if (!records) return undefined;
    const forWhole = wholeBytes(distinctKmers(whole.spectrum));
    const isQuicker = !this.isSearch &&
      savesTime(focus, whole.spectrum, shape.k, totals.fragments) &&
      new Sifter(this.corpus, whole).hasRoom(0);
    if (!(tuning.focuses ?? (isQuicker || forWhole > heap.free))) return undefined;

    const narrowed = await narrow(this.corpus, focus);
    const keys = distinctKmers(narrowed.spectrum);
    if (focusBytes(keys) <= heap.free) return narrowed;
    if (focusBytes(keys) < forWhole) {
      const purpose = `the index of ${formatCount(keys)} k-mers from deep reads`;
      throw heap.budget.shortage(purpose, focusBytes(keys) - heap.free);
    }
    scratch.remove(narrowed.parts.map(({ path }) => path));
    this.#forgetDecisions();
    return undefined;
  }

  async #open(contents: IndexContents): Promise<View> {
    const { corpus, order } = this;
    const { run, batches, whole, records } = corpus;
    const remove = (files: { path: string }[]): void =>
      run.scratch.remove(files.map(({ path }) => path));
    const scope = this.#scope = new DisposableStack();
    if (contents !== whole) scope.defer(() => remove(contents.parts));
    const index = await loadIndex(run, scope, contents, largestBatch(batches));
    const view = { ...corpus, index, ordered: batches };
    if (order === "input") return { ...view, sifter: records && new Sifter(corpus, contents) };

    // The sort needs the room in scratch.
    if (records && (contents === whole || !this.isSearch)) {
      remove(records);
      corpus.records = undefined;
    }
    const noting = { ...notingOf(order, index.abundances), over: [UNDECIDED] };
    const ordered = await sortBatches(view, batches, noting);
    scope.defer(() => remove(ordered));
    return { ...view, ordered };
  }

  /** Frees the view. */
  [Symbol.dispose](): void {
    this.#view = undefined;
    this.#scope.dispose();
  }
}
