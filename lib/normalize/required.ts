// For `verify`: repeats a method's judgement of which k-mers have a quota.
import type { RequiredKmers } from "../../partition/required.ts";
import type { SlotSet } from "../index/slot_set.ts";
import type { ReadSet } from "../input/inputs.ts";
import type { PackSettings } from "../input/packing/packer.ts";
import type { Run } from "../runtime/run.ts";
import { Planner } from "./focus/planner.ts";
import { largestBatch } from "./order/order.ts";
import { countCorpus } from "./passes/corpus.ts";
import { Passes } from "./passes/passes.ts";

/** The result lives as long as the run. */
export async function findRequired(
  run: Run,
  sets: ReadSet[],
  reading: PackSettings,
  judge: (passes: Passes) => Promise<SlotSet>,
): Promise<RequiredKmers> {
  const planner = run.resources.use(new Planner(await countCorpus(run, sets, reading)));
  const view = await planner.viewFor(undefined);
  const { index: { partitions, shards }, batches } = view;
  const slots = await judge(run.resources.use(new Passes(view)));
  run.scratch.remove(batches.map(({ path }) => path));
  return { index: { partitions, shards }, slots, largestBatch: largestBatch(batches) };
}
