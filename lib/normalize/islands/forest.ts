// Which fragments are in one island: a union-find forest that all threads change at once. Its shape depends
// on timing, but its trees do not. Fragments are numbered from 1 here, so that 0 can stand for none.
import { arraySpec, type ArraySpecs, type Span } from "../../runtime/memory/arrays.ts";
import { inWindow, setValue, valueAt, windowAt } from "../../runtime/memory/far_index.ts";
import { defineSweep, type Sweep } from "../../runtime/threads/sweep.ts";

export interface Forest {
  /** A root has none. */
  parents: Uint32Array;
  /** The k-mers that each fragment adds to its island. After `sumSizes`, a root has those of the island. */
  sizes: Uint32Array;
}

export const MOST_FRAGMENTS: number = 2 ** 32 - 1;

/** A sum stops growing here, so that 64 threads cannot make it overflow. */
const LARGEST_SIZE = 2 ** 24;

export function numbersOf(ids: Span): Span {
  return { from: 1, to: ids.to - ids.from + 1 };
}

export function forestSpecs(ids: Span): ArraySpecs<Forest> {
  const spec = arraySpec(Uint32Array, numbersOf(ids));
  return { parents: spec, sizes: spec };
}

/** It halves the path. Threads may overwrite each other, since any ancestor will do for a parent. */
export function rootOf(parents: Uint32Array, fragment: number): number {
  for (let parent; (parent = valueAt(parents, fragment));) {
    const next = valueAt(parents, parent);
    if (!next) return parent;
    setValue(parents, fragment, next);
    fragment = next;
  }
  return fragment;
}

/** The higher root goes under the lower, so no circle can form. */
export function unite(parents: Uint32Array, one: number, other: number): void {
  while ((one = rootOf(parents, one)) !== (other = rootOf(parents, other))) {
    const higher = Math.max(one, other);
    const window = windowAt(parents, higher);
    if (!Atomics.compareExchange(window, inWindow(higher), 0, Math.min(one, other))) return;
  }
}

export const sumSizes: (forest: Forest) => Sweep<void> = defineSweep(
  "islands: sizes",
  ({ parents, sizes }, from, to) => {
    for (let fragment = from; fragment < to; fragment++) {
      const root = rootOf(parents, fragment);
      if (root === fragment || valueAt(sizes, root) >= LARGEST_SIZE) continue;
      const own = Math.min(LARGEST_SIZE, valueAt(sizes, fragment));
      Atomics.add(windowAt(sizes, root), inWindow(root), own);
    }
  },
);
