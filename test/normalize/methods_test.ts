import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { quotaOf } from "../../lib/normalize/rules/quota.ts";
import { normalize } from "../../mod.ts";
import { assertSameReads, BUSY, fastq, folder, PAIR, randomBases, readText } from "../helpers.ts";
import { countKmers, Counts, kmersOf, quota, underQuota } from "../models/kmers.ts";
import * as models from "../models/methods.ts";
import { checkMethod, equalsModel } from "./check_method.ts";

const small = (min, max) => fc.integer({ min, max });
const depth = fc.oneof(small(1, 12), fc.constant(300));
const order = fc.constantFrom("input", "quality", "abundance");
const quotaRule = fc.record({
  rule: fc.constantFrom({}, { base: 1.01 }, { base: 5 }, { quota: 1 }, { quota: 200 }),
  minAbundance: small(1, 3),
  order,
})
  .map(({ rule, ...rest }) => ({ ...rule, ...rest }));

Deno.test("cover meets every quota, keeps nothing droppable, and states its bound", () =>
  checkMethod(60, "cover", quotaRule, ({ fragments, kept, report, options }) => {
    const abundance = countKmers(fragments.flat(), options);
    const counts = countKmers(kept.flat(), options);
    const needs = (kmer) => quota(abundance.of(kmer), options);
    assertEquals(underQuota(abundance, counts, options), 0);
    kept.forEach((reads, id) => {
      if (!reads.length) return;
      assertEquals(reads, fragments[id]);
      assert(
        [...countKmers(reads, options)].some(([kmer, copies]) =>
          counts.of(kmer) - copies < needs(kmer)
        ),
        `${id} is droppable`,
      );
    });
    const kmers = fragments.map((fragment) => fragment.flatMap((read) => kmersOf(read, options)));
    const forced = kmers.filter((list) =>
      list.some((kmer) => needs(kmer) === abundance.of(kmer))
    ).length;
    const quotas = [...abundance.keys()].reduce((total, kmer) => total + needs(kmer), 0);
    assertEquals(
      report.fragments.lower_bound,
      Math.max(forced, Math.ceil(quotas / Math.max(1, ...kmers.map(({ length }) => length)))),
    );
    assert(report.fragments.lower_bound <= report.fragments.kept);
  }));

Deno.test("cover counts spare copies beyond what a byte holds", async () => {
  using at = folder();
  // Each short read is kept for a poly-A k-mer that the long ones, kept later, have in hundreds.
  const long = { name: "long", bases: "A".repeat(600) + randomBases(30) };
  const reads = [
    ...Array(5).fill({ name: "short", bases: "A".repeat(22) }),
    ...Array(9).fill(long),
  ];
  await normalize({ inputs: [at.write("in.fq", fastq(reads))], output: at("out") });
  assertEquals(readText(at("out/in.fq")), fastq(Array(5).fill(long)));
});

Deno.test("quotas compare powers, not logarithms", () => {
  const quotas = [1, 5, 6, 125, 126].map((abundance) =>
    quotaOf(abundance, { base: 5, minAbundance: 1 })
  );
  assertEquals(quotas, [1, 1, 2, 3, 4]);
});

Deno.test("orna equals its model and meets every quota", () =>
  checkMethod(40, "orna", quotaRule, (result) => {
    equalsModel(models.orna)(result);
    const { fragments, kept, options } = result;
    assertEquals(
      underQuota(countKmers(fragments.flat(), options), countKmers(kept.flat(), options), options),
      0,
    );
  }));

Deno.test("diginorm equals its model", () =>
  checkMethod(40, "diginorm", fc.record({ depth, order }), equalsModel(models.diginorm)));

Deno.test("three-pass diginorm equals its model", () => {
  const parameters = fc.record({
    depth,
    order,
    threePass: fc.constant(true),
    trimBelow: small(1, 4),
    finalDepth: depth,
  });
  return checkMethod(40, "diginorm", parameters, equalsModel(models.diginorm));
});

Deno.test("diginorm with a roomy sketch equals the exact model", () =>
  checkMethod(
    25,
    "diginorm",
    fc.record({ depth, sketch: fc.constant("4M") }),
    equalsModel(models.diginorm),
  ));

Deno.test("rock equals its model", () => {
  const parameters = fc.record({
    depth: depth.map((value) => value + 3),
    minDepth: small(0, 3),
    minQuality: fc.constantFrom(0, 3, 20),
  });
  return checkMethod(40, "rock", parameters, equalsModel(models.rock));
});

