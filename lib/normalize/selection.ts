// Runs a method over counted reads, first choosing the parameters that were left to the data.
import { searchTarget, type Target } from "./choose/target.ts";
import { findValley, type Valley } from "./choose/valley.ts";
import type { Findings, Method, Parameters } from "./method.ts";
import { countKept, KEPT_MARKS, NO_KMERS, UNDECIDED } from "./passes/marks.ts";
import { type Corpus, Passes } from "./passes/passes.ts";
import { visitBatches } from "./passes/visit.ts";

export interface SelectionPlan {
  method: Method;
  parameters: Parameters;
  target: Target | undefined;
}

export interface Selection {
  /** As they were finally used. */
  parameters: Parameters;
  findings: Findings;
  valley?: Valley;
  /** The parameter that was searched for. */
  searched?: string;
}

async function selectOnce(
  corpus: Corpus,
  method: Method,
  parameters: Parameters,
): Promise<Findings> {
  const { marks } = corpus.verdicts;
  // Sorting by abundance has left out fragments without k-mers, so their marks must stay.
  for (let id = 0; id < marks.length; id++) if (marks[id] !== NO_KMERS) marks[id] = UNDECIDED;
  using passes = new Passes(corpus);
  return await method.select(passes, parameters) ?? {};
}

async function keptBases(corpus: Corpus): Promise<number> {
  let bases = 0;
  await visitBatches(corpus, "select", corpus.batches, {
    over: KEPT_MARKS,
    partitionLimit: 0,
    decide: (fragment) => void (bases += fragment.bases(0) + fragment.bases(1)),
  });
  return bases;
}

export async function select(corpus: Corpus, plan: SelectionPlan): Promise<Selection> {
  const { method, target } = plan;
  const { totals, index: { spectrum }, shape: { k } } = corpus;
  const valley = findValley(spectrum);
  const parameters = {
    ...plan.parameters,
    ...method.fit?.(plan.parameters, { k, totals, valley }),
  };
  if (!target) {
    return { parameters, valley, findings: await selectOnce(corpus, method, parameters) };
  }

  const dial = method.dial(parameters);
  let findings: Findings = {};
  await searchTarget({
    dial,
    highestAbundance: spectrum.at(-1)?.[0] ?? 0,
    start: parameters[dial.option] as number,
    wanted: target.unit === "percent" ? totals.fragments * target.amount / 100 : target.amount,
    unit: target.unit === "bases" ? "bases" : "fragments",
    async sizeAt(value: number): Promise<number> {
      parameters[dial.option] = value;
      findings = await selectOnce(corpus, method, parameters);
      return target.unit === "bases" ? await keptBases(corpus) : countKept(corpus.verdicts.marks);
    },
  });
  return { parameters, valley, findings, searched: dial.option };
}
