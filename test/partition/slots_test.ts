import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { openRunOn } from "../../lib/api/session.ts";
import { loadCounts } from "../../lib/index/counts.ts";
import { abundanceAt } from "../../lib/index/abundances.ts";
import { readIndexFile } from "../../lib/index/file.ts";
import { recipeFor } from "../../lib/api/recipe.ts";
import { corpusOf } from "../../lib/normalize/passes/corpus.ts";
import * as steps from "../../lib/normalize/steps.ts";
import { visitBatches } from "../../lib/normalize/passes/visit.ts";
import { resolveInputs } from "../../lib/input/inputs.ts";
import { count } from "../../mod.ts";
import { check, machine, randomInputs, turnedIf, wordLength, writeInputs } from "../arbitraries.ts";
import { fasta, folder, randomBases, substituted } from "../helpers.ts";
import { countKmers, kmersOf, reverseComplement } from "../models/kmers.ts";

async function assertBijection(inputs, fragments, shape, threads, tuning, saved) {
  const sets = resolveInputs(inputs);
  using run = openRunOn({ threads }, sets, tuning);
  const recipe = recipeFor(shape);
  const packed = await steps.pack(run, sets, recipe, tuning);
  const counted = saved
    ? await steps.lookUp(run, packed, readIndexFile(saved), recipe)
    : await steps.index(run, packed, await steps.count(run, packed, recipe), recipe);
  const marks = new Uint8Array(new SharedArrayBuffer(fragments.length));
  const corpus = corpusOf(run, counted, { marks });
  const index = await loadCounts(run, run.resources, counted.whole.parts);
  const slotOf = new Map();
  await visitBatches(corpus, index.slots, "select", corpus.batches, {
    decide({ id, slots, start, end }) {
      const kmers = fragments[id].flatMap((read) => kmersOf(read, shape));
      assertEquals(end - start, kmers.length);
      kmers.forEach((kmer, at) => {
        assert(
          (slotOf.get(kmer) ?? slots[start + at]) === slots[start + at],
          "one k-mer has two slots",
        );
        slotOf.set(kmer, slots[start + at]);
      });
    },
  });
  const counts = countKmers(fragments.flat(), shape);
  assertEquals(slotOf.size, counts.size);
  assert(
    [...slotOf].every(([kmer, slot]) => abundanceAt(index.abundances, slot) === counts.of(kmer)),
  );
  assert([...slotOf.values()].sort((a, b) => a - b).every((slot, rank) => slot === rank));
}

Deno.test("k-mers get the slots 0 to n - 1, one each, and those hold their counts", () =>
  check(
    50,
    { seed: fc.nat(), k: wordLength, stranded: fc.boolean(), machine },
    async ({ seed, machine, ...shape }) => {
      using at = folder();
      const inputs = randomInputs(seed, shape.k);
      await assertBijection(
        writeInputs(at, inputs),
        turnedIf(shape.stranded, inputs).flatMap(({ fragments }) => fragments),
        shape,
        machine.threads,
        machine.tuning,
      );
    },
  ));

for (const k of [8, 22, 47]) {
  Deno.test(`so they do where tables overflow, at k = ${k}`, async () => {
    using at = folder();
    const bases = randomBases(40_000);
    const reads = [bases, bases.slice(9000, 30_000), "AC".repeat(400)]
      .map((bases) => ({ name: "r", bases }));
    const inputs = [at.write("in.fa", fasta(reads))];
    const tuning = { partitions: 2, maxTableKmers: 1, groupBytes: 2 ** 30 };
    await assertBijection(inputs, reads.map((read) => [read]), { k, stranded: false }, 1, tuning);
  });
}

for (const [k, stranded] of [[22, false], [63, false], [40, true]]) {
  Deno.test(`so they do where one minimizer has the k-mers of many tables, at k = ${k}`, async () => {
    using at = folder();
    const core = k === 22 ? "CTCTCGGTCGT" : "A".repeat(k - 23);
    const flank = (seed) => randomBases(k === 22 ? 11 : 20, seed);
    const once = Array.from(
      { length: 5000 },
      (_, at) => flank(2 * at + 1) + core + flank(2 * at + 2),
    );
    const reads = [
      ...once,
      ...once.slice(0, 2500).map((bases) => reverseComplement(bases.slice(3))),
    ]
      .map((bases) => ({ name: "r", bases }));
    const inputs = [at.write("in.fa", fasta(reads))];
    for (const maxGroupedBytes of [2 ** 15, 2 ** 29]) {
      const tuning = { partitions: 1, maxTableKmers: 1, groupBytes: 2 ** 12, maxGroupedBytes };
      await assertBijection(inputs, reads.map((read) => [read]), { k, stranded }, 1, tuning);
    }
  });
}

// The reads are deep enough for the cache of super-k-mers. Tandem repeats make some too long for it.
for (const [k, stranded] of [[7, false], [16, true], [22, false], [25, false], [25, true]]) {
  Deno.test(`so they do from an index of deep reads, at k = ${k}, stranded: ${stranded}`, async () => {
    using at = folder();
    const units = ["A", "G", "AC", "ACGTTG", randomBases(13, 2), randomBases(14, 3)];
    const genome = units.map((unit, at) => randomBases(400, at + 9) + unit.repeat(60 / unit.length))
      .join("");
    const reads = Array.from({ length: 6000 }, (_, number) => {
      const start = number * 37 % (genome.length - 50);
      const bases = substituted(genome.slice(start, start + 100), number % 49);
      return { name: "r", bases: number % 3 ? bases : reverseComplement(bases) };
    });
    const inputs = [{ single: at.write("in.fa", fasta(reads)) }];
    await count({ inputs, k, stranded, output: at("index") });
    const fragments = reads.map((read) => [read]);
    await assertBijection(inputs, fragments, { k, stranded }, 1, { partitions: 1 }, at("index"));
  });
}

Deno.test("so they do where super-k-mers that differ in one base meet in a tiny cache", async () => {
  using at = folder();
  const shape = { k: 25, stranded: false };
  for (let seed = 1; seed <= 8; seed++) {
    const deep = randomBases(36, seed);
    const variants = [...deep].flatMap((_, place) =>
      [..."ACGT"].map((base) => deep.slice(0, place) + base + deep.slice(place + 1))
    );
    const reads = [...Array(500).fill(deep), ...variants].map((bases) => ({ name: "r", bases }));
    const inputs = [{ single: at.write("in.fa", fasta(reads)) }];
    await count({ inputs, ...shape, output: at("index"), force: true });
    await assertBijection(
      inputs,
      reads.map((read) => [read]),
      shape,
      1,
      { partitions: 1 },
      at("index"),
    );
  }
});
