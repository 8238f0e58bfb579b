// The index file: what it answers, that it depends on the reads alone, and that older ones still open.
import { assert, assertEquals, assertThrows } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { countTuned } from "../../lib/api/count.ts";
import { openIndexTuned } from "../../lib/api/open_index.ts";
import { readIndexFile } from "../../lib/index/file.ts";
import { count, openIndex, ThreshError } from "../../mod.ts";
import { check, machine, randomInputs, turnedIf, wordLength, writeInputs } from "../arbitraries.ts";
import {
  assertFails,
  fasta,
  folder,
  list,
  parseFastq,
  randomBases,
  readText,
  simulatePair,
  substituted,
  TESTDATA,
} from "../helpers.ts";
import { countKmers, placedKmers, reverseComplement } from "../models/kmers.ts";
import { forge } from "./forge.ts";

const SMALL = join(TESTDATA, "small.fq");
const named = (bases) => ({ name: "r", bases });

function assertAbundances(index, reads, asked = reads) {
  const counts = countKmers(reads, index);
  for (const read of asked) {
    const expected = new Array(Math.max(0, read.bases.length - index.k + 1)).fill(0);
    for (const { at, kmer } of placedKmers(read, index)) expected[at] = counts.of(kmer);
    assertEquals(index.abundances(read.bases).join(), expected.join());
  }
  assertEquals(index.distinct, counts.size);
}

/** The reads, and others that have only some of their k-mers. */
function withNearMisses(reads) {
  return reads.flatMap(({ bases }, at) =>
    [bases, substituted(bases, at % bases.length), reverseComplement(bases.toUpperCase())].map(
      named,
    )
  );
}

Deno.test("a saved index gives each k-mer's abundance, and 0 for any other", () =>
  check(
    40,
    { seed: fc.nat(), k: wordLength, stranded: fc.boolean(), machine },
    async ({ seed, machine: { tuning }, ...shape }) => {
      using at = folder();
      const inputs = randomInputs(seed, shape.k);
      await countTuned({ inputs: writeInputs(at, inputs), ...shape, output: at("index") }, tuning);
      using index = await openIndexTuned(at("index"), {}, tuning);
      const reads = turnedIf(shape.stranded, inputs).flatMap(({ fragments }) => fragments.flat());
      const others = ["A".repeat(70), "AT".repeat(40), randomBases(300, seed + 3)].map(named);
      assertAbundances(index, reads, [...withNearMisses(reads), ...others]);
      assert(index.exact);
    },
  ));

for (const [k, stranded] of [[22, false], [63, false], [40, true]]) {
  Deno.test(`so it does where one minimizer fills many parts, in many banks, at k = ${k}`, async () => {
    using at = folder();
    const core = k === 22 ? "CTCTCGGTCGT" : "A".repeat(k - 23);
    const flank = (seed) => randomBases(k === 22 ? 11 : 20, seed);
    const reads = Array.from(
      { length: 1500 },
      (_, at) => flank(at % 1000 + 1) + core + flank(at + 2000),
    )
      .map(named);
    const inputs = [at.write("in.fa", fasta(reads))];
    await countTuned({ inputs, k, stranded, output: at("index") }, {
      partitions: 4,
      partKmers: 100,
    });
    const { parts } = readIndexFile(at("index"));
    assert(new Set(parts.map((part) => `${part.partition} ${part.range}`)).size < parts.length);
    const tuning = { indexPieceBytes: 1, bankBytes: 1, firstNumber: 2 ** 32 - 640 };
    using index = await openIndexTuned(at("index"), { memory: "64G" }, tuning);
    assertAbundances(index, reads, withNearMisses(reads.slice(0, 500)));
  });
}

Deno.test("a long sequence is looked up in pieces, any letter keeps its place, and a closed index says so", async () => {
  using at = folder();
  const bases = randomBases(20_000);
  const reads = [named(bases.repeat(2))];
  await count({ inputs: [at.write("in.fa", fasta(reads))], k: 21, output: at("index") });
  const index = await openIndex(at("index"));
  assertAbundances(index, reads, [
    ...reads,
    named(`${bases.slice(0, 2068)}N${bases.slice(0, 5000)}`),
  ]);
  assertEquals(index.abundances(`é😀${bases.slice(0, 21)}`), [0, 0, 0, 2]);
  index.close();
  assertThrows(() => index.abundances("ACGT"), ThreshError, "closed");
});

