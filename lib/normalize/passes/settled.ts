// Spares the lookups of k-mers whose counters have reached their final value. Each gets the slot of one
// such k-mer, so a rule that only looks at those counters cannot tell.
import { type Lookups, type Slots, slotsType } from "../../index/lookups.ts";
import type { KmerIndex } from "../../index/placement.ts";
import { SETTLED_EXTRA_PLACES, SETTLED_PLACE_BYTES } from "../../kmer/layout.ts";
import type { Counters } from "../../runtime/memory/arrays.ts";
import { type Area, bytesIn } from "../../runtime/memory/bank.ts";
import type { Run } from "../../runtime/run.ts";
import { clear, sweep } from "../../runtime/threads/sweep.ts";
import { GIB } from "../../runtime/units.ts";

export interface Settled {
  counters: Counters;
  value: number;
  /** See kmer/kernels/settled.ts. */
  table: Area;
  homes: number;
}

/** Most k-mers are errors, and a super-k-mer stands for six of the rest. */
const KEYS_PER_PLACE = 24;
const MAX_TABLE_BYTES = 3.75 * GIB;
/** Asking the table pays once this share of the k-mers is settled. One k-mer in so many shows that. */
const MIN_SHARE_SETTLED = 0.3;
const SAMPLE_STRIDE = 61;

/** The table only saves time, so it takes no more than half of the memory that is left. */
export async function newSettled(
  run: Run,
  scope: DisposableStack,
  { slots }: KmerIndex,
  { counters, value }: Pick<Settled, "counters" | "value">,
): Promise<Settled | undefined> {
  const places = Math.min(run.heap.free / 2, MAX_TABLE_BYTES) / SETTLED_PLACE_BYTES;
  const homes = Math.floor(
    Math.min((slots.to - slots.from) / KEYS_PER_PLACE + 1, places - SETTLED_EXTRA_PLACES),
  );
  if (homes < 1) return undefined;
  const bytes = (homes + SETTLED_EXTRA_PLACES) * SETTLED_PLACE_BYTES;
  const table = scope.use(run.heap.area(bytes, "the settled super-k-mers"));
  await sweep(run, { from: 0, to: bytes }, clear(bytesIn(table)));
  return { counters, value, table, homes };
}

/** One thread's use of the table. */
export class SettledUse {
  readonly #words: Uint32Array;
  readonly #slots: Slots;

  /** `buffer` is that of the thread's kernels. */
  constructor(readonly settled: Settled, index: KmerIndex, buffer: ArrayBufferLike) {
    const type = slotsType(index);
    this.#words = new Uint32Array(buffer);
    this.#slots = new type(buffer, 0, buffer.byteLength / type.BYTES_PER_ELEMENT);
  }

  /** From the slots that were last looked up, decides whether the next lookups ask the table. */
  steer(lookups: Lookups, slots: Slots, start: number, end: number): void {
    const { counters, value, table, homes } = this.settled;
    let found = 0;
    for (let at = start; at < end; at += SAMPLE_STRIDE) {
      if (counters[slots[at]] === value && !found++) lookups.standIn(slots[at]);
    }
    const pays = found * SAMPLE_STRIDE > MIN_SHARE_SETTLED * (end - start);
    lookups.kernels.openSettled(pays ? table.address : 0, homes);
  }

  /** The kernels' callback. */
  keepSettled(list: number, count: number): number {
    const { counters, value } = this.settled;
    const [words, slots] = [this.#words, this.#slots];
    const shift = Math.log2(slots.BYTES_PER_ELEMENT);
    const first = list >>> 2;
    let kept = first;
    for (let item = first; item < first + 2 * count; item += 2) {
      const start = words[item] >>> shift;
      const end = start + (words[item + 1] & 0xffff);
      let at = start;
      while (at < end && counters[slots[at]] === value) at++;
      if (at === end) words[(kept += 2) - 1] = words[item + 1];
    }
    return (kept - first) / 2;
  }
}
