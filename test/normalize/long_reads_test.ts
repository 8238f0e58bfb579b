import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { readReport } from "../../bench/measure.ts";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { normalize, verify } from "../../mod.ts";
import { check, machine } from "../arbitraries.ts";
import {
  assertSameReads,
  cli,
  cliOk,
  fasta,
  fastq,
  folder,
  lacksPublicData,
  parseFastq,
  PUBLIC_DATA,
  randomBases,
  readText,
  shell,
} from "../helpers.ts";
import { hifi, left, longReads, member, nanopore, noisy, strainOf } from "../long_sets.ts";
import { countKmers } from "../models/kmers.ts";
import { thinLong, wantedReads } from "../models/long_reads.ts";

/** A deep genome with a satellite, a strain of it and a rare genome, read at all rates of error. Some reads have N's. */
function randomSample(seed) {
  const random = new Random(seed);
  const circle = randomBases(3500, seed) + randomBases(30, seed + 1).repeat(random.below(50));
  const deep = { name: "deep", circle, depth: 8 + random.below(25) };
  const members = [
    deep,
    strainOf(deep, "strain", 0.015, random.below(8)),
    member("rare", 5000, 2 * random.next(), seed + 2),
  ];
  const usual = [0.001, 0.001, 0.02, 0.1][random.below(4)];
  const machine = () => ({
    length: 700 + random.below(3500),
    errorRate: random.next() < 0.1 ? 0.25 : usual * (0.5 + random.next()),
  });
  return longReads(members, machine, seed).map((read) => {
    const gap = random.next() < 0.1 ? random.below(read.bases.length) : 0;
    return {
      ...read,
      bases: read.bases.slice(0, 200) +
        read.bases.slice(200).replace(/./g, (base, at) => at < gap ? "N" : base),
    };
  });
}

async function keptOf(reads, options = {}, format = fastq) {
  using at = folder();
  await normalize({
    ...options,
    inputs: [at.write("in", format(reads))],
    method: "thin",
    out1: at("kept"),
  });
  const names = new Set(readText(at("kept")).match(/(?<=^[@>])\d+ .*/gm));
  return reads.filter(({ name }) => names.has(name));
}

function assertBetween(value, low, high) {
  assert(value >= low && value <= high, `${value} is not from ${low} to ${high}`);
}

const rules = fc.record({
  k: fc.constantFrom(15, 22, 22, 40),
  depth: fc.constantFrom(0.5, 3, 6, 6, 12, 20),
  quota: fc.constantFrom(undefined, undefined, undefined, 2),
  stranded: fc.constantFrom(false, false, true),
});

Deno.test("thin equals its model on long reads, and keeps its promise", () =>
  check(
    20,
    { seed: fc.nat(), options: rules, machine },
    async ({ seed, options, machine: { threads, tuning } }) => {
      using at = folder();
      const reads = randomSample(seed);
      const call = {
        ...options,
        inputs: [at.write("in.fq", fastq(reads))],
        method: "thin",
        threads,
      };
      const { fragments, kmers, files } = await normalizeAdapted({ ...call, output: at("out") }, {
        tuning,
      });
      const expected = thinLong(reads, options);
      const kept = parseFastq(readText(at("out/in.fq")));
      assertEquals(files[0].read_kind, "long");
      assertEquals(kept, expected.filter((result) => result.name));
      assertEquals(
        fragments.too_uneven,
        expected.filter((result) => result === "too_uneven").length,
      );
      assertEquals(kmers.retained, countKmers(kept, options).size);
      assertEquals(wantedReads(reads, kept, options), []);
    },
  ));

Deno.test("verify passes what thin keeps of long reads, and counts the reads that a part of it leaves wanted", () =>
  check(
    8,
    {
      seed: fc.nat(),
      options: rules.filter(({ depth }) => depth >= 1),
      correct: fc.boolean(),
      machine,
    },
    async ({ seed, options, correct, machine: { threads, tuning } }) => {
      using at = folder();
      const reads = randomSample(seed);
      const call = {
        ...options,
        inputs: [at.write("in.fq", fastq(reads))],
        method: "thin",
        correct,
        threads,
      };
      await normalizeAdapted({ ...call, output: at("out") }, { tuning });
      assert((await verifyTuned({ inputs: call.inputs, kept: at("out"), threads }, tuning)).ok);
      const part = parseFastq(readText(at("out/in.fq"))).filter((_, number) => number % 3);
      const found = await verifyTuned({ ...call, kept: at.write("part.fq", fastq(part)) }, tuning);
      const uncorrected = reads.filter((read) => part.some(({ name }) => name === read.name));
      assertEquals([found.ok, found.reads.wanted], [
        false,
        wantedReads(reads, uncorrected, options).length,
      ]);
    },
  ));

