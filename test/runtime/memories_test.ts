import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { memoryOf, newMemory } from "../../lib/runtime/memory/memories.ts";
import { BUSY, folder, PAIR, ROOT, succeed, THRESH } from "../helpers.ts";

Deno.test("a memory has its whole size, whether or not every worker got it while it was empty", () => {
  for (const bytes of [2 ** 17, 2 ** 32 + 2 ** 17]) {
    for (const isIntroduced of [true, false]) {
      let offered;
      const memory = newMemory(bytes, (empty) => {
        assertEquals((offered = empty).buffer.byteLength, 0);
        return isIntroduced;
      });
      assertEquals([memory.buffer.byteLength, memory === offered], [bytes, isIntroduced]);
      assert(memoryOf(memory.buffer) === memory);
    }
  }
});

Deno.test("V8 counts no memory but the first bank towards a worker's heap", async () => {
  using at = folder();
  const call = { inputs: [{ mates: PAIR }], output: at("out"), threads: 2, memory: "64G" };
  const { stdout } = await succeed([
    ...THRESH.slice(0, -1),
    "--v8-flags=--trace-incremental-marking",
    join(ROOT, "bench/tuned.ts"),
    JSON.stringify({ ...call, method: "winnow" }),
    JSON.stringify({ ...BUSY, firstNumber: 2 ** 32 }),
  ]);
  // A jump in that count starts a collection, which prints it. Thread 1 is the worker.
  const counts = [...stdout.matchAll(/:1\].* Start .* global: (\d+)MB/g)].map(([, mb]) => +mb);
  assertEquals(Math.round(Math.max(...counts) / 1024), 4, counts.join(" "));
});
