import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { countTuned } from "../../lib/api/count.ts";
import { openRunOn } from "../../lib/api/session.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { readIndexFile } from "../../lib/index/file.ts";
import { totalKmers } from "../../lib/index/spectrum.ts";
import { resolveInputs } from "../../lib/input/inputs.ts";
import { openIndex } from "../../mod.ts";
import { countPartitions } from "../../partition/count.ts";
import { scatter } from "../../partition/scatter.ts";
import { check, machine, randomInputs, turnedIf, wordLength, writeInputs } from "../arbitraries.ts";
import { fasta, fastq, folder, randomBases, readText } from "../helpers.ts";
import { countKmers, Counts, underQuota } from "../models/kmers.ts";

function readDump(path) {
  const lines = readText(path).split("\n").slice(0, -1).map((line) => line.split("\t"));
  const counts = new Counts(lines.map(([kmer, count]) => [kmer, Number(count)]));
  assertEquals(counts.size, lines.length, "a k-mer is listed twice");
  return counts;
}

async function assertCounts(at, inputs, reads, options, tuning) {
  const report = await countTuned({
    inputs,
    ...options,
    dump: at("dump"),
    histogram: at("histogram"),
    force: true,
  }, tuning);
  const expected = countKmers(reads, options);
  const found = readDump(at("dump"));
  assertEquals([found.size, [...expected].filter(([kmer, count]) => found.of(kmer) !== count)], [
    expected.size,
    [],
  ]);
  const histogram = [...new Counts().add(expected.values())].sort(([a], [b]) => a - b);
  assertEquals(readText(at("histogram")), histogram.map((row) => `${row.join(" ")}\n`).join(""));
  assertEquals(report.kmers, {
    total: [...expected.values()].reduce((a, b) => a + b, 0),
    distinct: expected.size,
  });
}

Deno.test("counts equal a map's, at any k, batch size and number of partitions", () =>
  check(80, {
    seed: fc.nat(),
    k: wordLength,
    stranded: fc.boolean(),
    minQuality: fc.constantFrom(0, 0, 10),
    machine,
  }, async ({ seed, machine, ...shape }) => {
    using at = folder();
    const inputs = randomInputs(seed, shape.k);
    const reads = turnedIf(shape.stranded, inputs).flatMap(({ fragments }) => fragments.flat());
    await assertCounts(
      at,
      writeInputs(at, inputs),
      reads,
      { ...shape, threads: machine.threads },
      machine.tuning,
    );
  }));

for (const k of [5, 31, 32, 33, 63]) {
  Deno.test(`a long read with gaps counts exactly at k = ${k}`, async () => {
    using at = folder();
    const reads = [{
      name: "long",
      bases: `${randomBases(9000)}N${"A".repeat(300)}NN${randomBases(5000)}`,
    }];
    await assertCounts(at, [at.write("in.fa", fasta(reads))], reads, { k });
  });
}

Deno.test("a count passes 255 and 65,535", async () => {
  using at = folder();
  const reads = [{ name: "a", bases: "A".repeat(60_000) }, {
    name: "t",
    bases: "T".repeat(3_000_000),
  }];
  await countTuned({ inputs: [at.write("in.fa", fasta(reads))], k: 25, dump: at("dump") });
  assertEquals(readText(at("dump")), `${"A".repeat(25)}\t${3_060_000 - 48}\n`);
});

for (const k of [21, 41]) {
  Deno.test(`a partition that is too large for a table is counted in turns, at k = ${k}`, async () => {
    using at = folder();
    const genome = randomBases(30_000);
    const reads = [genome, genome.slice(0, 20_000), "C".repeat(900)].map((bases) => ({
      name: "r",
      bases,
    }));
    const inputs = [at.write("in.fa", fasta(reads))];
    const tuning = { partitions: 1, maxTableKmers: 1 };
    await assertCounts(at, inputs, reads, { k, output: at("index") }, tuning);

    const foreign = { name: "f", bases: randomBases(40_000 + k - 1, 7) };
    const kept = [at.write("kept.fa", fasta([foreign, ...reads.slice(1)]))];
    const { kmers } = await verifyTuned({ inputs, kept, k, quota: 1 }, tuning);
    assertEquals([kmers.lost, kmers.under_quota, kmers.foreign], [10_000, 10_000, 40_000]);
  });
}

