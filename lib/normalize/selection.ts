// Runs a method over counted reads, first choosing the parameters that were left to the data.
import { highestAbundance } from "../index/spectrum.ts";
import { searchTarget, type Target } from "./choose/target.ts";
import { findValley, type Valley } from "./choose/valley.ts";
import type { Planner } from "./focus/planner.ts";
import type { Findings, Method, Parameters } from "./method.ts";
import { countKept, KEPT } from "./passes/marks.ts";
import { Passes, type View } from "./passes/passes.ts";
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

/** A selection, and the view in which it was made. */
export interface Selected {
  selection: Selection;
  view: View;
}

async function keptBases(view: View): Promise<number> {
  let bases = 0;
  await visitBatches(view, "select", view.batches, {
    partitionLimit: 0,
    decide(fragment): void {
      if (fragment.mark & KEPT) bases += fragment.bases(0) + fragment.bases(1);
    },
  });
  return bases;
}

export async function select(
  planner: Planner,
  plan: SelectionPlan,
): Promise<Selected> {
  const { method, target } = plan;
  const { totals, whole: { spectrum }, shape: { k }, verdicts } = planner.corpus;
  const valley = findValley(spectrum);
  const parameters = {
    ...plan.parameters,
    ...method.fit?.(plan.parameters, { k, totals, valley }),
  };
  async function selectOnce(searched?: string): Promise<Selected> {
    const view = await planner.viewFor(method.focus?.(parameters));
    using passes = new Passes(view);
    const findings = await method.select(passes, parameters) ?? {};
    return { selection: { parameters, valley, findings, searched }, view };
  }
  if (!target) return await selectOnce();

  const sizeOption = method.sizeOption(parameters);
  let last: Selected | undefined;
  await searchTarget({
    sizeOption,
    highestAbundance: highestAbundance(spectrum),
    start: parameters[sizeOption.option] as number,
    wanted: target.unit === "percent" ? totals.fragments * target.amount / 100 : target.amount,
    unit: target.unit === "bases" ? "bases" : "fragments",
    async sizeAt(value: number): Promise<number> {
      parameters[sizeOption.option] = value;
      last = await selectOnce(sizeOption.option);
      return target.unit === "bases" ? await keptBases(last.view) : countKept(verdicts.marks);
    },
  });
  return last!;
}
