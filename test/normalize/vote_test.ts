// The samples on which errors are hardest to tell from true sequence, and the vote's edges.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { median, readReport } from "../../bench/measure.ts";
import { Random, simulate, writeFasta } from "../../bench/simulate.ts";
import { readJudge } from "../../bench/wrong_reads.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { check, machine } from "../arbitraries.ts";
import {
  BUSY,
  cliOk,
  fastq,
  folder,
  parseFastq,
  randomBases,
  readText,
  substituted,
} from "../helpers.ts";
import { countKmers, kmersOf } from "../models/kmers.ts";
import { thin, trustedKmers, winnow } from "../models/methods.ts";

const PAIR_BASES = 200;

/** Returns the files of the mates, and what judges their corrected forms. */
async function sequenced(at, genome, depth, errorRate) {
  const mates = [at("1.fq"), at("2.fq")];
  const fragments = depth * genome.length / PAIR_BASES;
  simulate(
    { sources: [genome], fragments, readLength: 100, insert: 200, errorRate, seed: 1 },
    mates,
  );
  writeFasta(at("truth.fa"), [genome]);
  return { mates, judge: await readJudge(at("truth.fa"), mates, 22) };
}

async function correctedFiles(at, mates) {
  await cliOk(["correct", ...mates, "-o", at("fixed")]);
  return [at("fixed/1.fq"), at("fixed/2.fq")];
}

Deno.test("a virus at 10,000× from a noisy run is thinned to about the depth, and corrected", async () => {
  using at = folder();
  const genome = new Random(1).bases(2000);
  const { mates, judge } = await sequenced(at, genome, 10_000, 0.035);
  const trueKmers = kmersOf({ bases: new TextDecoder().decode(genome) }, { k: 22 });
  for (const [method, least] of [["thin", 40], ["winnow", 20]]) {
    await cliOk(["normalize", ...mates, "--method", method, "-o", at(method)]);
    const kept = readReport(at(method)).files.flatMap(({ output }) => parseFastq(readText(output)));
    const counts = countKmers(kept, { k: 22 });
    const depth = median(trueKmers.map((kmer) => counts.of(kmer)));
    assert(depth >= least && depth <= 65, `${method} leaves ${depth} copies of a true k-mer`);
    await cliOk(["verify", ...mates, "--kept", at(method)]);
  }
  const [before, after] = [await judge(mates), await judge(await correctedFiles(at, mates))];
  assertEquals(after.harmed, 0);
  assert(after.wrong < before.wrong / 50, `${after.wrong} of ${before.wrong} reads stay wrong`);
});

for (const [share, spacer] of [["a third", 800], ["most", 80]]) {
  Deno.test(`where young repeats are ${share} of a genome, no read without errors is changed`, async () => {
    using at = folder();
    const random = new Random(2);
    const repeat = random.bases(400);
    const copies = Array.from({ length: 100 }, () => [
      ...random.bases(spacer),
      ...random.mutated(repeat, 0.003),
    ]);
    const genome = Uint8Array.from([...copies.flat(), ...random.bases(800)]);
    const { mates, judge } = await sequenced(at, genome, 30, 0.004);
    const [before, after] = [await judge(mates), await judge(await correctedFiles(at, mates))];
    assertEquals(after.harmed, 0);
    assert(after.wrong < before.wrong / 20, `${after.wrong} of ${before.wrong} reads stay wrong`);
  });
}

/** `poorAt` is a base of quality 19. */
function copiesOf(bases, count, poorAt) {
  const qualities = [...bases].map((_, at) => at === poorAt ? "4" : "5").join("");
  return Array(count).fill({ bases, qualities });
}

/** How many k-mers the engine judges errors. It must agree with the model, also on the reads to keep. */
async function errorsInFragments(unnamed, { threads, tuning } = {}, given = {}) {
  using at = folder();
  const { method = "winnow", ...options } = { k: 22, ...given };
  const fragments = unnamed.map((reads, number) =>
    reads.map((read) => ({ ...read, name: `r${number}` }))
  );
  const interleaved = at.write("in.fq", fastq(fragments.flat()));
  const call = { inputs: [{ interleaved }], threads, method, ...options, output: at("out") };
  const { kmers } = await normalizeAdapted(call, { tuning });
  assertEquals(kmers.distinct - kmers.errors, trustedKmers(fragments, options).size);
  const kept = { thin, winnow }[method](fragments, options).filter(Array.isArray).flat();
  assertEquals(readText(at("out/in.fq")), fastq(kept));
  return kmers.errors;
}

function errorsIn(reads, machine) {
  return errorsInFragments(reads.map((read) => [read]), machine);
}

const COMMON = randomBases(50);
const VARIANT = substituted(COMMON, 25);

Deno.test("a k-mer is trusted if half of its copies vote for it, also past 255 copies on many threads", async () => {
  for (const [common, half] of [[100, 4], [3000, 127], [3000, 128], [6000, 300]]) {
    for (const [against, errors] of [[half, 0], [half + 1, 22]]) {
      const reads = [
        ...copiesOf(COMMON, common),
        ...copiesOf(VARIANT, half),
        ...copiesOf(VARIANT, against, 25),
      ];
      assertEquals(await errorsIn(reads, { threads: 3, tuning: BUSY }), errors);
    }
  }
});

