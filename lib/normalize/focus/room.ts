// Whether an index will fit into memory beside a method's counters.
import { LOADED_BYTES_PER_KEY } from "../../index/load.ts";
import type { Run } from "../../runtime/run.ts";
import { formatCount, MIB } from "../../runtime/units.ts";

/** The index, a counter, and a bit or so. */
const BYTES_PER_KEY = LOADED_BYTES_PER_KEY + 1 + 0.15;
const BUFFER_BYTES = 16 * MIB;
/** An estimate from this share of the partitions, less this margin, is taken as certain. */
const MIN_SHARE_COUNTED = 1 / 8;
const ESTIMATE_MARGIN = 1.25;

export function wholeBytes(keys: number): number {
  return keys * BYTES_PER_KEY + BUFFER_BYTES;
}

/** Each key also has its supply. */
export function focusBytes(keys: number): number {
  return wholeBytes(keys) + keys;
}

/** Hears the count's progress, and fails as soon as the whole index is known not to fit. */
export function wholeCheck(run: Run): (keys: number, share: number) => void {
  const room = run.heap.free;
  let last = { keys: 0, share: 0 };
  // The median partition is not misled by one that holds most of the k-mers.
  const rates: number[] = [];
  return (keys, share) => {
    rates.push((keys - last.keys) / (share - last.share));
    const isCheckpoint = share >= MIN_SHARE_COUNTED && last.share < MIN_SHARE_COUNTED;
    last = { keys, share };
    const typical = isCheckpoint
      ? rates.toSorted((a, b) => a - b)[rates.length >> 1] / ESTIMATE_MARGIN
      : 0;
    if (wholeBytes(Math.max(keys, typical)) <= room) return;
    const estimate = share < 1 ? keys / share * 1.05 : keys;
    const size = `${share < 1 ? "about " : ""}${formatCount(estimate)} k-mers`;
    const purpose = `the index of ${size}, which this method needs whole,`;
    throw run.heap.budget.shortage(purpose, wholeBytes(estimate) - room);
  };
}