Deno.test("a depth that passes a byte equals the model's too", async () => {
  const reads = longReads([member("deep", 1100, 420, 1)], hifi, 2);
  const options = { k: 22, depth: 300 };
  assertEquals(await keptOf(reads, options), thinLong(reads, options).filter(({ name }) => name));
});

Deno.test("no place of any genome is left below half the depth, unless it had less", () =>
  check(4, {
    seed: fc.nat(),
    machine: fc.constantFrom(nanopore, hifi),
    depth: fc.constantFrom(20, 40),
  }, async ({ seed, machine, depth }) => {
    const members = [150, 45, 12, 2].map((own, at) => member(`m${at}`, 15_000, own, seed + at));
    const reads = longReads(members, machine, seed);
    const kept = await keptOf(reads, { depth });
    for (const own of members) {
      assertBetween(left(kept, own).least, Math.min(depth / 2, left(reads, own).least), 2 * depth);
    }
  }));

const COMMUNITY = [
  member("deep", 30_000, 250, 1),
  member("plasmid", 2000, 250, 2),
  member("rare", 30_000, 8, 3),
  member("once", 60_000, 0.5, 4),
];

Deno.test("the longest and most accurate reads stay, and so does all that is rare but its junk", async () => {
  const reads = longReads(COMMUNITY, nanopore, 5);
  const kept = await keptOf(reads);
  const [deep, plasmid, ...rare] = COMMUNITY.map((own) => ({
    before: left(reads, own),
    after: left(kept, own),
  }));
  for (const { before, after } of [deep, plasmid]) {
    assertBetween(after.depth, 40, 60);
    assertBetween(after.errorRate, 0, before.errorRate / 2);
  }
  assert(deep.after.n50 > 1.15 * deep.before.n50);
  for (const { before, after } of rare) assertEquals(after.depth, before.depth);
  assertEquals(kept.filter(({ name }) => name.endsWith("0.2500")), []);
});

Deno.test("qualities that are made up or absent change no depth", async () => {
  const reads = longReads(COMMUNITY, nanopore, 5);
  const depthsOf = (kept) => COMMUNITY.map((own) => left(kept, own).depth);
  const expected = depthsOf(await keptOf(reads));
  const alike = (score) =>
    reads.map((read) => ({ ...read, qualities: score.repeat(read.bases.length) }));
  const results = [await keptOf(reads, {}, fasta)];
  for (const score of "!&I") results.push(await keptOf(alike(score)));
  for (const kept of results) {
    depthsOf(kept).forEach((depth, at) => assertBetween(depth / expected[at], 0.95, 1.05));
  }
});

Deno.test("a read stays for 2 kb that no other has, though a satellite fills the rest", async () => {
  const satellite = { name: "satellite", circle: randomBases(171).repeat(80), depth: 60 };
  const array = satellite.circle.slice(0, 12_000);
  const own = [8000, 2000].flatMap((length) => [0, 5300, 12_000].map((place) => [length, place]))
    .map(([length, place], at) => ({
      name: `${at} own`,
      bases: array.slice(0, place) + randomBases(length, 9 + at) + array.slice(place),
    }));
  const kept = await keptOf([...longReads([satellite], hifi, 1), ...own]);
  assertEquals(kept.slice(-own.length), own);
  assert(left(kept, satellite).depth < 10);
});

for (const [depth, least] of [[15, 14], [40, 20], [100, 20]]) {
  Deno.test(`a strain at ${depth}× that differs by 1% from one at 300× keeps ${least}× of its HiFi reads`, async () => {
    const major = member("major", 20_000, 300, 1);
    const minor = strainOf(major, "minor", 0.01, depth);
    const kept = await keptOf(longReads([major, minor], hifi, 2));
    assertBetween(left(kept, minor).depth, least, 40);
    assertBetween(left(kept, major).depth, 25, 70);
  });
}

Deno.test("a relative that differs by 5% stays, at a 200th of the depth", async () => {
  const major = member("major", 5000, 1200, 1);
  const minor = strainOf(major, "minor", 0.05, 6);
  const reads = longReads([major, minor], hifi, 2);
  const kept = await keptOf(reads);
  assertEquals(left(kept, minor), left(reads, minor));
  assertBetween(left(kept, major).depth, 40, 60);
});

