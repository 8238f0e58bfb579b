import { assert, assertEquals, assertMatch } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { Random, simulate } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { normalize, verify } from "../../mod.ts";
import { check, machine } from "../arbitraries.ts";
import {
  assertFails,
  bytes,
  cli,
  cliOk,
  fastq,
  folder,
  lacksPublicData,
  PAIR,
  parseFastq,
  PUBLIC_DATA,
  randomBases,
  readText,
} from "../helpers.ts";
import { countKmers, kmersOf } from "../models/kmers.ts";
import { thin, trustedKmers, trustedUnderQuota } from "../models/methods.ts";
import { checkMethod, equalsModel } from "./check_method.ts";

const rules = fc.record({
  depth: fc.constantFrom(1, 2, 3, 5, 12, 50),
  quota: fc.constantFrom(undefined, undefined, 0, 1, 6, 300),
  errorRatio: fc.constantFrom(1.5, 3, 10),
  seed: fc.nat(),
});

/** `places` has a start, a length and a number of copies for each kind of read. */
function readsFrom(genome, places, errorRate, seed) {
  const random = new Random(seed);
  const mistake = (base) => random.next() < errorRate ? "ACGT"[random.below(4)] : base;
  return places.flatMap(([start, length, copies]) => Array(copies).fill([start, length]))
    .map((place) => [random.next(), ...place]).sort(([a], [b]) => a - b)
    .map(([, start, length], number) => {
      const bases = [...genome.slice(start, start + length)].map(mistake).join("");
      return { name: `r${number}`, bases, qualities: "I".repeat(bases.length) };
    });
}

Deno.test("thin equals its model, and gives trusted k-mers their quota", () =>
  checkMethod(80, "thin", rules, (result) => {
    equalsModel(thin)(result);
    const { fragments, kept, report, options } = result;
    assertEquals(trustedUnderQuota(fragments, kept.flat(), options), 0);
    assertEquals(report.quotas_met, options.quota !== 0);
    const trusted = trustedKmers(fragments, options);
    assertEquals(report.kmers.distinct - report.kmers.errors, trusted.size);
  }));

Deno.test("thin equals its model on pairs whose mates lie at other depths, up to counts that pass a byte", () =>
  check(8, { seed: fc.nat(), depth: fc.constantFrom(4, 20, 50, 200), machine }, async (drawn) => {
    using at = folder();
    const { seed, depth, machine: { threads, tuning } } = drawn;
    const copies = [5, 30, 90, 254, 255, 256, 700];
    const places = copies.flatMap((
      own,
      place,
    ) => [[60 * place, 50, own], [60 * place + 20, 70, 4]]);
    const reads = readsFrom(randomBases(500, seed), places, 0.001, seed);
    const fragments = Array.from(
      { length: reads.length / 2 },
      (_, number) =>
        [1, 2].map((mate) => ({ ...reads[2 * number + mate - 1], name: `p${number}/${mate}` })),
    );
    const inputs = [{ interleaved: at.write("in.fq", fastq(fragments.flat())) }];
    const options = { k: 15, depth, seed };
    await normalizeAdapted({ ...options, inputs, threads, method: "thin", output: at("out") }, {
      tuning: { ...tuning, batchBytes: Math.max(tuning.batchBytes, 5000) },
    });
    assertEquals(
      readText(at("out/in.fq")),
      fastq(thin(fragments, options).filter(Array.isArray).flat()),
    );
  }));

Deno.test("copies in shallow reads count towards a quota, though sifting sets those reads aside", async () => {
  using at = folder();
  const [deep, shallow] = [randomBases(80, 1), randomBases(30, 2)];
  const fragments = [`${deep}N${shallow}`, ...Array(3).fill(shallow), ...Array(200).fill(deep)]
    .map((bases, number) => [{ name: `r${number}`, bases, qualities: "I".repeat(bases.length) }]);
  const inputs = [at.write("in.fq", fastq(fragments.flat()))];
  const expected = thin(fragments, { k: 22, depth: 5 });
  assertEquals(expected[0], "redundant");
  const call = { inputs, method: "thin", depth: 5, output: at("out") };
  await normalizeAdapted(call, { tuning: { sifts: true } });
  assertEquals(readText(at("out/in.fq")), fastq(expected.filter(Array.isArray).flat()));
});

Deno.test("verify --method thin passes its output, and counts what half of it lacks", () =>
  checkMethod(15, "thin", rules, async ({ fragments, kept, options, call, tuning, at }) => {
    const { output, depth: _depth, seed: _seed, ...same } = call;
    assert((await verifyTuned({ ...same, kept: output }, tuning)).ok);
    // Without their names they are no mates, and so are not turned once more.
    const half = kept.slice(kept.length / 2).flat().map((read) => ({ ...read, name: "r" }));
    const { kmers } = await verifyTuned(
      { ...same, kept: at.write("half.fq", fastq(half)) },
      tuning,
    );
    assertEquals(kmers.under_quota, trustedUnderQuota(fragments, half, options));
  }));

