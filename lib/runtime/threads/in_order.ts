import type { Engine } from "../run.ts";
import { clamp } from "../units.ts";
import { TASKS_PER_WORKER } from "./pool.ts";

/** A promise whose outcome can be looked at. */
interface Watched<T> {
  outcome?: { value: T } | { error: unknown };
}

/** Fewer tasks than this for each thread would leave some idle at the end. */
const LEAST_TASKS_PER_THREAD = 4;

/** Puts up to `most` items into one task, where a message for each would cost about as much as its work. */
export function inTasks<Item>(
  { pool }: Pick<Engine, "pool">,
  items: Item[],
  most: number,
): Item[][] {
  const size = clamp(Math.floor(items.length / pool.threads / LEAST_TASKS_PER_THREAD), 1, most);
  return Array.from(
    { length: Math.ceil(items.length / size) },
    (_, at) => items.slice(at * size, (at + 1) * size),
  );
}

/**
 * Starts work on several items at once and yields the results in the items' order. That order is
 * why neither output nor errors depend on the number of threads.
 *
 * `bytesOf` tells how much memory an item takes until its result has been used.
 */
export async function* inOrder<Item, Result>(
  run: Engine,
  items: Iterable<Item> | AsyncIterable<Item>,
  start: (item: Item) => Promise<Result>,
  bytesOf: (item: Item) => number = () => 0,
): AsyncGenerator<Result> {
  const maxItems = run.pool.threads === 1 ? 1 : run.pool.threads * (TASKS_PER_WORKER + 2);
  const maxBytes = run.heap.available / 3;
  const source = (async function* () {
    yield* items;
  })();
  const flight: { bytes: number; result: Watched<Result> }[] = [];
  let bytes = 0;
  let next: Watched<IteratorResult<Item>> | undefined;
  let hasEnded = false;

  let wake = (): void => {};
  function watch<T>(promise: Promise<T>): Watched<T> {
    const watched: Watched<T> = {};
    promise.then((value) => watched.outcome = { value }, (error) => watched.outcome = { error })
      .then(() => wake());
    return watched;
  }
  using _listener = run.onAbort(() => wake());

  while (!hasEnded || flight.length) {
    run.signal?.throwIfAborted();
    const oldest = flight[0]?.result.outcome;
    if (oldest) {
      if ("error" in oldest) throw oldest.error;
      yield oldest.value;
      bytes -= flight.shift()!.bytes;
    } else if (next?.outcome) {
      const { outcome } = next;
      next = undefined;
      if ("error" in outcome) {
        // It waits its turn: an earlier item may hold an earlier fault.
        flight.push({ bytes: 0, result: { outcome } });
        hasEnded = true;
      } else if (outcome.value.done) {
        hasEnded = true;
      } else {
        const item = outcome.value.value;
        flight.push({ bytes: bytesOf(item), result: watch(start(item)) });
        bytes += flight.at(-1)!.bytes;
      }
    } else if (!next && !hasEnded && flight.length < maxItems && bytes <= maxBytes) {
      next = watch(source.next());
    } else {
      await new Promise<void>((resolve) => wake = resolve);
    }
  }
}
