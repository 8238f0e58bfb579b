// Loops over all k-mers or all fragments. Every thread takes slices, and signals are heard between them.
import type { ArraySpec, ArraySpecs, Counters, Span } from "../memory/arrays.ts";
import type { Engine } from "../run.ts";
import { inOrder } from "./in_order.ts";
import { defineJob, type Job } from "./jobs.ts";

export interface Sweep<Result> {
  job: Job<unknown, Span, Result, void>;
  state: unknown;
}

/** `state` holds numbers and shared arrays. Slices start at multiples of 64, and may run at once. */
export function defineSweep<State, Result = void>(
  name: string,
  step: (state: State, from: number, to: number) => Result,
): (state: State) => Sweep<Result> {
  const job = defineJob(name, (state: unknown) => ({
    run: ({ from, to }: Span): Result => step(state as State, from, to),
  }));
  return (state) => ({ job, state });
}

/** Returns the slices' results, in order. */
export async function sweep<Result>(
  run: Engine,
  { from, to }: Span,
  { job, state }: Sweep<Result>,
  size: number = run.tuning.sliceItems,
): Promise<Result[]> {
  const slices = Array.from({ length: Math.ceil((to - from) / size) }, (_, at) => {
    return { from: from + at * size, to: Math.min(to, from + (at + 1) * size) };
  });
  const open = run.pool.open(job, () => state, slices.length);
  const results = await Array.fromAsync(inOrder(run, slices, open.run));
  await open.finish();
  return results;
}

/** For a second sweep over the span: by each slice's start, the sum of the results of those before it. */
export async function firstsOf(
  run: Engine,
  span: Span,
  counting: Sweep<number>,
  size: number = run.tuning.sliceItems,
): Promise<Map<number, number>> {
  let next = 0;
  const counts = await sweep(run, span, counting, size);
  return new Map(
    counts.map((count, at) => [span.from + at * size, (next += count) - count]),
  );
}

export const copy: (arrays: Record<"from" | "to", Counters | Int32Array>) => Sweep<void> =
  defineSweep(
    "copy",
    ({ from, to }, start, end) => to.set(from.subarray(start, end), start),
  );

export const clear: (array: Counters | Int32Array) => Sweep<void> = defineSweep(
  "clear",
  (array, from, to) => {
    array.fill(0, from, to);
  },
);

/** Zeroed. It lives as long as `scope`. */
export async function newArray<T>(
  run: Engine,
  scope: DisposableStack,
  spec: ArraySpec<T>,
  purpose: string,
): Promise<T> {
  const { array, isFresh } = run.heap.array(scope, spec, purpose);
  if (!isFresh) await sweep(run, spec, clear(array as Counters));
  return array;
}

export async function newArrays<Arrays>(
  run: Engine,
  scope: DisposableStack,
  specs: ArraySpecs<Arrays>,
  purpose: string,
): Promise<Arrays> {
  const arrays = {} as Arrays;
  for (const name in specs) arrays[name] = await newArray(run, scope, specs[name], purpose);
  return arrays;
}