Deno.test("a partition of hundreds of tables counts as it does whole", async () => {
  using at = folder();
  const bases = randomBases(4_500_000);
  const inputs = [
    at.write("in.fa", fasta([bases, bases.slice(0, 1e6)].map((bases) => ({ name: "r", bases })))),
  ];
  await countTuned({ inputs, k: 31, output: at("index") }, { partitions: 1, maxTableKmers: 1 });
  assertEquals(readIndexFile(at("index")).spectrum, [[1, 3_500_000], [2, 999_970]]);
  using index = await openIndex(at("index"));
  assertEquals(
    index.abundances(bases.slice(995_000, 1_005_030)).join(),
    [...Array(4970).fill(2), ...Array(5030).fill(1)].join(),
  );
});

Deno.test("one heavy partition does not size the area of the others", async () => {
  using at = folder();
  const reads = [randomBases(100_000), ...Array(4000).fill("CATTC".repeat(100))];
  const sets = resolveInputs([
    at.write("in.fa", fasta(reads.map((bases) => ({ name: "r", bases })))),
  ]);
  using run = openRunOn({ threads: 3 }, sets, { bytesPerThread: 1 });
  const scattered = await scatter(run, sets, { shape: { k: 22, stranded: false }, partitions: 64 });
  const sizes = [];
  const area = run.heap.area.bind(run.heap);
  run.heap.area = (bytes, purpose) => sizes.push(bytes) && area(bytes, purpose);
  const { parts } = await countPartitions(run, scattered, { stores: "counts" });
  assertEquals(parts.map(({ partition }) => partition), [...Array(64).keys()]);
  assertEquals(sizes.map((bytes) => bytes > 4 * sizes.at(-1)), [true, false, false, false]);
});

// A random order of m-mers would cut a super-k-mer for 2 in every k - m + 2 k-mers.
for (const [k, m] of [[20, 11], [22, 11], [25, 11], [31, 13]]) {
  Deno.test(`spaced minimizers make smaller partitions than random ones, at k = ${k}`, async () => {
    using at = folder();
    const bases = randomBases(3e5);
    const sets = resolveInputs([at.write("in.fa", fasta([{ name: "r", bases }]))]);
    using run = openRunOn({ threads: 1 }, sets);
    const { files } = await scatter(run, sets, { shape: { k, stranded: false }, partitions: 1 });
    const bytesEach = 2 + (k - 1 + 1.5) / 4;
    const share = files[0].totalBytes[0] / (bases.length * (1 / 4 + 2 / (k - m + 2) * bytesEach));
    assert(share < 0.93, `${share}`);
  });
}

Deno.test("a thread's area fits where a small block splits the free memory", async () => {
  using at = folder();
  const sets = resolveInputs([at.write("in.fa", fasta([{ name: "r", bases: randomBases(1e6) }]))]);
  using run = openRunOn({ threads: 1, memory: "160M" }, sets);
  const scattered = await scatter(run, sets, { shape: { k: 22, stranded: false }, partitions: 1 });
  {
    using _half = run.heap.allocate(Math.floor(run.heap.free / 2), "half");
    run.heap.allocate(8, "a small block");
  }
  const { spectrum } = await countPartitions(run, scattered, {});
  assertEquals(totalKmers(spectrum), 1e6 - 21);
});

Deno.test("verify finds what a map finds in any subset", () =>
  check(30, {
    seed: fc.nat(),
    k: wordLength,
    rule: fc.constantFrom({}, { base: 5 }, { quota: 3 }, { minAbundance: 3 }),
    every: fc.integer({ min: 1, max: 4 }),
    machine,
  }, async ({ seed, k, rule, every, machine: { threads, tuning } }) => {
    using at = folder();
    const inputs = randomInputs(seed, k);
    const reads = inputs.flatMap(({ fragments }) => fragments.flat());
    const subset = reads.filter((_, index) => index % every === 0);
    const kept = [at.write("kept.fq", fastq(subset))];
    const report = await verifyTuned(
      { inputs: writeInputs(at, inputs), kept, k, threads, ...rule },
      tuning,
    );
    const [before, after] = [reads, subset].map((set) => countKmers(set, { k }));
    const under_quota = underQuota(before, after, rule);
    assertEquals(report.kmers, {
      distinct: before.size,
      lost: before.size - after.size,
      under_quota,
      foreign: 0,
    });
    assertEquals(report.ok, under_quota === 0);
  }));