Deno.test("a rare base beside a repeat is trusted if it is a quarter as deep as ordinary sequence", async () => {
  const ordinary = copiesOf(randomBases(400, 2), 32);
  for (const [copies, errors] of [[8, 0], [7, 22]]) {
    const reads = [...copiesOf(COMMON, 2000), ...copiesOf(VARIANT, copies), ...ordinary];
    assertEquals(await errorsIn(reads), errors);
  }
});

Deno.test("a shallow read's k-mers are trusted however they are outvoted, with sifting or without", async () => {
  const reads = [...copiesOf(COMMON, 200), ...copiesOf(VARIANT, 4, 25)];
  const shallow = copiesOf(VARIANT.slice(10, 40), 1);
  for (const sifts of [false, true]) {
    assertEquals(await errorsIn(reads, { tuning: { sifts } }), 22);
    assertEquals(await errorsIn([...reads, ...shallow], { tuning: { sifts } }), 22 - 9);
  }
});

Deno.test("the vote equals its model where abundances lie on both sides of 255", () =>
  check(10, { seed: fc.nat(), machine }, async ({ seed, machine: { threads, tuning } }) => {
    const random = new Random(seed);
    const genome = randomBases(90, seed);
    const reads = [2300, 250, 240, 26, 5, 2].flatMap((most) => {
      const start = random.below(40);
      const own = genome.slice(start, start + 23 + random.below(28));
      const wrong = random.below(own.length);
      const bases = random.below(2) ? own : substituted(own, wrong);
      return copiesOf(bases, most + random.below(most / 5), random.below(3) ? -1 : wrong);
    });
    await errorsIn(reads, { threads, tuning: { ...tuning, batchBytes: 20_000 } });
  }));

Deno.test("a k-mer seen once is trusted in a shallow mate of a deep one, and beside a tail", async () => {
  const deep = copiesOf(COMMON, 40).map((read) => [read]);
  const [lone] = copiesOf(randomBases(50, 3), 1);
  const [tailed] = copiesOf(randomBases(100, 4) + COMMON, 1);
  const [wrong] = copiesOf(VARIANT, 1);
  for (const pair of [[lone, deep[0][0]], [deep[0][0], lone], [tailed, lone]]) {
    assertEquals(await errorsInFragments([...deep, pair]), 0);
  }
  assertEquals(await errorsInFragments([...deep, [wrong, lone]]), 22);
});

Deno.test("the vote and the draws equal their models for pairs with errors, from shallow to very deep", () =>
  check(12, {
    seed: fc.nat(),
    errorRatio: fc.constantFrom(1.5, 3, 10, 40, 300),
    machine,
  }, async ({ seed, errorRatio, machine: { threads, tuning } }) => {
    const random = new Random(seed);
    const k = 11;
    const genome = randomBases(200, seed);
    const readAt = (start) => {
      let bases = genome.slice(start, start + 15 + random.below(60));
      while (!random.below(3)) bases = substituted(bases, random.below(bases.length));
      return copiesOf(bases, 1, random.below(2 * bases.length))[0];
    };
    const fragments = [1500, 300, 60, 12, 3].flatMap((most) => {
      const starts = [random.below(180), random.below(180)];
      return Array.from({ length: 1 + random.below(most) }, () => starts.map(readAt));
    });
    const machine = { threads, tuning: { ...tuning, batchBytes: 20_000 } };
    await errorsInFragments(fragments, machine, { k, errorRatio });
    await errorsInFragments(fragments, machine, { method: "thin", k, errorRatio, depth: 8 });
  }));

Deno.test("a read is as shallow as its trusted suspects, if it has fewer other trusted k-mers", async () => {
  const deep = [...copiesOf(COMMON, 2000), ...copiesOf(VARIANT, 120, 25)];
  const options = { method: "thin", depth: 12, quota: 0 };
  // Only a shallow read shares their last k-mers. Before those, one has wrong k-mers, and one a few right ones.
  const cases = [[substituted(VARIANT, 47).slice(4), 3], [substituted(COMMON, 39).slice(14), 11]];
  for (const [read, rare] of cases) {
    const vouching = read.slice(-rare - 21);
    const reads = [...deep, ...copiesOf(read, 2), ...copiesOf(vouching, 1)];
    assertEquals(await errorsInFragments(reads.map((own) => [own]), {}, options), 22);
  }
});

Deno.test("the benchmarks' judge counts the right reads that were changed, and the wrong ones left", async () => {
  using at = folder();
  const file = (name, reads) => at.write(name, fastq(reads.map((bases) => ({ name: "r", bases }))));
  const [other, wrong] = [randomBases(50, 2), substituted(COMMON, 3)];
  const truth = at.write("truth.fa", `>a\n${COMMON}\n>b\n${other}\n`);
  const withN = `N${COMMON.slice(1)}`;
  const judge = await readJudge(truth, [file("in.fq", [COMMON, COMMON, wrong, wrong, withN])], 22);
  assertEquals(
    await judge([file("out.fq", [other, wrong, COMMON, wrong, COMMON])]),
    { harmed: 2, wrong: 2 },
  );
});
