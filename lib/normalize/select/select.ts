// Runs a method over counted reads, first choosing the parameters that were left to the data.
import { highestAbundance } from "../../index/spectrum.ts";
import { sum } from "../../runtime/units.ts";
import { searchTarget, wantedOf } from "../choose/target.ts";
import { findValley, type Valley } from "../choose/valley.ts";
import type { Findings, Parameters } from "../method.ts";
import { changeMarks, type Corpus, countMarks } from "../passes/corpus.ts";
import { KEPT } from "../passes/marks.ts";
import { visitBatches } from "../passes/visit.ts";
import type { InView } from "./narrow.ts";
import type { Selector } from "./selector.ts";

export interface Selection {
  /** As they were finally used. */
  parameters: Parameters;
  findings: Findings;
  valley?: Valley;
  /** The parameter that was searched for. */
  searched?: string;
  /** Set if the sample is no larger than the target, so that the method did not run. */
  keepsAll?: boolean;
}

async function keptBases(corpus: Corpus): Promise<number> {
  let bases = 0;
  await visitBatches(corpus, undefined, "select", corpus.batches, {
    decide(fragment): void {
      if (fragment.mark & KEPT) bases += fragment.bases(0) + fragment.bases(1);
    },
  });
  return bases;
}

async function keptFragments(corpus: Corpus): Promise<number> {
  return sum((await countMarks(corpus)).entries(), ([mark, count]) => mark & KEPT ? count : 0);
}

function fitted(
  { corpus, memory: { recipe } }: Selector,
): Pick<Selection, "parameters" | "valley"> {
  const { totals, whole: { spectrum }, shape: { k } } = corpus;
  const valley = findValley(spectrum);
  const given = recipe.parameters;
  return { parameters: { ...given, ...recipe.method.fit?.(given, { k, totals, valley }) }, valley };
}

/** In place of `applyMethod`. The option that a search would have set has no value. */
export async function keepAll(selector: Selector): Promise<Selection & { view: InView }> {
  const { corpus, memory: { recipe: { method } } } = selector;
  const { parameters, valley } = fitted(selector);
  parameters[method.sizeOption!(parameters).option] = undefined;
  await changeMarks(corpus, () => KEPT);
  const findings = { quotasMet: method.quotas !== undefined, losesOnlyErrors: true, lost: 0 };
  const view = { ...corpus.whole, batches: corpus.batches };
  return { parameters, valley, findings, keepsAll: true, view };
}

/** `view` is that in which the selection was made. */
export async function applyMethod(selector: Selector): Promise<Selection & { view: InView }> {
  const { corpus, memory: { recipe: { method, target } } } = selector;
  const { totals, whole: { spectrum } } = corpus;
  const { parameters, valley } = fitted(selector);
  async function selectOnce(searched?: string): Promise<Selection & { view: InView }> {
    const { result, view } = await selector
      .apply(parameters, (passes, arrays) => method.select(passes, parameters, arrays));
    return { parameters, valley, findings: result ?? {}, searched, view };
  }
  if (!target) return await selectOnce();

  const sizeOption = method.sizeOption!(parameters);
  let last: Awaited<ReturnType<typeof selectOnce>> | undefined;
  await searchTarget({
    sizeOption,
    highestAbundance: highestAbundance(spectrum),
    start: parameters[sizeOption.option] as number,
    wanted: wantedOf(target, totals),
    unit: target.unit === "bases" ? "bases" : "fragments",
    async sizeAt(value: number): Promise<number> {
      parameters[sizeOption.option] = value;
      last = await selectOnce(sizeOption.option);
      return target.unit === "bases" ? await keptBases(corpus) : await keptFragments(corpus);
    },
  });
  return last!;
}
