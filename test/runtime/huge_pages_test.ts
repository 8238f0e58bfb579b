import { assert, assertEquals } from "@std/assert";
import { exists } from "../../bench/measure.ts";
import { openRun } from "../../lib/api/session.ts";
import { arraySpec } from "../../lib/runtime/memory/arrays.ts";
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

Deno.test("large arrays ask for huge pages, only within the span that is charged", {
  ignore: !exists("/sys/kernel/mm/transparent_hugepage"),
}, () => {
  using run = openRun({ memory: "2G" }, { inputBytes: 0 });
  const take = (span) => run.heap.array(run.resources, arraySpec(Uint8Array, span), "a test").array;
  assertEquals(advised(take({ from: 0, to: 9 * MIB })), []);
  for (const span of [{ from: 0, to: 101 * MIB }, { from: 901 * MIB, to: 1002 * MIB }]) {
    const [[from, to], ...others] = advised(take(span));
    assertEquals(others, []);
    assert(from >= span.from && to <= span.to && to - from >= 98 * MIB, `${from} to ${to}`);
  }
});
