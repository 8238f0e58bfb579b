import { assert, assertAlmostEquals, assertEquals } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { count, normalize } from "../../mod.ts";
import {
  BUSY,
  fasta,
  fastq,
  folder,
  lacksPublicData,
  PUBLIC_DATA,
  randomBases,
  readText,
} from "../helpers.ts";
import { bbnorm } from "../models/bbnorm.ts";
import { checkMethod, equalsModel } from "./check_method.ts";

Deno.test("bbnorm equals its model", () => {
  const parameters = fc.record({
    depth: fc.constantFrom(1, 2, 5, 20),
    minDepth: fc.constantFrom(0, 1, 2, 5),
    maxDepth: fc.constantFrom(undefined, 1, 9),
    minKmers: fc.constantFrom(1, 15, 30),
    percentile: fc.constantFrom(0, 30, 54, 54, 100),
    passes: fc.constantFrom(1, 2),
    minQuality: fc.constantFrom(0, 6, 21),
    minProbability: fc.constantFrom(0, 0.5, 0.9),
    seed: fc.nat(),
  });
  return checkMethod(50, "bbnorm", parameters, equalsModel(bbnorm));
});

/** Counts on both sides of a byte, errors beside them, and mates that overlap. */
function deepPairs() {
  const random = new Random(4);
  return [1500, 420, 270, 30, 4].flatMap((copies, source) => {
    const bases = randomBases(80, source + 1);
    return Array.from({ length: copies }, (_, copy) =>
      [0, 1].map((mate) => {
        const letters = [...bases.slice(random.below(10) + 15 * mate).slice(0, 55)];
        if (random.next() < 0.3) letters[random.below(55)] = "ACGT"[random.below(4)];
        const qualities = letters.map(() => random.next() < 0.01 ? "$" : "I").join("");
        return { name: `s${source}c${copy}/${mate + 1}`, bases: letters.join(""), qualities };
      }));
  });
}

for (const options of [{}, { depth: 300, passes: 1 }, { depth: 20, maxDepth: 40, minDepth: 260 }]) {
  Deno.test(`bbnorm equals its model on deep pairs, on threads and with an index: ${JSON.stringify(options)}`, async () => {
    using at = folder();
    const fragments = deepPairs();
    const inputs = [{ interleaved: at.write("in.fq", fastq(fragments.flat())) }];
    const expected = fastq(bbnorm(fragments, { k: 31, ...options }).filter(Array.isArray).flat());
    await count({ inputs, k: 31, output: at("index") });
    for (const machine of [{ threads: 3 }, { threads: 1, index: at("index") }]) {
      const call = {
        inputs,
        output: at("out"),
        method: "bbnorm",
        force: true,
        ...options,
        ...machine,
      };
      await normalizeAdapted(call, { tuning: BUSY });
      assertEquals(readText(at("out/in.fq")), expected);
    }
  });
}

Deno.test("bbnorm counts every k-mer of FASTA, and reads Phred+64 as such", async () => {
  using at = folder();
  const reads = deepPairs().slice(1900).flat();
  const keptOf = async (name, content) => {
    const { files } = await normalize({
      inputs: [{ single: at.write(name, content) }],
      output: at(`out-${name}`),
      method: "bbnorm",
    });
    return readText(files[0].output).match(/(?<=^[@>])s\d+c\d+\/\d$/gm);
  };
  const modelOf = (reads) =>
    bbnorm(reads.map((read) => [read]), { k: 31 }).filter(Array.isArray).map(([{ name }]) => name);
  const bare = reads.map(({ name, bases }) => ({ name, bases }));
  assert(modelOf(bare).join() !== modelOf(reads).join());
  assertEquals(await keptOf("in.fa", fasta(reads)), modelOf(bare));
  const shifted = reads.map((read) => ({
    ...read,
    qualities: read.qualities.replaceAll("I", "h").replaceAll("$", "C"),
  }));
  assertEquals(await keptOf("in.fq", fastq(shifted)), modelOf(reads));
});

/** Pairs that BBNorm 39.01 keeps with its defaults, and with target=20 min=2 passes=1. */
const BY_BBNORM = {
  "real/artic": [4109, 1891],
  "real/gut": [5931, 6853],
  "real/mito": [7916, 2288],
  mouse: [25435, 14163],
};

for (const [name, sizes] of Object.entries(BY_BBNORM)) {
  Deno.test(`bbnorm keeps as many pairs of ${name} as BBNorm, within 3%`, {
    ignore: lacksPublicData,
  }, async () => {
    using at = folder();
    const inputs = [{ mates: [1, 2].map((mate) => join(PUBLIC_DATA, `${name}_${mate}.fq.gz`)) }];
    for (const [number, options] of [{}, { depth: 20, minDepth: 2, passes: 1 }].entries()) {
      const { fragments } = await normalize({
        inputs,
        output: at(`${number}`),
        method: "bbnorm",
        ...options,
      });
      assertAlmostEquals(fragments.kept / sizes[number], 1, 0.03);
    }
  });
}
