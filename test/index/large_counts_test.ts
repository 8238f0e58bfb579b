import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Random } from "../../bench/simulate.ts";
import { listLarge } from "../../lib/index/abundances.ts";
import { putLargeCounts } from "../../lib/index/large_counts.ts";
import { check } from "../arbitraries.ts";

const SLOTS = 200;

function indexOf(counts) {
  const index = {
    cells: Uint8Array.from(counts, (count) => Math.min(255, count)),
    large: Float64Array.from(counts.filter((count) => count >= 255)),
    largeRanks: new Uint32Array(2 * Math.ceil(SLOTS / 32)),
  };
  listLarge(index, { from: 0, to: SLOTS }, 0);
  return index;
}

/** Slots rise, fall, stay or jump, as those of a read do. */
function walk(random, length) {
  let [slot, step] = [0, 1];
  return Uint32Array.from({ length }, () => {
    if (!random.below(6)) step = random.below(3) - 1;
    return slot = random.below(8) ? (slot + step + SLOTS) % SLOTS : random.below(SLOTS);
  });
}

Deno.test("large counts that are fetched together are those of each k-mer", () =>
  check(200, {
    seed: fc.nat(),
    stride: fc.constantFrom(1, 8),
    count: fc.constantFrom(1, 511, 512, 513, 1500),
  }, ({ seed, stride, count }) => {
    const random = new Random(seed);
    const counts = Array.from(
      { length: SLOTS },
      (_, slot) => [1, 254, 255, 256 + slot, 2 ** 33 + slot][random.below(5)],
    );
    const index = indexOf(counts);
    const start = random.below(20);
    const slots = walk(random, start + stride * count);
    const expected = Array.from(
      { length: count },
      (_, kmer) => counts[slots[start + stride * kmer]],
    );
    const found = Float64Array.from(expected, (own) => Math.min(255, own));
    const highest = putLargeCounts(index, { slots, start, stride, count }, found);
    assertEquals([...found], expected);
    assertEquals(highest, Math.max(0, ...expected.filter((own) => own >= 255)));
  }));
