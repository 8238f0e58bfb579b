import { assert, assertEquals, assertMatch } from "@std/assert";
import * as fc from "fast-check";
import { readReport } from "../../bench/measure.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { normalize, verify } from "../../mod.ts";
import { check, machine, randomInputs, writeInputs } from "../arbitraries.ts";
import {
  assertSameReads,
  cliOk,
  fastq,
  folder,
  parseFastq,
  randomBases,
  readText,
  shell,
} from "../helpers.ts";
import { hifi, left, longReads, member, nanopore, shortReads } from "../long_sets.ts";
import { countKmers } from "../models/kmers.ts";
import { wantedReads } from "../models/long_reads.ts";
import { trustedUnderQuota } from "../models/methods.ts";

const GENOME = member("genome", 6000, 25, 1);
const LONG = longReads([GENOME], nanopore, 2).filter(({ bases }) => bases.length > 1000);
const SHORT = shortReads([{ ...GENOME, depth: 200 }], 3);

const rules = fc.oneof(
  fc.record({
    method: fc.constant("thin"),
    depth: fc.constantFrom(4, 12),
    quota: fc.constantFrom(undefined, undefined, 2),
  }),
  fc.record({ method: fc.constant("winnow"), minAbundance: fc.constantFrom(1, "auto") }),
);

Deno.test("each kind's output is what it gives alone, the figures add up, and verify passes", () =>
  check(
    12,
    { seed: fc.nat(), rule: rules, correct: fc.boolean(), machine },
    async ({ seed, rule, correct, machine: { threads, tuning } }) => {
      using at = folder();
      const short = [
        ...writeInputs(at, randomInputs(seed, 22)),
        at.write("short.fq", fastq(SHORT.slice(0, 1500))),
      ];
      const long = [0, 1].map((half) =>
        at.write(`long${half}.fq`, fastq(LONG.filter((_, at) => at % 2 === half)))
      );
      const call = { ...rule, correct, threads, stranded: seed % 3 === 0 };
      const inputs = [long[0], ...short, long[1]];
      const sized = { ...tuning, batchBytes: Math.max(700, tuning.batchBytes) };
      const both = await normalizeAdapted({ ...call, inputs, output: at("both") }, {
        tuning: sized,
      });
      const alone = [
        await normalize({ ...call, inputs: short, output: at("short") }),
        await normalize({ ...call, inputs: long, output: at("long") }),
      ];
      for (const { input, output, read_kind } of alone.flatMap(({ files }) => files)) {
        const own = both.files.find((file) => file.input === input);
        assertEquals([readText(own.output), own.read_kind], [readText(output), read_kind]);
      }
      for (const group of ["fragments", "bases", "kmers"]) {
        for (const [name, figure] of Object.entries(both[group])) {
          assertEquals(figure, (alone[0][group][name] ?? 0) + (alone[1][group][name] ?? 0), name);
        }
      }
      assert((await verifyTuned({ inputs, kept: at("both"), threads }, sized)).ok);
    },
  ));

Deno.test("mate files beside single reads lose no k-mer from the count, whatever the first reads show", async () => {
  const [short, long] = [SHORT.slice(0, 200), LONG.slice(0, 10)];
  for (
    const [method, mates, singles] of [
      ["thin", short, long],
      ["cover", short, long],
      ["thin", [], long],
      ["thin", long, short],
    ]
  ) {
    using at = folder();
    const inputs = [
      { mates: [1, 2].map((mate) => at.write(`mate${mate}.fq`, fastq(mates))) },
      at.write("single.fq", fastq(singles)),
    ];
    const { kmers } = await normalize({ inputs, method, output: at("out") });
    const isApart = method === "thin" && singles === long;
    const counted = isApart ? [mates, singles] : [[...mates, ...singles]];
    assertEquals(
      kmers.distinct,
      counted.reduce((total, reads) => total + countKmers(reads, { k: 22 }).size, 0),
    );
  }
});

const isShort = ({ name }) => name.startsWith("s");

Deno.test("one file with both kinds keeps both promises, however they are mixed", () =>
  check(
    6,
    { every: fc.constantFrom(1, 40, 1e6), count: fc.constantFrom(2, 100), machine },
    async ({ every, count, machine: { threads, tuning } }) => {
      using at = folder();
      const [short, long] = [SHORT.slice(0, 3000), LONG.slice(0, count)];
      const reads = [
        ...short.map((read, at) => [at, read]),
        ...long.map((read, at) => [at * every, read]),
      ]
        .sort(([a], [b]) => a - b).map(([, read]) => read);
      const call = { inputs: [at.write("in.fq", fastq(reads))], method: "thin", depth: 6 };
      const sized = { ...tuning, batchBytes: Math.max(700, tuning.batchBytes) };
      const report = await normalizeAdapted({ ...call, threads, output: at("out") }, {
        tuning: sized,
      });
      const kept = parseFastq(readText(at("out/in.fq")));
      assertEquals([report.files[0].read_kind, report.parameters.quota, report.quotas_met], [
        "mixed",
        3,
        true,
      ]);
      assertEquals([report.fragments.kept, report.fragments.no_kmers], [kept.length, 0]);
      assertEquals(
        trustedUnderQuota(short.map((read) => [read]), kept.filter(isShort), { k: 22 }),
        0,
      );
      assertEquals(
        wantedReads(long, kept.filter((read) => !isShort(read)), { k: 22, depth: 6 }),
        [],
      );
      assert(kept.length < reads.length / 2);
      await normalize({ ...call, output: at("usual") });
      assertSameReads(at("out"), at("usual"), ["in.fq"]);
    },
  ));