Deno.test("two strains at 5:1 stand at 4:1 or more where they differ, which winnow does not keep", async () => {
  using at = folder();
  const major = randomBases(20_000, 5);
  const sites = Array.from({ length: 190 }, (_, number) => 500 + 100 * number);
  const minor = [...major];
  for (const site of sites) minor[site] = major[site] === "A" ? "C" : "A";
  const strains = [major, minor.join("")];
  const mates = [at("1.fq"), at("2.fq")];
  const library = { sources: strains.map(bytes), weights: [5, 1], readLength: 150, insert: 400 };
  simulate({ ...library, fragments: 24_000, errorRate: 0.003, seed: 9 }, mates);
  async function kept(options) {
    const call = { inputs: [{ mates }], output: at("out"), force: true, ...options };
    const { files, fragments } = await normalize(call);
    const counts = countKmers(files.flatMap(({ output }) => parseFastq(readText(output))), {
      k: 22,
    });
    const [more, fewer] = strains.map((bases) =>
      sites.flatMap((site) => kmersOf({ bases: bases.slice(site - 21, site + 22) }, { k: 22 }))
        .reduce((total, kmer) => total + counts.of(kmer), 0)
    );
    return { ratio: more / fewer, share: fragments.kept / fragments.in };
  }
  for (const options of [{ seed: 1 }, { seed: 2 }, { seed: 3, correct: true }]) {
    const { ratio, share } = await kept({ method: "thin", ...options });
    assert(ratio >= 4 && ratio < 6 && share < 0.25, `${ratio}:1 in ${share} of the pairs`);
  }
  assert((await kept({ method: "winnow" })).ratio < 2);
});

Deno.test("thin through the CLI: its promise, verify and seeds", async () => {
  using at = folder();
  const flags = ["-1", PAIR[0], "-2", PAIR[1], "--method", "thin", "--correct"];
  await cliOk(["normalize", ...flags, "--depth", "5", "-o", at("out")]);
  assertMatch(
    readText(at("out/report.html")),
    /guarantee holds: every trusted k-mer is in the output/,
  );
  const { stderr } = await cliOk(["verify", ...flags, "--kept", at("out")]);
  assertMatch(stderr, /Passed .*\(-k 22 --quota 3 --error-ratio 10\)/);
  assertEquals((await cli(["verify", ...flags, "--kept", at("out"), "--quota", "9"])).code, 1);
  await cliOk(["normalize", ...flags, "--depth", "5", "--seed", "2", "-o", at("other")]);
  assert(readText(at("out/reads_1.fq.gz")) !== readText(at("other/reads_1.fq.gz")));
});

Deno.test("only thin takes --quota 0, and it takes no --base", async () => {
  using at = folder();
  const call = { inputs: PAIR, output: at("out") };
  for (const method of ["cover", "orna", "winnow"]) {
    await assertFails(() => normalize({ ...call, method, quota: 0 }), "usage", "--quota 0");
    await assertFails(
      () => verify({ inputs: PAIR, kept: PAIR, method, quota: 0 }),
      "usage",
      "--quota 0",
    );
  }
  await assertFails(
    () => normalize({ ...call, method: "thin", base: 2 }),
    "usage",
    "belongs to cover",
  );
});

Deno.test("where thin keeps nearly everything, the hint names the option that is the cause", async () => {
  using at = folder();
  const input = at.write("in.fq", fastq(readsFrom(randomBases(100), [[0, 100, 40]], 0, 1)));
  const hintWith = async (options) =>
    (await normalize({
      inputs: [input],
      method: "thin",
      output: at("out"),
      force: true,
      ...options,
    })).hint;
  assertMatch(await hintWith({}), /few reads pass --depth 50/);
  assertMatch(await hintWith({ depth: 5, quota: 40 }), /--quota 40 needs; lower it$/);
});

// The pairs that `thin` of test/models/methods.ts keeps. It is too slow to run on these sets each time.
const REAL_SETS = [
  ["real/artic", 3644],
  ["real/mito", 4138],
  ["real/airway", 46_095],
  ["real/na12878", 25_109],
  ["mouse", 22_357],
];

for (const [name, pairs] of REAL_SETS) {
  Deno.test(`thin on ${name} keeps as many pairs as the model does, and meets its quotas`, {
    ignore: lacksPublicData,
  }, async () => {
    using at = folder();
    const mates = [1, 2].map((mate) => join(PUBLIC_DATA, `${name}_${mate}.fq.gz`));
    const call = { inputs: [{ mates }], method: "thin" };
    const { fragments } = await normalize({ ...call, output: at("out") });
    assertEquals(fragments.kept, pairs);
    assert((await verify({ ...call, kept: at("out") })).ok);
  });
}
