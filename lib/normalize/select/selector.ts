// Gets a rule what it needs: fresh marks, an index in memory, the reads in its order, and its arrays.
import { loadCounts, slotsOf } from "../../index/counts.ts";
import { scaled } from "../../runtime/memory/arrays.ts";
import { type BitSet, bitSetSpec } from "../../runtime/memory/bits.ts";
import type { Engine } from "../../runtime/run.ts";
import { clear, copy, newArray, newArrays, sweep } from "../../runtime/threads/sweep.ts";
import type { Parameters, Recipe, Trust } from "../method.ts";
import { changeMarks, type Corpus, corpusOf, type Counted } from "../passes/corpus.ts";
import { NO_KMERS, SMALL_ISLAND, UNDECIDED } from "../passes/marks.ts";
import { inVisitOrder } from "../passes/order.ts";
import { Passes } from "../passes/passes.ts";
import { defineSurvey } from "../passes/survey.ts";
import { type StoredBatch, visitBatches } from "../passes/visit.ts";
import { SelectionMemory } from "./memory.ts";
import { foregoneOf, type InView, narrow, savesTime } from "./narrow.ts";
import { indexOfSize } from "./refuse_early.ts";
import { widenTrust } from "./widen.ts";

const findEmpty = defineSurvey("no k-mers", ({ kmers }) => kmers ? UNDECIDED : NO_KMERS);

export class Selector implements Disposable {
  /** What the last rule left: its arrays, and any narrowed index in scratch. */
  #last = new DisposableStack();
  /** With the whole index, one sorting serves every try of a search. */
  #sorted: StoredBatch[] | undefined;
  readonly #scope = new DisposableStack();

  private constructor(
    readonly corpus: Corpus,
    readonly memory: SelectionMemory,
    /** In a run that corrects: a set of the whole index's slots, for `trustAll` to fill. */
    readonly trusted: BitSet | undefined,
  ) {}

  /** The marks last until `scope` ends. Those of the small islands are set here, and never change. */
  static async open(
    run: Engine,
    scope: DisposableStack,
    counted: Counted,
    recipe: Recipe,
  ): Promise<Selector> {
    const memory = new SelectionMemory(run, counted, recipe);
    memory.expect(counted.whole, recipe.parameters);
    const purpose = "a mark for each fragment";
    const verdicts = await newArrays(run, scope, memory.verdictSpecs, purpose);
    const spec = bitSetSpec(slotsOf(run, counted.whole.parts));
    const trusted = recipe.correction &&
      await newArray(run, scope, spec, "a bit for each k-mer");
    const corpus = corpusOf(run, counted, verdicts);
    const { dropped } = counted;
    if (dropped) await sweep(run, corpus.ids, copy({ from: dropped.marks, to: verdicts.marks }));
    return new Selector(corpus, memory, trusted);
  }

  /** With the same marks and the same set. */
  onlyJudging(): Selector {
    return new Selector(this.corpus, this.memory.onlyJudging(), this.trusted);
  }

  /** Takes the judgement that the last step made of this view. */
  trustAll({ trusted }: Trust, { keptCopies }: InView): Promise<void> {
    const { run, whole: { parts } } = this.corpus;
    const judged = { trusted, isNarrowed: keptCopies !== undefined };
    return widenTrust(run, slotsOf(run, parts), this.trusted!, judged);
  }

  /** Runs a step of the method. What it returns stays valid until the next call. */
  async apply<Result>(
    rule: Parameters,
    step: (passes: Passes, arrays: Record<string, unknown>) => Promise<Result>,
  ): Promise<{ result: Result; view: InView }> {
    const { corpus, memory } = this;
    const { run } = corpus;
    const { method, order = "input" } = memory.recipe;
    this.#last.dispose();
    this.#last = new DisposableStack();
    await this.#forgetDecisions();
    const view = await this.#chooseView(rule);
    const specs = method.arrays(rule, memory.sizesFor(view.spectrum));
    const arrays = await newArrays(run, this.#last, specs, "the counters");
    using scope = new DisposableStack();
    const index = { ...await loadCounts(run, scope, view.parts), keptCopies: view.keptCopies };
    const ordered = view.keptCopies
      ? await inVisitOrder(corpus, scope, index, view.batches, order)
      : this.#sorted ??= await inVisitOrder(corpus, this.#scope, index, view.batches, order);
    const passes = scope.use(new Passes(corpus, view.spectrum, index, ordered));
    return { result: await step(passes, arrays), view };
  }

  async #forgetDecisions(): Promise<void> {
    const { corpus } = this;
    const { run, ids, batches, verdicts: { trims } } = corpus;
    await changeMarks(corpus, (mark) => mark === SMALL_ISLAND ? mark : UNDECIDED);
    if (trims) await sweep(run, scaled(ids, 2), clear(trims));
    const withEmpty = batches.filter((batch) => batch.hasEmptyFragment);
    if (!withEmpty.length) return;
    const pass = { over: [UNDECIDED], survey: findEmpty() };
    await visitBatches(corpus, undefined, "select", withEmpty, pass);
  }

  /** The choice changes time and memory, never a result. */
  async #chooseView(rule: Parameters): Promise<InView> {
    const { corpus, memory } = this;
    const { whole, run: { tuning } } = corpus;
    const { method, target } = memory.recipe;
    memory.expect(whole, rule);
    const foregone = foregoneOf(method, rule);
    const wholeFits = memory.fits(whole, rule);
    // A search's tries would each have an index of another size, and leave gaps in memory.
    const narrows = foregone &&
      (tuning.sifts ?? (!wholeFits || (!target && savesTime(corpus, foregone))));
    if (narrows) {
      const membersTo = method.judges ? this.trusted : undefined;
      const narrowed = { ...await narrow(corpus, this.#last, foregone, membersTo), narrows: whole };
      const isSmaller = !target && memory.needed(narrowed, rule) < memory.needed(whole, rule);
      if (isSmaller) memory.expect(narrowed, rule);
      if (memory.fits(narrowed, rule)) {
        memory.reserveLongReads(narrowed);
        return await narrowed.renumber();
      }
      if (isSmaller) {
        throw memory.refusal(narrowed, rule, `${indexOfSize(narrowed)} from deep reads`);
      }
      this.#last.dispose();
      this.#last = new DisposableStack();
      await this.#forgetDecisions();
    }
    if (!wholeFits) throw memory.refusal(whole, rule, indexOfSize(whole));
    memory.reserveLongReads(whole);
    return { ...whole, batches: corpus.batches };
  }

  [Symbol.dispose](): void {
    this.#last.dispose();
    this.#scope.dispose();
  }
}