Deno.test("each kind in one file is corrected as it is alone, and verify finds a loss of either", async () => {
  using at = folder();
  const call = { method: "thin", depth: 10, correct: true };
  async function keptOf(name, reads) {
    await normalize({ ...call, inputs: [at.write(`${name}.fq`, fastq(reads))], output: at(name) });
    return parseFastq(readText(at(name, `${name}.fq`)));
  }
  const [short, long] = [await keptOf("short", SHORT), await keptOf("long", LONG)];
  assertEquals(await keptOf("mixed", [...SHORT, ...LONG]), [...short, ...long]);
  async function faultsIn(kept) {
    const { ok, kmers, reads } = await verify({
      ...call,
      inputs: [at("mixed.fq")],
      kept: at.write("kept.fq", fastq(kept)),
    });
    return [ok, kmers.under_quota > 0, reads.wanted > 0];
  }
  assertEquals(await faultsIn([...short, ...long]), [true, false, false]);
  assertEquals(await faultsIn(long), [false, true, false]);
  assertEquals(await faultsIn(short), [false, false, true]);
});

Deno.test("slots and ids from 2^32 on change nothing in a mixed input", async () => {
  using at = folder();
  const inputs = [at.write("in.fq", fastq([...LONG, ...SHORT.slice(0, 500)]))];
  const call = { inputs, method: "thin", depth: 15, correct: true };
  const tuning = { firstNumber: 2 ** 32, firstId: 2 ** 32 - 64 };
  await normalize({ ...call, output: at("near") });
  await normalizeAdapted({ ...call, output: at("far") }, { tuning });
  assertSameReads(at("near"), at("far"), ["in.fq"]);
  assert((await verifyTuned({ inputs, kept: at("far") }, tuning)).ok);
});

Deno.test("an input's kind follows the lengths of all its reads", async () => {
  using at = folder();
  const cases = [
    [{ 1000: 5 }, "short"],
    [{ 1001: 5 }, "long"],
    [{ 150: 2000, 20_000: 1 }, "mixed"],
    [{ 800: 100, 1500: 2 }, "mixed"],
    [{ 100: 5, 150: 5, 5000: 50 }, "mixed"],
    [{ 200: 4, 300: 4, 500: 4, 800: 3, 2000: 3 }, "long"],
    [{ 150: 40, 800: 20, 2000: 15 }, "mixed"],
    [{ 300: 1, 1500: 100 }, "long"],
  ];
  const call = { method: "thin", output: at("out"), force: true };
  for (const [counts, kind] of cases) {
    const reads = Object.entries(counts).flatMap(([length, count]) => Array(count).fill(+length))
      .map((length, number) => ({ name: `r${number}`, bases: randomBases(length, number) }));
    const { files } = await normalize({ ...call, inputs: [at.write("in.fq", fastq(reads))] });
    assertEquals(files[0].read_kind, kind, JSON.stringify(counts));
  }
  const mates = [1, 2].map((mate) =>
    at.write(`${mate}.fq`, fastq([{ name: "r", bases: randomBases(1500, mate) }]))
  );
  assertEquals((await normalize({ ...call, inputs: [{ mates }] })).files[0].read_kind, "short");
});

Deno.test("an empty input beside long reads is no second kind, and other methods take all reads alike", async () => {
  using at = folder();
  const inputs = [at.write("empty.fq", ""), at.write("long.fq", fastq(LONG))];
  assertEquals(
    (await normalize({ inputs, method: "thin", output: at("thin") })).parameters.quota,
    0,
  );
  const reads = [...SHORT, ...LONG];
  const { kmers, files } = await normalize({
    inputs: [at.write("mixed.fq", fastq(reads))],
    output: at("cover"),
  });
  assertEquals([kmers.distinct, files[0].read_kind], [
    countKmers(reads, { k: 22 }).size,
    undefined,
  ]);
});

Deno.test("a hybrid run through the CLI: short reads at 200× cost long ones at 25× nothing", async () => {
  using at = folder();
  const long = longReads([GENOME], hifi, 4);
  const inputs = [at.write("short.fq", fastq(SHORT)), at.write("long.fq", fastq(long))];
  const { stderr } = await cliOk(["normalize", ...inputs, "--method", "thin", "-o", at("out")]);
  assertEquals(left(parseFastq(readText(at("out/long.fq"))), GENOME), left(long, GENOME));
  const page = readText(at("out/report.html"));
  for (const text of [stderr, page]) {
    assertMatch(text, /long\.fq; judged apart from the short reads/);
  }
  assertMatch(
    page,
    /every trusted k-mer of the short reads is in the output .* every dropped long read/,
  );
  assertMatch(
    (await cliOk(["verify", ...inputs, "--kept", at("out")])).stderr,
    /Passed .* --quota 3 .* --depth 50/,
  );
});

Deno.test("a target is for both kinds together, and the report's command gives the same reads", async () => {
  using at = folder();
  const inputs = [at.write("short.fq", fastq(SHORT)), at.write("long.fq", fastq(LONG))];
  const call = { inputs, method: "thin", output: at("out"), force: true };
  assertEquals(
    (await normalize({ ...call, target: "1Gb" })).fragments.kept,
    SHORT.length + LONG.length,
  );
  assert((await verify({ inputs, kept: at("out") })).ok);
  const { bases, target } = await normalize({ ...call, target: "250kb" });
  assert(Math.abs(bases.kept / 250_000 - 1) <= 0.03 && target.parameter === "depth");
  assert((await verify({ inputs, kept: at("out") })).ok);
  assertEquals(
    (await shell(readReport(at("out")).command.replace(/-o .*/, "-o again"), at())).code,
    0,
  );
  assertSameReads(at("out"), at("again"), ["short.fq", "long.fq"]);
});
