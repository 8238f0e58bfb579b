// `diginorm` for khmer's drop-in, with counts that start at those of a countgraph, or end up in one.
import type { Counters } from "../../../../runtime/memory/arrays.ts";
import { setValue, valueAt } from "../../../../runtime/memory/far_index.ts";
import type { Run } from "../../../../runtime/run.ts";
import { formatShare } from "../../../../runtime/units.ts";
import type { Method } from "../../../../normalize/method.ts";
import { diginorm } from "../../../../normalize/methods/diginorm.ts";
import { KEPT, UNDECIDED } from "../../../../normalize/passes/marks.ts";
import type { Passes } from "../../../../normalize/passes/passes.ts";
import { defineSurvey } from "../../../../normalize/passes/survey.ts";
import { cellsForRate } from "../../../../normalize/sketch/count_min.ts";
import { type Countgraph, KmerCursor } from "./countgraph.ts";
import {
  addLargeCount,
  cellsInUse,
  graphBytes,
  loadGraph,
  newTable,
  type StoredGraph,
} from "./file.ts";

export interface GraphPlan {
  k: number;
  /** The file to start from, or the sizes of empty tables. */
  start: string | number[];
  isSaved: boolean;
}

/** Above this chance that a count is too high, khmer's filters let many errors through. */
const MAX_GOOD_RATE = 0.1;
const SUGGESTED_RATE = 0.01;

/** Threads that meet the same k-mer write the same count. */
const startCounts = defineSurvey(
  "countgraph: start counts",
  (fragment, { graph, counts, depth }: { graph: Countgraph; counts: Counters; depth: number }) => {
    const cursor = new KmerCursor(graph);
    const { slots } = fragment;
    for (let mate = 0; mate < fragment.mates; mate++) {
      cursor.start(fragment.letters(mate));
      for (let at = fragment.startOf(mate); at < fragment.endOf(mate); at++) {
        cursor.advance();
        if (!valueAt(counts, slots[at])) {
          setValue(counts, slots[at], Math.min(depth, cursor.count()));
        }
      }
    }
    return UNDECIDED;
  },
);

/** In order, as khmer does: which copies go to the large counts depends on it. */
function addKept(run: Run, passes: Passes, graph: StoredGraph): Promise<void> {
  const cursor = new KmerCursor(graph);
  return passes.visit({
    over: [KEPT],
    needsSlots: false,
    decide(fragment): void {
      for (let mate = 0; mate < fragment.mates; mate++) {
        cursor.start(fragment.letters(mate));
        for (let left = fragment.kmersOf(mate); left; left--) {
          cursor.advance();
          if (cursor.add() || !graph.largeCounts) continue;
          const kmer = BigInt(cursor.high) << 32n | BigInt(cursor.low);
          addLargeCount(run, graph.largeCounts, kmer);
        }
      }
    },
  });
}

/** Every read must have only bases, as khmer's dialect makes them. */
export class GraphRun {
  #graph: StoredGraph | undefined;
  #run: Run | undefined;
  #cellsInUse = 0;

  constructor(readonly plan: GraphPlan) {}

  /** Before the count, so that a damaged file or too little memory is found early. */
  async start(run: Run): Promise<void> {
    const { k, start, isSaved } = this.plan;
    this.#run = run;
    if (typeof start === "string") this.#graph = await loadGraph(run, start, isSaved);
    else this.#graph = { k, tables: await Array.fromAsync(start, (size) => newTable(run, size)) };
  }

  /** Every fragment must be seen with its k-mers, so none is foregone. */
  readonly method: Method = {
    ...diginorm,
    foregone: undefined,
    select: async (passes, rule, { counts }: { counts: Counters }) => {
      const { k, tables } = this.#graph!;
      const isLoaded = typeof this.plan.start === "string";
      if (isLoaded) {
        const survey = startCounts({ graph: { k, tables }, counts, depth: rule.depth as number });
        await passes.visit({ over: [UNDECIDED], counters: counts, survey });
      }
      const findings = await diginorm.select(passes, rule as never, { counts });
      if (this.plan.isSaved) await addKept(this.#run!, passes, this.#graph!);
      await this.#checkCrowding(this.#run!);
      // Counts that did not start at 0 do not tell which k-mers are in no kept read.
      return isLoaded ? {} : findings;
    },
  };

  async #checkCrowding(run: Run): Promise<void> {
    const { tables } = this.#graph!;
    const [{ length: cells }] = tables;
    this.#cellsInUse = await cellsInUse(run, this.#graph!);
    const share = this.#cellsInUse / cells;
    const rate = share ** tables.length;
    if (rate <= MAX_GOOD_RATE) return;
    const kmers = -cells * Math.log1p(-Math.min(share, 1 - 1 / cells));
    const megabytes = Math.ceil(cellsForRate(kmers, SUGGESTED_RATE) / 1e6);
    run.warnings.push(
      `The countgraph is crowded: about ${
        formatShare(rate, 1)
      } of its counts are too high; make it with -M ${megabytes}M or more`,
    );
  }

  bytes(): Iterable<Uint8Array> {
    return graphBytes(this.#graph!, this.#cellsInUse);
  }
}