Deno.test("at 13% errors the depth is in bases, and a target is met", async () => {
  using at = folder();
  const [deep, rare] = [member("deep", 20_000, 200, 1), member("rare", 20_000, 5, 2)];
  const reads = longReads([deep, rare], noisy, 3);
  for (const depth of [25, 50, 100]) {
    const kept = await keptOf(reads, { depth });
    assertBetween(left(kept, deep).depth, 0.8 * depth, 1.35 * depth);
    assertEquals(left(kept, rare), left(reads, rare));
  }
  const inputs = [at.write("in.fq", fastq(reads))];
  for (const megabases of [0.6, 1.5, 3.5]) {
    const { bases } = await normalize({
      inputs,
      method: "thin",
      target: `${megabases}Mb`,
      output: at("out"),
      force: true,
    });
    assertBetween(bases.kept / 1e6 / megabases, 0.97, 1.03);
    assert((await verify({ inputs, kept: at("out") })).ok);
  }
});

Deno.test("a target is met even where all reads are rare, and then no depth is promised", async () => {
  using at = folder();
  const inputs = [at.write("in.fq", fastq(longReads([member("rare", 4e6, 0.5, 1)], nanopore, 3)))];
  const { fragments, parameters } = await normalize({
    inputs,
    method: "thin",
    target: "30%",
    output: at("out"),
  });
  assertBetween(fragments.kept / fragments.in / 0.3, 0.97, 1.03);
  assert(parameters.depth < 1);
  assertMatch(readText(at("out/report.html")), /No guarantee/);
  const { ok, reads, warnings } = await verify({ inputs, kept: at("out") });
  assertEquals([ok, reads.wanted, warnings], [true, undefined, ["No quota was checked: it is 0"]]);
});

Deno.test("copies in shallow long reads count, though sifting sets those reads aside", async () => {
  using at = folder();
  const inputs = [
    at.write("in.fq", fastq(longReads([member("genome", 10_000, 100, 1)], noisy, 3))),
  ];
  for (const sifts of [true, false]) {
    await normalizeAdapted({ inputs, method: "thin", output: at(`${sifts}`) }, {
      tuning: { sifts },
    });
  }
  assert(readReport(at("true")).fragments.redundant > 0);
  assertSameReads(at("true"), at("false"), ["in.fq"]);
});

Deno.test("accurate reads among mostly noisy ones keep about half the depth", async () => {
  const plasmid = member("plasmid", 2000, 80, 2);
  const reads = [
    ...longReads(
      [member("genome", 100_000, 100, 1)],
      (random) => ({ ...noisy(random), length: 2000 }),
      3,
    ),
    ...longReads([plasmid], hifi, 4),
  ];
  assertBetween(left(await keptOf(reads), plasmid).depth, 23, 30);
});

Deno.test("long reads through the CLI: the reports, the command, and verify on a pipe", async () => {
  using at = folder();
  const reads = longReads([member("deep", 5000, 60, 1)], nanopore, 3);
  const input = at.write("long.fq", fastq(reads));
  const { stderr } = await cliOk([
    "normalize",
    input,
    "--method",
    "thin",
    "--depth",
    "10",
    "-o",
    at("out"),
  ]);
  const { parameters, auto_quota, quotas_met, command } = readReport(at("out"));
  assertEquals([parameters.quota, auto_quota.value, quotas_met], [0, 0, false]);
  assertMatch(stderr, /Long reads +\S+long.fq\nDropped +\d+ redundant, \d+ junk/);
  assertMatch(
    readText(at("out/report.html")),
    /guarantee holds: every dropped long read is junk, or is covered to --depth 10/,
  );
  assertEquals((await shell(command.replace(/-o .*/, "-o again"), at())).code, 0);
  assertSameReads(at("out"), at("again"), ["long.fq"]);

  const passed = await shell("thresh verify <(cat long.fq) --kept out", at());
  assertMatch(passed.stderr, /Passed .*--depth 10\)/);
  at.write("copy/long.fq", readText(at("out/long.fq")));
  const failed = await cli(["verify", input, "--kept", at("copy"), "--method", "thin"]);
  assertEquals(failed.code, 1);
  assertMatch(failed.stdout, /^wanted reads\t[1-9]/m);
  assertMatch(
    failed.stderr,
    /FAILED +some dropped long reads are not covered.*\nHint +.*give its --depth/,
  );
});

// Megabases. `listeria` is 100 kb, and its qualities are made up.
for (
  const [name, least, most] of [["hg002", 5.911466, 5.911466], ["listeria", 4, 6.3], [
    "plasmid",
    0.3,
    1.5,
  ]]
) {
  Deno.test(`thin keeps ${least} to ${most} Mb of the real set ${name}`, {
    ignore: lacksPublicData,
  }, async () => {
    using at = folder();
    const inputs = [join(PUBLIC_DATA, `real/${name}.fq.gz`)];
    const { bases, files } = await normalize({ inputs, method: "thin", output: at("out") });
    assertEquals(files[0].read_kind, "long");
    assertBetween(bases.kept / 1e6, least, most);
    assert((await verify({ inputs, kept: at("out") })).ok);
  });
}
