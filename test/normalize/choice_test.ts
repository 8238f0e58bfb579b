import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { Random, simulate } from "../../bench/simulate.ts";
import { normalizeCommand } from "../../lib/commands/normalize.ts";
import { parseTarget } from "../../lib/normalize/choose/target.ts";
import { normalize, verify } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  fasta,
  fastq,
  folder,
  inProcess,
  list,
  PAIR,
  randomBases,
  simulatePair,
} from "../helpers.ts";

Deno.test("auto finds the valley of an even genome, and the default run hints at it", async () => {
  using at = folder();
  const inputs = [{ mates: simulatePair(at, 30_000, 15_000) }];
  const lossless = await normalize({ inputs, output: at("all") });
  assertMatch(lossless.hint, /--min-abundance auto/);
  const report = await normalize({ inputs, output: at("auto"), minAbundance: "auto" });
  const { value } = report.auto_min_abundance;
  assert(value > 3 && value < 40, `${value}`);
  assertEquals([report.parameters.min_abundance, report.hint], [value, undefined]);
  assert(report.fragments.kept < lossless.fragments.kept / 2);
  const genome = at.write(
    "genome.fa",
    fasta([{ name: "inner", bases: randomBases(30_000).slice(100, -100) }]),
  );
  assertEquals((await verify({ inputs: [genome], kept: at("auto") })).kmers.lost, 0);
});

Deno.test("auto chooses 1 for shallow and for uneven data, and says why", async () => {
  using at = folder();
  const random = new Random(4);
  const sources = Array.from({ length: 150 }, () => random.bases(600));
  const weights = sources.map(() => 2 ** (random.next() * 10));
  simulate({ sources, weights, fragments: 40_000, readLength: 100, errorRate: 0.004, seed: 1 }, [
    at("rna.fq"),
  ]);
  for (const input of [at("rna.fq"), { mates: simulatePair(at, 50_000, 800) }]) {
    const report = await normalize({
      inputs: [input],
      output: at("out"),
      minAbundance: "auto",
      force: true,
    });
    assertEquals(report.parameters.min_abundance, 1);
    assertMatch(report.auto_min_abundance.reason, /no clear valley: /);
  }
});

Deno.test("targets are shares, fragments or bases", () => {
  assertEquals(["30%", 2e6, "2M", "500Mb", "0%", "101%", "lots"].map(parseTarget), [
    { amount: 30, unit: "percent" },
    { amount: 2e6, unit: "fragments" },
    { amount: 2e6, unit: "fragments" },
    { amount: 5e8, unit: "bases" },
    undefined,
    undefined,
    undefined,
  ]);
});

const SEARCHES = [
  [{ method: "cover", minAbundance: 4 }, "30%", "base"],
  [{ method: "orna", order: "abundance" }, "60%", "base"],
  [{ method: "winnow" }, "30%", "base"],
  [{ method: "thin" }, "50%", "depth"],
  [{ method: "diginorm" }, 1500, "depth"],
  [{ method: "diginorm", threePass: true, depth: 100 }, "250kb", "finalDepth"],
  [{ method: "rock" }, "300kb", "depth"],
  [{ method: "neatfreq" }, "400kb", "depth"],
  [{ method: "trinity" }, "35%", "depth"],
];

for (const [options, target, parameter] of SEARCHES) {
  Deno.test(`--target ${target} lands within 3% and can be repeated: ${JSON.stringify(options)}`, async () => {
    using at = folder();
    const inputs = [{ mates: simulatePair(at, 4000, 4000, 0.002) }];
    const report = await normalize({ inputs, output: at("found"), target, ...options });
    const { amount, unit, value } = report.target;
    const reached = {
      percent: report.fragments.kept / 40,
      fragments: report.fragments.kept,
      bases: report.bases.kept,
    }[unit];
    assert(Math.abs(reached / amount - 1) <= 0.03, `${reached}`);
    await normalize({ inputs, output: at("given"), ...options, [parameter]: value });
    assertSameReads(at("found"), at("given"), ["sim_1.fq", "sim_2.fq"]);
  });
}

Deno.test("a target that the sample does not reach keeps every read, and the summary says why", async () => {
  using at = folder();
  const inputs = [{ mates: PAIR }, at.write("short.fa", ">short\nACGT\n")];
  for (
    const rule of [{}, { method: "thin", correct: true }, { method: "diginorm", threePass: true }]
  ) {
    const report = await normalize({
      ...rule,
      inputs,
      target: "1Gb",
      output: at("out"),
      force: true,
    });
    assertEquals([report.fragments.kept, report.bases.kept], [
      report.fragments.in,
      report.bases.in,
    ]);
    assertEquals(report.corrected?.bases > 0, Boolean(rule.correct));
    assert((await verify({ inputs, kept: at("out") })).ok);
    const log = await inProcess(normalizeCommand, `${report.command.slice(17)} --force`, at);
    assertStringIncludes(
      log,
      "every read is kept, since the sample is no larger than the 1,000,000,000 bases",
    );
  }
});

Deno.test("thin meets a target between two whole depths, and no other method takes a fraction", async () => {
  using at = folder();
  const call = {
    inputs: [{ mates: simulatePair(at, 20_000, 8000) }],
    output: at("out"),
    force: true,
  };
  const thin = { ...call, method: "thin", quota: 0 };
  for (const share of [2.4, 0.8]) {
    const { fragments, target } = await normalize({ ...thin, target: `${share}%` });
    assert(Math.abs(fragments.kept / (80 * share) - 1) <= 0.03 && !Number.isInteger(target.value));
    assertEquals((await normalize({ ...thin, depth: target.value })).fragments, fragments);
  }
  await assertFails(
    () => normalize({ ...call, method: "diginorm", depth: 2.5 }),
    "usage",
    "whole number",
  );
});

Deno.test("a target out of reach names the nearest size and the flag that goes further", async () => {
  using at = folder();
  const call = { inputs: [{ mates: simulatePair(at, 4000, 4000) }], output: at("out") };
  const { fragments } = await normalize({ ...call, output: at("least"), quota: 1 });
  await assertFails(
    () => normalize({ ...call, target: "5%" }),
    "target",
    `nearest is ${fragments.kept.toLocaleString("en")} `,
    "--min-abundance",
  );
  await assertFails(
    () => normalize({ ...call, target: 3999, method: "trinity", minDepth: 150 }),
    "target",
    "that is the most",
    "lower --min-depth",
  );
  const inputs = [
    at.write(
      "in.fq",
      fastq(
        [1, 2, 3, 4, 5].flatMap((seed) =>
          Array(9).fill({ name: "r", bases: randomBases(50, seed) })
        ),
      ),
    ),
  ];
  await assertFails(
    () => normalize({ ...call, inputs, target: 12, method: "diginorm" }),
    "target",
    "10 fragments (--depth 2)",
    "15 fragments (--depth 3)",
  );
  assertEquals(list(at("out")), []);
});
