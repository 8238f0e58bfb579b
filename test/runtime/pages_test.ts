import { assert, assertEquals } from "@std/assert";
import { exists } from "../../bench/measure.ts";
import { openRun } from "../../lib/api/session.ts";
import { arraySpec } from "../../lib/runtime/memory/arrays.ts";
import { bytesIn, padded } from "../../lib/runtime/memory/bank.ts";
import { PAGE_BYTES } from "../../lib/runtime/memory/memories.ts";
import { MIB } from "../../lib/runtime/units.ts";

const HAS_HUGE_PAGES = exists("/sys/kernel/mm/transparent_hugepage");

/** The stretches of an array's buffer that Linux lists as asking for huge pages, by index in the array. */
function advised(array) {
  const first = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(array.subarray(0, 1))));
  const mappings = Deno.readTextFileSync("/proc/self/smaps")
    .matchAll(/^([0-9a-f]+)-([0-9a-f]+) [^]*?^VmFlags:(.*)/gm);
  return [...mappings].filter(([, , , flags]) => flags.includes(" hg"))
    .map(([, from, to]) => [parseInt(from, 16) - first, parseInt(to, 16) - first])
    .filter(([from, to]) => to > 0 && from < array.length);
}

function takeArray(run, span) {
  return run.heap.array(run.resources, arraySpec(Uint8Array, span), "a test").array;
}

Deno.test("a new array asks for huge pages only within what is charged", {
  ignore: !HAS_HUGE_PAGES,
}, () => {
  for (const [first, end] of [[0, 9], [0, 101], [901, 1002]]) {
    using run = openRun({ memory: "2G" }, { inputBytes: 0 });
    const span = { from: first * MIB, to: end * MIB };
    const [[from, to], ...others] = advised(takeArray(run, span));
    assertEquals(others, []);
    // A bank's first page and the gap after a block are charged too.
    assert(from >= span.from - PAGE_BYTES && to <= padded(span.to), `${from} to ${to}`);
    // Less than a huge page is left out at each end.
    assert(to - from > span.to - span.from - 4 * MIB, `${from} to ${to}`);
  }
});

Deno.test(
  "an array in used room asks for huge pages up to its ends, and its neighbours stay whole",
  {
    ignore: !HAS_HUGE_PAGES,
  },
  () => {
    using run = openRun({ memory: "2G" }, { inputBytes: 0 });
    const [before, freed, after] = [3, 5, 3].map((size) => run.heap.allocate(size * MIB, "a test"));
    for (const block of [before, freed, after]) bytesIn(block).fill(1);
    freed[Symbol.dispose]();
    const [[from, to]] = advised(takeArray(run, 5 * MIB));
    assert(from <= 0 && to >= 5 * MIB, `${from} to ${to}`);
    assert(!bytesIn(before).includes(0) && !bytesIn(after).includes(0));
    assertEquals(advised(takeArray(run, MIB / 2)), []);
  },
);

Deno.test("free pages go back to the system before a new buffer is made, and no others", {
  ignore: Deno.build.os !== "linux",
}, () => {
  using run = openRun({ memory: "2G" }, { inputBytes: 0 });
  const blocks = [9, 10, 11, 12].map((size) => run.heap.allocate(size * MIB + 1000, "a test"));
  const untilSpare = new DisposableStack();
  const endOf = (scope, to) =>
    run.heap.array(scope, arraySpec(Uint8Array, { from: to - 10 * MIB, to }), "a test").array
      .subarray(-10 * MIB);
  const stretches = [
    ...blocks.map(bytesIn),
    endOf(run.resources, 600 * MIB),
    endOf(untilSpare, 600 * MIB),
  ].map((bytes) => bytes.fill(1));
  for (const freed of [blocks[1], blocks[3], untilSpare]) freed[Symbol.dispose]();
  endOf(run.resources, 700 * MIB);
  // Linux gives zeros for pages that it has taken back.
  assertEquals(stretches.map((bytes) => bytes.includes(0)), [
    false,
    true,
    false,
    true,
    false,
    true,
  ]);
});
