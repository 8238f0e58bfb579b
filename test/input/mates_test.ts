import { assertEquals, assertStringIncludes } from "@std/assert";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { count, normalize } from "../../mod.ts";
import { assertFails, fastq, folder, list, randomBases, readText } from "../helpers.ts";

const named = (...names) =>
  fastq(names.map((name, seed) => ({ name, bases: randomBases(40, seed) })));

const MATES = [
  ["r/1", "r/2"],
  ["r 1:N:0:AC", "r 2:N:0:AC"],
  ["r 1:N:0:", "r 3:N:0:"],
  ["SRR1.7.1", "SRR1.7.2"],
  ["r_forward", "r_reverse"],
  ["r_1", "r_2"],
  ["r x/1", "r x/2"],
  ["r", "r"],
  ["r_R1", "r_R2"],
  ["r/1_ACGT", "r/2_ACGT"],
  ["r_forward/1", "r_reverse/2"],
  ["r\\1/1", "r\\2/2"],
  ["r_R1.1 x", "r_R2.2 y"],
  ["SRR1.7.1/1", "SRR1.7.2/2"],
  ...[..."-:#|=~+"].flatMap((sign) => [
    [`r${sign}1/1`, `r${sign}2/2`],
    [`r7/1${sign}1`, `r7/2${sign}2`],
  ]),
  ["r:1:1", "r:2:2"],
  ["M1:7:FC:1:1101:900:77:1/1", "M1:7:FC:1:1101:900:77:2/2"],
];

Deno.test("the usual ways to name mates are all accepted", async () => {
  using at = folder();
  for (const [first, second] of MATES) {
    const inputs = [{ mates: [at.write("1", named(first)), at.write("2", named(second))] }, {
      interleaved: at.write("i", named(first, second)),
    }];
    assertEquals((await count({ inputs, k: 21 })).fragments.in, 2, first);
  }
});

Deno.test("names that cannot be mates are an error with both names and the record", async () => {
  using at = folder();
  for (
    const [first, second] of [
      ["b/1", "c/2"],
      ["read1", "read2"],
      ["SRR1.11", "SRR1.12"],
      [
        "x:1:7",
        "x:2:8",
      ],
      ["a_forward", "b_reverse"],
      ["SRR1.1/1", "SRR1.2/2"],
      ["M1:7:FC:1:1101:900:1/1", "M1:7:FC:1:1101:900:2/2"],
      ["r_reverse/1", "r_forward/2"],
    ]
  ) {
    const inputs = [{
      mates: [at.write("1", named("a/1", first)), at.write("2", named("a/2", second))],
    }];
    await assertFails(
      () => count({ inputs, k: 21 }),
      "input",
      `"${first}"`,
      `"${second}"`,
      "record 2",
      "--no-name-check",
    );
    assertEquals((await count({ inputs, k: 21, noNameCheck: true })).fragments.in, 2);
  }
});

Deno.test("mate files of unequal length: the error names the shorter", async () => {
  using at = folder();
  for (const records of [0, 2]) {
    const [short, long] = [
      at.write("short", named(..."ab".slice(0, records))),
      at.write("long", named(..."abc")),
    ];
    for (const mates of [[short, long], [long, short]]) {
      for (const batchBytes of [1, 1000]) {
        const call = () =>
          normalizeAdapted({ inputs: [{ mates }], output: at("out") }, { tuning: { batchBytes } });
        await assertFails(call, "input", `Cannot read ${short}: `, `after ${records} records`);
      }
    }
  }
  assertEquals(list(at()), ["long", "short"]);
});

Deno.test("an interleaved file may hold single reads, wherever batches end", async () => {
  using at = folder();
  const cases = [["a/1 a/2 b/2 c/1 c/2", 3], ["ERR1.1 ERR1.1 ERR1.2 ERR1.2", 2], [
    "ERR1.1 ERR1.2 ERR1.2 ERR1.3",
    3,
  ], ["a/1 b/1 b/2 c/1", 3]];
  for (const [names, fragments] of cases) {
    for (const batchBytes of [1, 150, 1000]) {
      const text = named(...names.split(" "));
      const call = {
        inputs: [{ interleaved: at.write("in.fq", text) }],
        output: at("out"),
        force: true,
      };
      assertEquals(
        (await normalizeAdapted(call, { tuning: { batchBytes } })).fragments.in,
        fragments,
        names,
      );
      assertEquals(readText(at("out/in.fq")), text);
    }
  }
  const inputs = [{ interleaved: at.write("odd.fq", named("a", "b", "c")) }];
  await assertFails(
    () => count({ inputs, k: 21, noNameCheck: true }),
    "input",
    "record 3",
    "has no mate",
  );
  assertStringIncludes((await count({ inputs, k: 21 })).warnings[0], "--no-name-check");
});

Deno.test("an empty mate stays with its pair", async () => {
  using at = folder();
  const empty = fastq([{ name: "a/2", bases: "" }]);
  await normalize({
    inputs: [{ mates: [at.write("1.fq", named("a/1")), at.write("2.fq", empty)] }],
    output: at("out"),
  });
  assertEquals(readText(at("out/2.fq")), empty);
});
