import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Random } from "../../bench/simulate.ts";
import { openRun } from "../../lib/api/session.ts";
import { kernelSetup } from "../../lib/kmer/kernels.ts";
import { COPIED_STRIPS, ROW_STRIPS_END, STRIP_BYTES } from "../../lib/kmer/layout.ts";
import { CounterAccess } from "../../lib/normalize/passes/counter_access.ts";
import { arraySpec } from "../../lib/runtime/memory/arrays.ts";
import { bytesIn } from "../../lib/runtime/memory/bank.ts";
import { check } from "../arbitraries.ts";

const SLOTS = 1000;

/** As lib/kmer/layout.ts draws it. */
function stripBytes(lowest, falls, kmers) {
  const word = BigInt(lowest) << 5n | BigInt(16 * falls + kmers - 1);
  return new Uint8Array(BigUint64Array.of(word).buffer, 0, STRIP_BYTES);
}

Deno.test("a read's values are its counters in order, at any width, near or far, in reach or not", () =>
  check(60, {
    seed: fc.nat(),
    type: fc.constantFrom(Uint8Array, Uint16Array, Uint32Array),
    from: fc.constantFrom(0, 2 ** 27 - SLOTS / 2, 2 ** 30 - SLOTS / 2),
    tuning: fc.constantFrom({}, { reachBytes: 0 }),
    strips: fc.constantFrom(0, 1, 20, 2 * COPIED_STRIPS + 1),
  }, ({ seed, type, from, tuning, strips }) => {
    const random = new Random(seed);
    using run = openRun({ memory: "2G", threads: 1 }, { inputBytes: 0 }, tuning);
    const { heap, resources } = run;
    const counters =
      heap.array(resources, arraySpec(type, { from, to: from + SLOTS }), "a test").array;
    for (let at = 0; at < SLOTS; at++) {
      counters[from + at] = random.below(2 ** (1 + random.below(32)));
    }
    const [packed, table, values] = [strips * STRIP_BYTES, 64, 16 * strips + 16]
      .map((bytes) => bytesIn(heap.allocate(bytes, "a test")).fill(0));
    new DataView(table.buffer, table.byteOffset).setUint32(4 * ROW_STRIPS_END, packed.length, true);

    const expected = Array.from({ length: strips }, (_, strip) => {
      const [kmers, falls] = [1 + random.below(16), random.below(2)];
      const lowest = from + random.below(SLOTS - kmers + 1);
      packed.set(stripBytes(lowest, falls, kmers), strip * STRIP_BYTES);
      const own = [...counters.subarray(lowest, lowest + kmers)].map((count) =>
        Math.min(255, count)
      );
      return falls ? own.reverse() : own;
    }).flat();
    const access = new CounterAccess(kernelSetup(heap, resources, { k: 22, stranded: false }));
    const place = { packed: packed.byteOffset, table: table.byteOffset };
    access.writeValues(place, counters, 0, values.byteOffset);
    assertEquals([...values.subarray(0, expected.length)], expected);
  }));
