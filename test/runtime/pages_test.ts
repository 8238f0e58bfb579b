import { assert, assertEquals } from "@std/assert";
import { exists } from "../../bench/measure.ts";
import { openRun } from "../../lib/api/session.ts";
import { arraySpec } from "../../lib/runtime/memory/arrays.ts";
import { bytesIn } from "../../lib/runtime/memory/bank.ts";
import { MIB } from "../../lib/runtime/units.ts";

/** The stretches of an array's buffer that Linux lists as asking for huge pages, by index in the array. */
function advised(array) {
  const first = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(array.subarray(0, 1))));
  const mappings = Deno.readTextFileSync("/proc/self/smaps")
    .matchAll(/^([0-9a-f]+)-([0-9a-f]+) [^]*?^VmFlags:(.*)/gm);
  return [...mappings].filter(([, , , flags]) => flags.includes(" hg"))
    .map(([, from, to]) => [parseInt(from, 16) - first, parseInt(to, 16) - first])
    .filter(([from, to]) => to > 0 && from < array.length);
}

Deno.test("arrays that hold a huge page ask for those, only within the span that is charged", {
  ignore: !exists("/sys/kernel/mm/transparent_hugepage"),
}, () => {
  using run = openRun({ memory: "2G" }, { inputBytes: 0 });
  const take = (span) => run.heap.array(run.resources, arraySpec(Uint8Array, span), "a test").array;
  assertEquals(advised(take({ from: 0, to: MIB })), []);
  for (const [first, end] of [[0, 9], [0, 101], [901, 1002]]) {
    const span = { from: first * MIB, to: end * MIB };
    const [[from, to], ...others] = advised(take(span));
    assertEquals(others, []);
    assert(from >= span.from && to <= span.to, `${from} to ${to}`);
    // Less than a huge page is left out at each end.
    assert(to - from > span.to - span.from - 4 * MIB, `${from} to ${to}`);
  }
});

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