Deno.test("an index has the same bytes at any threads, memory and order of the reads", async () => {
  using at = folder();
  const inputs = simulatePair(at, 20_000, 8000, 0.01);
  const indexWith = async (options, tuning) => {
    const call = { inputs, k: 22, output: at("index"), force: true, ...options };
    await countTuned(call, { bytesPerThread: 1, partitions: 2, ...tuning });
    return Deno.readFileSync(at("index")).toBase64();
  };
  const plain = await indexWith({ threads: 1 }, {});
  for (
    const [options, tuning] of [
      [{ threads: 3, inputs: inputs.toReversed() }, { batchBytes: 9000 }],
      [{ memory: "128M" }, { maxTableKmers: 1, maxGroupedBytes: 20_000 }],
    ]
  ) assert(await indexWith(options, tuning) === plain);
});

Deno.test("an index takes under 4.5 bytes for each 22-mer", async () => {
  using at = folder();
  const inputs = simulatePair(at, 50_000, 20_000);
  const { index_bytes, kmers } = await count({ inputs, k: 22, output: at("index") });
  assertEquals(Deno.statSync(at("index")).size, index_bytes);
  assert(index_bytes < 4.5 * kmers.distinct, `${index_bytes / kmers.distinct}`);
});

// Between them, the files of each version have narrow and wide k-mers, large counts, several partitions, and
// parts that were split.
const READS_OF = {
  small: () => parseFastq(readText(SMALL)),
  random: () => [randomBases(18_000), randomBases(18_000).slice(0, 5000)].map(named),
};

for (const name of list(TESTDATA).filter((name) => name.endsWith(".idx"))) {
  Deno.test(`the released file ${name} opens whole`, async () => {
    using index = await openIndex(join(TESTDATA, name));
    const reads = READS_OF[name.split(".")[0]]();
    assertEquals(index.exact, !name.includes(".v1."));
    assertAbundances(index, reads, index.exact ? withNearMisses(reads) : reads);
  });
}

for (const version of [1, 2]) {
  Deno.test(`a file of format ${version} that is cut, damaged or newer is refused`, async () => {
    using at = folder();
    const good = Deno.readFileSync(join(TESTDATA, `small.v${version}.k21.idx`));
    for (
      const [content, cause] of [
        [good.subarray(0, -1), "cut short"],
        [good.subarray(0, 30), "cut short"],
        [Uint8Array.of(...good, 0), "bytes after its end"],
        [good.with(-9, good.at(-9) ^ 1), "wrong checksum"],
        [good.with(25, 0), "header is damaged"],
        [good.with(8, 3), "format version 3"],
        [Deno.readFileSync(SMALL), "not a thresh index"],
        [forge(good, (header) => header.partitions *= 2), "only some partitions"],
        [forge(good, (header) => header.spectrum.pop()), "header is damaged"],
      ]
    ) {
      const path = at.write("index", content);
      await assertFails(() => openIndex(path), "index", path, cause);
    }
  });
}

Deno.test("a file whose checksums are right, but whose sections disagree, is refused", async () => {
  using at = folder();
  const good = Deno.readFileSync(join(TESTDATA, "small.v2.k21.idx"));
  for (
    const [change, cause] of [
      [([counts]) => counts[counts.length - 1]++, "counts are damaged"],
      [([counts]) => counts.writeDoubleLE(0.5), "counts are damaged"],
      [([, tigs]) => tigs[0]++, "k-mers are damaged"],
      [([, tigs]) => tigs[2]++, "k-mers are damaged"],
      [([, , hash]) => hash[0] ^= 1, "hash is damaged"],
    ]
  ) {
    const path = at.write("index", forge(good, (_, [part]) => change(part)));
    await assertFails(() => openIndex(path), "index", path, cause);
  }
});
