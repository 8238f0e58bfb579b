// What `normalize`'s options ask of the engine, and the report on it. The stages share this.
import type { KmerShape } from "../kmer/kernels.ts";
import { DEFAULT_METHOD, METHODS } from "../normalize/catalog.ts";
import { parseTarget } from "../normalize/choose/target.ts";
import type { Method, Reading } from "../normalize/method.ts";
import type { Outcome } from "../normalize/reduce.ts";
import type { SelectionPlan } from "../normalize/selection.ts";
import type { ReadSet } from "../input/inputs.ts";
import type { PackSettings } from "../input/packing/packer.ts";
import { buildReport } from "../report/build.ts";
import { commandLine } from "../report/command_line.ts";
import type { Report, Usage } from "../report/report.ts";
import { usageError } from "../runtime/errors.ts";
import { flagOf } from "../runtime/option_kinds.ts";
import type { NormalizeOptions } from "./normalize.ts";
import { effectiveParameters, parametersFor } from "./parameters.ts";

export type RecipeOptions = Omit<NormalizeOptions, "inputs">;

export interface Recipe extends Pick<Reading, "order" | "sketch"> {
  name: string;
  plan: SelectionPlan;
  reading: PackSettings;
  hasOrphans: boolean;
}

/** `standIn` replaces the table's method of this name. */
export function recipeFor(options: RecipeOptions, standIn?: Method): Recipe {
  const { method: name = DEFAULT_METHOD, phred, noNameCheck } = options;
  const method = standIn ?? METHODS[name];
  const parameters = parametersFor(name, options);
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const { order, minQuality = 0, doubting, sketch } = method.reading?.(parameters) ?? {};
  const quality = order === "quality" || doubting ? { phred, minQuality, doubting } : undefined;
  if (phred !== undefined && !quality) {
    throw usageError(
      "Cannot use --phred here: only --order quality and the methods winnow, rock and bbnorm look at qualities",
    );
  }
  const shape: KmerShape = {
    k: options.k ?? method.k,
    stranded: Boolean(method.stranded || options.stranded),
  };
  return {
    name,
    plan: { method, parameters, target },
    reading: { shape, quality, nameCheck: !noNameCheck, advises: true },
    order,
    sketch,
    hasOrphans: method.makesOrphans?.(parameters) ?? false,
  };
}

export function reportOn(
  { name, plan, reading }: Recipe,
  { phred, noNameCheck, compress, index, output, out1, out2, dropped }: RecipeOptions,
  sets: ReadSet[],
  outcome: Outcome,
  usage: Usage,
): Report {
  const used = {
    ...reading.shape,
    ...effectiveParameters(plan.method, outcome.selection.parameters),
  };
  const flags = {
    method: name,
    ...used,
    coverage: undefined,
    phred,
    noNameCheck,
    compress,
    index,
    output,
    out1,
    out2,
    dropped,
  };
  const command = commandLine(
    sets,
    Object.entries(flags).map(([option, value]) => [flagOf(option), value]),
  );
  return buildReport({ name, plan, reading, used, command, outcome, usage });
}
