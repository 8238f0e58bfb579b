// Runs a method over counted reads, first choosing the parameters that were left to the data.
import { highestAbundance } from "../../index/spectrum.ts";
import type { ReadTotals } from "../../input/packing/totals.ts";
import type { Engine } from "../../runtime/run.ts";
import { largest, sum } from "../../runtime/units.ts";
import { type Search, searchTarget, type Target, wantedOf } from "../choose/target.ts";
import { findValley, type Valley } from "../choose/valley.ts";
import type { Findings, Parameters, Recipe } from "../method.ts";
import { changeMarks, type Corpus, type Counted, countMarks } from "../passes/corpus.ts";
import { KEPT, SMALL_ISLAND } from "../passes/marks.ts";
import { visitBatches } from "../passes/visit.ts";
import type { InView } from "./narrow.ts";
import { Selector } from "./selector.ts";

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
  await changeMarks(corpus, (mark) => mark === SMALL_ISLAND ? mark : KEPT);
  const findings = { quotasMet: method.quotas !== undefined, losesOnlyErrors: true };
  const view = { ...corpus.whole, batches: corpus.batches };
  return { parameters, valley, findings, keepsAll: true, view };
}

async function selectWith(
  selector: Selector,
  parameters: Parameters,
): Promise<Pick<Selection, "findings"> & { view: InView }> {
  const { method } = selector.memory.recipe;
  const { result, view } = await selector
    .apply(parameters, (passes, arrays) => method.select(passes, parameters, arrays));
  return { findings: result ?? {}, view };
}

function keptAmount(corpus: Corpus, { unit }: Target): Promise<number> {
  return unit === "bases" ? keptBases(corpus) : keptFragments(corpus);
}

function goalOf(target: Target, totals: ReadTotals): Pick<Search, "wanted" | "unit"> {
  return {
    wanted: wantedOf(target, totals),
    unit: target.unit === "bases" ? "bases" : "fragments",
  };
}

/** `view` is that in which the selection was made. */
export async function applyMethod(selector: Selector): Promise<Selection & { view: InView }> {
  const { corpus, memory: { recipe: { method, target } } } = selector;
  const { parameters, valley } = fitted(selector);
  if (!target) return { parameters, valley, ...await selectWith(selector, parameters) };

  const sizeOption = method.sizeOption!(parameters);
  let last: Awaited<ReturnType<typeof selectWith>> | undefined;
  await searchTarget({
    ...goalOf(target, corpus.totals),
    sizeOption,
    highestAbundance: highestAbundance(corpus.whole.spectrum),
    start: parameters[sizeOption.option] as number,
    async sizeAt(value: number): Promise<number> {
      parameters[sizeOption.option] = value;
      last = await selectWith(selector, parameters);
      return await keptAmount(corpus, target);
    },
  });
  return { parameters, valley, searched: sizeOption.option, ...last! };
}

/**
 * The one parameter at which reads that were counted apart meet their target between them. Only one part is
 * in memory at a time, so no selection is left.
 */
export async function searchTogether(
  run: Engine,
  parts: { counted: Counted; recipe: Recipe }[],
  target: Target,
  totals: ReadTotals,
): Promise<Parameters> {
  const [{ recipe: { parameters } }] = parts;
  const options = parts.map(({ recipe: { method } }) => method.sizeOption!(parameters));
  const [{ option }] = options;
  const value = await searchTarget({
    ...goalOf(target, totals),
    sizeOption: { ...options[0], depthPerCopy: largest(options, (own) => own.depthPerCopy ?? 1) },
    highestAbundance: largest(parts, ({ counted }) => highestAbundance(counted.whole.spectrum)),
    start: parameters[option] as number,
    async sizeAt(value: number): Promise<number> {
      let size = 0;
      for (const { counted, recipe } of parts) {
        using scope = new DisposableStack();
        using selector = await Selector.open(run, scope, counted, recipe);
        await selectWith(selector, { ...fitted(selector).parameters, [option]: value });
        size += await keptAmount(selector.corpus, target);
      }
      return size;
    },
  });
  return { [option]: value };
}