Deno.test("trinity equals its model", () => {
  const parameters = fc.record({
    depth,
    minDepth: small(0, 5),
    maxCv: fc.constantFrom(undefined, 0.41, 1e4),
    seed: fc.nat(),
  });
  return checkMethod(40, "trinity", parameters, equalsModel(models.trinity));
});

const binning = { depth: small(1, 8), bins: fc.constantFrom(1, 7, 100), seed: fc.nat() };

Deno.test("random neatfreq equals its model", () =>
  checkMethod(30, "neatfreq", fc.record(binning), equalsModel(models.neatfreq)));

Deno.test("targeted neatfreq takes exactly each bin's share", () =>
  checkMethod(
    30,
    "neatfreq",
    fc.record({ ...binning, selection: fc.constant("targeted") }),
    ({ fragments, kept, options }) => {
      const names = new Set(kept.flat().map(({ name }) => name));
      const binned = models.neatfreqBins(fragments, options);
      const taken = new Counts().add(
        binned.filter(({ read }) => names.has(read.name)).map(({ bin }) => bin),
      );
      for (const [bin, size] of new Counts().add(binned.map(({ bin }) => bin))) {
        assertEquals(taken.of(bin), Math.ceil(size * bin / options.bins));
      }
      assertEquals(
        names.size,
        [...taken.values()].reduce((a, b) => a + b, 0),
      );
    },
  ));

Deno.test("--depth 300 on 1,000 copies of a read keeps 300", async () => {
  using at = folder();
  const inputs = [
    at.write("in.fq", fastq(Array(1000).fill({ name: "r", bases: randomBases(60) }))),
  ];
  assertEquals(
    (await normalize({ inputs, output: at("out"), method: "diginorm", depth: 300 })).fragments.kept,
    300,
  );
});

Deno.test("medians are exact above 255, and so is the tally of a run that drops little", async () => {
  using at = folder();
  const fragments = [[400, 1], [600, 2], [3, 3]].flatMap(([copies, seed]) =>
    Array.from(
      { length: copies },
      (
        _,
        copy,
      ) => [{
        name: `r${seed}x${copy}`,
        bases: randomBases(60, seed).slice(copy % 9),
        qualities: "I".repeat(60 - copy % 9),
      }],
    )
  );
  const inputs = [at.write("in.fq", fastq(fragments.flat()))];
  for (const depth of [280, 560]) {
    const options = { k: 25, depth, minDepth: 4, seed: 5 };
    const { kmers } = await normalize({
      inputs,
      output: at("out"),
      method: "trinity",
      force: true,
      ...options,
    });
    const expected = models.trinity(fragments, options).filter(Array.isArray).flat();
    assertEquals(readText(at("out/in.fq")), fastq(expected));
    assertEquals(kmers.retained, countKmers(expected, options).size);
  }
});

Deno.test("--coverage sets rock's depth from the mean read length", async () => {
  using at = folder();
  const report = await normalize({ inputs: PAIR, output: at("out"), method: "rock", coverage: 30 });
  assertEquals(report.parameters.depth, Math.round(30 * 76 / 100));
});

Deno.test("a crowded sketch warns, and the size that it names will do", async () => {
  using at = folder();
  const call = { inputs: [{ mates: PAIR }], output: at("out"), method: "diginorm", force: true };
  const crowded = await normalize({ ...call, sketch: "8K" });
  assert(crowded.sketch.false_positive_rate > 0.01);
  assertEquals([crowded.kmers.distinct, crowded.index_bytes, crowded.peak_scratch_bytes], [
    null,
    null,
    0,
  ]);
  const roomy = await normalize({ ...call, sketch: /--sketch (\w+)/.exec(crowded.warnings[0])[1] });
  assertEquals(roomy.warnings, []);
});

for (
  const options of [{}, { order: "quality", minAbundance: 2 }, { method: "winnow" }, {
    method: "neatfreq",
    selection: "targeted",
  }, { method: "diginorm", sketch: "16K" }]
) {
  Deno.test(`compressed output is the same at any threads and memory: ${JSON.stringify(options)}`, async () => {
    using at = folder();
    for (const [threads, memory] of [[1, "130M"], [200, "400M"]]) {
      const report = await normalizeAdapted({
        inputs: [{ mates: PAIR }],
        output: at(memory),
        threads,
        memory,
        ...options,
      }, { tuning: BUSY });
      assertEquals(report.threads > 1, threads > 1);
    }
    assertSameReads(at("130M"), at("400M"));
  });
}
