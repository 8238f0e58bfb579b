// For indexes that may pass 2^31. V8's middle compiler gives up on each such index and starts again, without
// end, which makes an access fifty times as slow. So they go through windows on the array.
import type { Counters } from "./arrays.ts";

/** Not exported: V8 takes no export for a constant, and would divide by it. */
const WINDOW = 2 ** 30;
/** What a window has of the next. */
const OVERLAP = 64;

/** They are kept on the array itself: a WeakMap would cost more than the access. */
const WINDOWS: unique symbol = Symbol("windows");

type Numbers = Counters | Int32Array;
type Windowed = Numbers & { [WINDOWS]?: Numbers[] };

function windowsOf(array: Numbers): Numbers[] {
  return Array.from(
    { length: Math.ceil(array.length / WINDOW) },
    (_, at) => array.subarray(at * WINDOW, (at + 1) * WINDOW + OVERLAP),
  );
}

/** It has this element, and some that follow, from `inWindow` on. */
export function windowAt(array: Windowed, index: number): Numbers {
  if (index < WINDOW) return array;
  return (array[WINDOWS] ??= windowsOf(array))[Math.floor(index / WINDOW)];
}

/** The same windows on an array's bytes. The last also reaches past the array's end, as vectors do. */
export function viewsOn({ buffer, byteOffset, byteLength }: ArrayBufferView): DataView[] {
  return Array.from({ length: Math.ceil(byteLength / WINDOW) }, (_, at) => {
    const bytes = Math.min(WINDOW, byteLength - at * WINDOW) + OVERLAP;
    return new DataView(buffer, byteOffset + at * WINDOW, bytes);
  });
}

export function viewAt(views: DataView[], offset: number): DataView {
  return views[Math.floor(offset / WINDOW)];
}

export function inWindow(index: number): number {
  return index & WINDOW - 1;
}

export function valueAt(array: Counters, index: number): number {
  return index < WINDOW ? array[index] : windowAt(array, index)[inWindow(index)];
}

export function setValue(array: Counters, index: number, value: number): void {
  if (index < WINDOW) array[index] = value;
  else windowAt(array, index)[inWindow(index)] = value;
}
