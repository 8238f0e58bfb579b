import { assert, assertEquals, assertThrows } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { countTuned } from "../../lib/api/count.ts";
import { openIndexTuned } from "../../lib/api/open_index.ts";
import { openRunOn } from "../../lib/api/session.ts";
import { loadCounts } from "../../lib/index/counts.ts";
import { abundanceAt } from "../../lib/index/abundances.ts";
import { recipeFor } from "../../lib/api/recipe.ts";
import { corpusOf } from "../../lib/normalize/passes/corpus.ts";
import * as steps from "../../lib/normalize/steps.ts";
import { visitBatches } from "../../lib/normalize/passes/visit.ts";
import { resolveInputs } from "../../lib/input/inputs.ts";
import { count, normalize, openIndex, ThreshError } from "../../mod.ts";
import { check, machine, randomInputs, turnedIf, wordLength, writeInputs } from "../arbitraries.ts";
import {
  assertFails,
  assertSameReads,
  fasta,
  folder,
  list,
  PAIR,
  parseFastq,
  randomBases,
  readText,
  TESTDATA,
} from "../helpers.ts";
import { countKmers, kmersOf, placedKmers, reverseComplement } from "../models/kmers.ts";

const SMALL = join(TESTDATA, "small.fq");

async function assertBijection(inputs, fragments, shape, threads, tuning) {
  const sets = resolveInputs(inputs);
  using run = openRunOn({ threads }, sets, tuning);
  const recipe = recipeFor(shape);
  const packed = await steps.pack(run, sets, recipe, { ...tuning, spacesMinimizers: true });
  const counted = await steps.index(run, packed, await steps.count(run, packed, recipe), recipe);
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

function assertAbundances(index, reads) {
  const counts = countKmers(reads, index);
  for (const read of reads) {
    const expected = new Array(Math.max(0, read.bases.length - index.k + 1)).fill(0);
    for (const { at, kmer } of placedKmers(read, index)) expected[at] = counts.of(kmer);
    assertEquals(index.abundances(read.bases).join(), expected.join());
  }
  assertEquals(index.distinct, counts.size);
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
  Deno.test(`so they do where tables overflow, and in a saved index, at k = ${k}`, async () => {
    using at = folder();
    const bases = randomBases(40_000);
    const reads = [bases, bases.slice(9000, 30_000), "AC".repeat(400)]
      .map((bases) => ({ name: "r", bases }));
    const inputs = [at.write("in.fa", fasta(reads))];
    const tuning = { partitions: 2, maxTableKmers: 1, groupBytes: 2 ** 30 };
    await assertBijection(inputs, reads.map((read) => [read]), { k, stranded: false }, 1, tuning);
    await countTuned({ inputs, k, output: at("index") }, tuning);
    using index = await openIndex(at("index"));
    assertAbundances(index, reads);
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

Deno.test("a saved index gives each k-mer's abundance", () =>
  check(
    25,
    { seed: fc.nat(), k: wordLength, stranded: fc.boolean(), machine },
    async ({ seed, machine, ...shape }) => {
      using at = folder();
      const inputs = randomInputs(seed, shape.k);
      await countTuned(
        { inputs: writeInputs(at, inputs), ...shape, output: at("index") },
        machine.tuning,
      );
      using index = await openIndexTuned(at("index"), {}, machine.tuning);
      const counted = turnedIf(shape.stranded, inputs);
      assertAbundances(index, counted.flatMap(({ fragments }) => fragments.flat()));
    },
  ));

Deno.test("a long read is looked up in pieces, and a closed index says so", async () => {
  using at = folder();
  const reads = [{ name: "r", bases: randomBases(20_000).repeat(2) }];
  await count({ inputs: [at.write("in.fa", fasta(reads))], k: 21, output: at("index") });
  const index = await openIndex(at("index"));
  assertAbundances(index, reads);
  assert(
    index.abundances(randomBases(5000, 9)).every((abundance) => [0, 1, 2].includes(abundance)),
  );
  index.close();
  assertThrows(() => index.abundances("ACGT"), ThreshError, "closed");
});

for (const name of list(TESTDATA).filter((name) => name.endsWith(".idx"))) {
  Deno.test(`the released file ${name} opens whole`, async () => {
    using at = folder();
    using index = await openIndex(join(TESTDATA, name));
    const reads = parseFastq(readText(SMALL));
    assertAbundances(index, reads);
    assert(reads.some(({ bases }) => Math.max(...index.abundances(bases)) > 255));
    await normalize({ inputs: [SMALL], output: at("saved"), index: join(TESTDATA, name) });
    await normalize({ inputs: [SMALL], output: at("new"), k: index.k });
    assertSameReads(at("saved"), at("new"), ["small.fq"]);
  });
}

Deno.test("an index is the same at any number of threads, and serves the reads in any pairing", async () => {
  using at = folder();
  const tuning = { bytesPerThread: 1, batchBytes: 9000, partitions: 8 };
  for (const threads of [1, 3]) {
    await countTuned(
      { inputs: PAIR.toReversed(), k: 22, threads, output: at(`${threads}`) },
      tuning,
    );
  }
  assertEquals(Deno.readFileSync(at("1")), Deno.readFileSync(at("3")));
  await normalize({ inputs: [{ mates: PAIR }], output: at("saved"), index: at("3") });
  await normalize({ inputs: [{ mates: PAIR }], output: at("new") });
  assertSameReads(at("saved"), at("new"));
});

Deno.test("an index that is cut, damaged, newer or of other reads is refused", async () => {
  using at = folder();
  const good = Deno.readFileSync(join(TESTDATA, "small.v1.k21.idx"));
  const oneBaseOff = at.write("other.fq", readText(SMALL).replace(/\n[ACG]/, "\nT"));
  const cases = [
    [good.subarray(0, -1), {}, "cut short"],
    [good.subarray(0, 30), {}, "cut short"],
    [good.with(-9, good.at(-9) ^ 1), {}, "wrong checksum"],
    [good.with(25, 0), {}, "header is damaged"],
    [good.with(8, 2), {}, "format version 2"],
    [Deno.readFileSync(SMALL), {}, "not a thresh index"],
    [good, { k: 22 }, "k = 21, not 22"],
    [good, { stranded: true }, "with --stranded"],
    [good, { inputs: [oneBaseOff] }, "other reads"],
    [good, { inputs: [SMALL, at.write("copy.fq", readText(SMALL))] }, "other reads"],
  ];
  for (const [content, options, cause] of cases) {
    const index = at.write("index", content);
    await assertFails(
      () => normalize({ inputs: [SMALL], output: at("out"), index, ...options }),
      "index",
      index,
      cause,
    );
    assertEquals(list(at("out")), []);
  }
});
