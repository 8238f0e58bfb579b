// With --index, the reads are looked up and not counted, and the result is the same.
import { assert, assertEquals, assertNotEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { correctTuned } from "../../lib/api/correct.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { METHODS } from "../../lib/normalize/catalog.ts";
import { count, normalize } from "../../mod.ts";
import {
  assertFails,
  BUSY,
  fasta,
  fastq,
  folder,
  list,
  PAIR,
  randomBases,
  readText,
  TESTDATA,
} from "../helpers.ts";
import { forge } from "../index/forge.ts";
import { longReads, member, nanopore, shortReads } from "../long_sets.ts";

const SMALL = join(TESTDATA, "small.fq");
const MATES = [{ mates: PAIR }];

async function resultOf(at, options, call = (all) => normalizeAdapted(all, { tuning: BUSY })) {
  const { fragments, bases, kmers, corrected, parameters, files, seconds, warnings } = await call({
    ...options,
    output: at("out"),
    force: true,
  });
  const reads = files.map(({ output }) => readText(output));
  return {
    same: { fragments, bases, kmers, corrected, parameters, reads },
    hasCounted: "count" in seconds,
    warnings: warnings.filter((warning) => warning.includes("counted again")),
  };
}

async function assertStreams(at, options, counting, call) {
  await count({ inputs: options.inputs, output: at("index"), ...counting });
  const plain = await resultOf(at, { ...options, k: counting.k }, call);
  const looked = await resultOf(at, { ...options, index: at("index"), threads: 2 }, call);
  assertEquals(looked, { ...plain, hasCounted: false });
  assert(plain.hasCounted);
}

async function assertCountsAgain(at, options, index, cause, call) {
  const plain = await resultOf(at, options, call);
  const { same, hasCounted, warnings } = await resultOf(at, { ...options, index }, call);
  assertEquals([same, hasCounted, warnings.length], [plain.same, true, 1]);
  assertStringIncludes(warnings[0], cause);
}

for (const [method, { k, stranded }] of Object.entries(METHODS)) {
  Deno.test(`${method} gives the same from an index, without counting`, async () => {
    using at = folder();
    await assertStreams(at, { method, inputs: stranded ? [SMALL] : MATES }, { k, stranded });
  });
}

for (
  const [options, counting] of [
    [{ method: "thin", correct: true, depth: 10 }, { k: 31 }],
    [{ method: "diginorm", correct: true, target: "30%" }, { k: 15 }],
    [{ stranded: true }, { k: 63, stranded: true }],
    [{ method: "rock", minQuality: 20 }, { k: 25, minQuality: 20 }],
  ]
) {
  Deno.test(`so does ${JSON.stringify(options)}`, async () => {
    using at = folder();
    await assertStreams(at, { ...options, inputs: MATES }, counting);
  });
}

Deno.test("so do correct, and long reads", async () => {
  using at = folder();
  const correct = (all) => correctTuned(all, { ...BUSY, indexPieceBytes: 1, bankBytes: 1 });
  await assertStreams(at, { inputs: MATES }, { k: 22 }, correct);
  const long = fastq(longReads([member("genome", 4000, 15, 1)], nanopore, 1));
  const options = { method: "thin", depth: 5, inputs: [at.write("long.fq", long)] };
  await assertStreams(at, options, { k: 22, force: true });
});

Deno.test("the counts come from the index, and not from the reads", async () => {
  using at = folder();
  const [first, second] = [1, 2].map((seed) => ({
    name: `r${seed}`,
    bases: randomBases(50, seed),
  }));
  const indexOf = async (name, deep, rare) => {
    const inputs = [
      at.write(`${name}.fa`, fasta([...Array(200).fill(deep), ...Array(2).fill(rare)])),
    ];
    await count({ inputs, k: 25, output: at(name) });
    return Deno.readFileSync(at(name));
  };
  let digest;
  forge(await indexOf("true", first, second), (header) => digest = header.digest);
  const swapped = forge(
    await indexOf("swapped", second, first),
    (header) => header.digest = digest,
  );
  const keptWith = async (index) => {
    const options = { inputs: [{ single: at("true.fa") }], method: "trinity", depth: 5, index };
    return (await resultOf(at, options)).same.reads[0].split(">r1").length - 1;
  };
  assert(await keptWith(at("true")) < 20);
  assertEquals(await keptWith(at.write("lying", swapped)), 200);
});

Deno.test("the reads may come in any order, pairing and format", async () => {
  using at = folder();
  await count({
    inputs: PAIR.toReversed().map((single) => ({ single })),
    k: 22,
    output: at("index"),
  });
  const plain = await resultOf(at, { inputs: MATES });
  assertEquals(await resultOf(at, { inputs: MATES, index: at("index") }), {
    ...plain,
    hasCounted: false,
  });
});

Deno.test("an index that cannot serve leaves the result right, and a warning says why", async () => {
  using at = folder();
  const old = join(TESTDATA, "small.v1.k21.idx");
  await assertCountsAgain(at, { inputs: [SMALL], k: 21 }, old, "format 1");

  const unturned = PAIR.map((single) => ({ single }));
  await count({ inputs: unturned, k: 22, stranded: true, output: at("unturned") });
  await assertCountsAgain(at, { inputs: MATES, stranded: true }, at("unturned"), "second mates");

  const genome = [member("genome", 4000, 15, 1)];
  const inputs = [longReads(genome, nanopore, 1), shortReads(genome, 30)]
    .map((reads, number) => at.write(`${number}.fq`, fastq(reads)));
  await count({ inputs, k: 22, output: at("hybrid") });
  await assertCountsAgain(at, { inputs, method: "thin" }, at("hybrid"), "long and short");
});

Deno.test("so does one that is larger than the memory", async () => {
  using at = folder();
  const bases = randomBases(1e7);
  const reads = Array.from(
    { length: 1e4 },
    (_, at) => ({ name: "r", bases: bases.substr(1000 * at, 1000) }),
  );
  const inputs = [{ single: at.write("in.fa", fasta(reads)) }];
  await count({ inputs, k: 22, output: at("index") });
  await assertCountsAgain(at, { inputs, memory: "128M" }, at("index"), "--memory", normalize);
});

for (const version of [1, 2]) {
  Deno.test(`an index of format ${version} is refused if it is damaged, or of other reads`, async () => {
    using at = folder();
    const good = Deno.readFileSync(join(TESTDATA, `small.v${version}.k21.idx`));
    const oneBaseOff = at.write("other.fq", readText(SMALL).replace(/\n[ACG]/, "\nT"));
    for (
      const [content, options, cause] of [
        [good.subarray(0, -1), {}, "cut short"],
        [good.with(-9, good.at(-9) ^ 1), {}, "wrong checksum"],
        [good, { k: 22 }, "k = 21, not 22"],
        [good, { stranded: true }, "with --stranded"],
        [good, { inputs: [oneBaseOff] }, "other reads"],
        [good, { inputs: [SMALL, at.write("copy.fq", readText(SMALL))] }, "other reads"],
      ]
    ) {
      const index = at.write("index", content);
      const call = () => normalize({ inputs: [SMALL], output: at("out"), index, ...options });
      await assertFails(call, "index", index, cause);
      assertEquals(list(at("out")), []);
    }
  });
}

Deno.test("an index that claims the reads, but lacks one of their k-mers, is refused", async () => {
  using at = folder();
  const good = Deno.readFileSync(join(TESTDATA, "small.v2.k21.idx"));
  const index = at.write("index", forge(good, (_, [[, tigs]]) => tigs[6] ^= 1));
  assertNotEquals(Deno.readFileSync(index), good);
  await assertFails(
    () => normalize({ inputs: [SMALL], output: at("out"), index }),
    "index",
    "lacks k-mers",
  );
});
