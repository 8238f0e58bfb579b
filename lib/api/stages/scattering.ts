// The first stage: one input to a folder of partitions, and for `pack` also of packed reads.
import { scatter } from "../../../partition/scatter.ts";
import type { Placing, Scattered } from "../../../partition/scattering.ts";
import { DEFAULT_PARTITIONS } from "../../../partition/scatterer.ts";
import { filesOf, probeFiles, type ReadSet } from "../../input/inputs.ts";
import { decideLayouts, previewSets } from "../../input/layout/decide.ts";
import { pack } from "../../normalize/steps.ts";
import type { Usage } from "../../report/report.ts";
import { usageError } from "../../runtime/errors.ts";
import type { Run } from "../../runtime/run.ts";
import { join } from "../../std.ts";
import { type CountOptions, decideForCounting, READING_OPTIONS, readingOf } from "../count.ts";
import { findInputs } from "../find_inputs.ts";
import { NORMALIZE_OPTIONS } from "../normalize.ts";
import { checkOptions } from "../options.ts";
import { type NormalizeOptions, recipeFor } from "../recipe.ts";
import { openRunOn, type RunOptions, usageOf } from "../session.ts";
import { type Manifest, MANIFEST_NAME, withPaths, writeManifest } from "./manifest.ts";
import { saveSet } from "./saved_sets.ts";

export const SCATTER_OPTIONS: string[] = [...READING_OPTIONS, "output", "partitions"];

/** Those that later stages get from the manifest. */
const RECIPE_OPTIONS = NORMALIZE_OPTIONS.filter((name) =>
  !["output", "out1", "out2", "index", "carry"].includes(name)
);

export const PACK_OPTIONS: string[] = [...RECIPE_OPTIONS, "carry", "output", "partitions"];

interface Destination {
  output: string;
  partitions?: number;
}

type Step = (
  run: Run,
  placing: Pick<Placing, "partitions" | "pathFor">,
) => Promise<Scattered>;

async function scatterInto(
  options: RunOptions & Destination,
  sets: ReadSet[],
  step: Step,
  packedOf?: () => Manifest["packed"],
): Promise<Usage> {
  const { output, partitions = DEFAULT_PARTITIONS } = options;
  using run = openRunOn(options, sets);
  const manifestOutput = run.outputs.claim(join(output, MANIFEST_NAME));
  await probeFiles(run, sets);
  const finalPaths = new Map<string, string>();
  const scattered = await step(run, {
    partitions,
    pathFor(kind, thread) {
      const name = `${kind === "reads" ? kind : "thread"}-${thread}.bin`;
      const { path, partialPath } = run.outputs.claim(join(output, name));
      finalPaths.set(partialPath!, path);
      return partialPath!;
    },
  });
  const manifest = { ...scattered, packed: packedOf?.() };
  writeManifest(manifestOutput, withPaths(manifest, (path) => finalPaths.get(path)!));
  await run.commit();
  return usageOf(run);
}

export function scatterStage(options: CountOptions & Destination): Promise<Usage> {
  checkOptions(options, SCATTER_OPTIONS, ["k", "output"]);
  const reading = readingOf(options);
  const { sets } = findInputs(options.inputs);
  const step: Step = async (run, placing) =>
    await scatter(run, await decideForCounting(run, sets, reading), { ...reading, ...placing });
  return scatterInto(options, sets, step);
}

export function packStage(options: NormalizeOptions & Destination): Promise<Usage> {
  checkOptions(options, PACK_OPTIONS, ["output"]);
  const recipe = recipeFor(options);
  if (recipe.sketch) throw usageError("Cannot use --sketch in stages: it makes a single pass");
  const { sets: given, loose } = findInputs(options.inputs, { carry: options.carry });
  const all = [...given, ...loose];
  const pipe = filesOf(all).find((file) => !file.name);
  if (pipe) {
    throw usageError(`Cannot pack ${pipe.label}: a later stage must read it again, so give a file`);
  }
  let sets: ReadSet[];
  const step: Step = async (run, placing) => {
    // With every preview saved, `stage select` can tell if mates or index reads were packed apart.
    await previewSets(run, given);
    const { nameCheck } = recipe.reading;
    sets = await decideLayouts(run, given, { findsMates: true, nameCheck, loose });
    return await pack(run, sets, recipe, placing);
  };
  return scatterInto(options, all, step, () => ({
    id: crypto.randomUUID(),
    options: Object.fromEntries(
      Object.entries(options).filter(([name]) => RECIPE_OPTIONS.includes(name)),
    ),
    sets: sets.map(saveSet),
  }));
}
