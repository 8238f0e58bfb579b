// Whichever way the engine takes, the reads, the figures and the charts are the same.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Random, simulate } from "../../bench/simulate.ts";
import { countTuned } from "../../lib/api/count.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { planOutputs } from "../../lib/api/output_plan.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { draw } from "../../lib/normalize/rules/random.ts";
import { check, machine, randomInputs, wordLength, writeInputs } from "../arbitraries.ts";
import { fastq, folder, readText } from "../helpers.ts";

/** All that a run gives but for what it cost, or its error. */
async function resultOf(at, options, tuning) {
  const call = { ...options, output: at("out"), force: true };
  const outputs = planOutputs(call, false);
  outputs.reports = [{
    path: at("profile"),
    render: (_, { exact }) => JSON.stringify(exact.profile),
  }];
  try {
    const report = await normalizeAdapted(call, { tuning, outputs });
    const { fragments, bases, kmers, parameters, hint, files } = report;
    const reads = files.map(({ output }) => readText(output));
    const same = {
      fragments,
      bases,
      kmers,
      parameters,
      hint,
      reads,
      profile: readText(at("profile")),
    };
    return { same, phases: Object.keys(report.seconds) };
  } catch (error) {
    if (error.code !== "target") throw error;
    return { same: error.message };
  }
}

const depth = fc.constantFrom(1, 2, 5, 20, 300);
const quotas = {
  base: fc.constantFrom(1.2, 1.7, 5),
  minAbundance: fc.constantFrom(1, 1, 2),
};
const order = fc.constantFrom("input", "input", "quality", "abundance");
const named = (method, options) => fc.record({ method: fc.constant(method), ...options });
const methods = fc.oneof(
  named("cover", { ...quotas, order }),
  named("winnow", { ...quotas, errorRatio: fc.constantFrom(2, 4, 10) }),
  named("thin", {
    depth,
    quota: fc.constantFrom(undefined, 0, 8),
    errorRatio: fc.constantFrom(2, 4, 10),
  }),
  named("orna", { ...quotas, order }),
  named("diginorm", { depth, order }),
  named("rock", { depth }),
  named("trinity", { depth }),
);

Deno.test("a narrowed and a whole index give the same result, also with a target or a saved index", () =>
  check(40, {
    seed: fc.nat(),
    k: wordLength,
    methods,
    machine,
    target: fc.constantFrom(undefined, undefined, undefined, "60%", "3kb"),
    isSaved: fc.constantFrom(false, false, true),
    correct: fc.constantFrom(false, false, true),
  }, async ({ seed, k, methods, machine: { threads, tuning }, target, isSaved, correct }) => {
    using at = folder();
    const inputs = writeInputs(at, randomInputs(seed, k));
    if (isSaved) await countTuned({ inputs, k, output: at("index") }, tuning);
    const options = {
      ...methods,
      inputs,
      k,
      target,
      correct,
      index: isSaved ? at("index") : undefined,
    };
    if (target) options.base = options.depth = undefined;
    const whole = await resultOf(at, options, { ...tuning, sifts: false });
    const sifted = await resultOf(at, { ...options, threads }, { ...tuning, sifts: true });
    assertEquals(sifted.same, whole.same);
    if (whole.phases) assert(sifted.phases.includes("sift") && !whole.phases.includes("sift"));
  }));

/** Depths from under 1 to over 255, and enough records for several groups, rounds and tables. */
function unevenPair(at) {
  const random = new Random(5);
  const mates = [at("uneven_1.fq"), at("uneven_2.fq")];
  simulate({
    sources: [200_000, 20_000, 5000, 5000, 500].map((length) => random.bases(length)),
    weights: [5, 5, 5, 20, 10],
    fragments: 7000,
    readLength: 100,
    insert: 250,
    errorRate: 0.004,
    seed: 3,
  }, mates);
  return [{ mates }];
}

const TIGHT = [
  { sifts: false, groupBytes: 2000 },
  { sifts: true, groupBytes: 2000, maxTableKmers: 1 },
  { sifts: true, maxGroupedBytes: 10_000, leastPlaceBits: 12, sliceItems: 6400 },
  { sifts: false, minSegmentedBytes: 1, bankBytes: 1, maxTableKmers: 1 },
  {},
];

const UNEVEN_RUNS = [["cover", 22], ["winnow", 22], ["winnow", 35], ["diginorm", 47], ["orna", 25]];

const CORRECTING_RUNS = [["winnow", 22, true], ["thin", 22, true], ["diginorm", 35, true]];

const OTHER_RUNS = [["trinity", 25], ["bbnorm", 31], ["neatfreq", 19]];

for (const [method, k, correct] of [...UNEVEN_RUNS, ...OTHER_RUNS, ...CORRECTING_RUNS]) {
  Deno.test(`${method}${correct ? " --correct" : ""} at k = ${k} gives uneven reads one result, in groups, rounds, splits, segments and banks`, async () => {
    using at = folder();
    const options = { method, k, correct, inputs: unevenPair(at) };
    const sizes = { partitions: 8, batchBytes: 50_000 };
    const plain = await resultOf(at, options, { ...sizes, sifts: false, groupBytes: 2 ** 30 });
    assert(plain.same.fragments.redundant > 0);
    for (const tuning of TIGHT) {
      assertEquals((await resultOf(at, options, { ...sizes, ...tuning })).same, plain.same);
    }
  });
}

Deno.test("verify compares two read sets alike in groups, rounds and splits", async () => {
  using at = folder();
  const inputs = unevenPair(at);
  const { same } = await resultOf(at, { method: "diginorm", k: 22, inputs }, {});
  const kmersWith = async (tuning) =>
    (await verifyTuned({ inputs, kept: at("out") }, { partitions: 2, ...tuning })).kmers;
  const plain = await kmersWith({ groupBytes: 2 ** 30 });
  assert(plain.lost > 0);
  assertEquals(plain.distinct - plain.lost, same.kmers.retained);
  for (const tuning of TIGHT) assertEquals(await kmersWith(tuning), plain);
});

/** Both kinds of numbers pass 2^32 early in a run. The arrays are real, but only their ends are touched. */
const FAR = {
  firstNumber: 2 ** 32 - 640,
  firstId: 2 ** 32 - 640,
  partitions: 16,
  batchBytes: 50_000,
  bytesPerThread: 1,
};

for (
  const [options, sifts] of [
    [{ method: "cover" }, true],
    [{ method: "winnow", minAbundance: 2 }, true],
    [{ method: "winnow" }, false],
    [{ method: "thin", depth: 8 }, true],
    [{ method: "diginorm", correct: true }, true],
    [{ method: "orna", order: "abundance" }, false],
    [{ method: "diginorm" }, true],
    [{ method: "diginorm", depth: 300 }, false],
    [{ method: "cover", quota: 200 }, false],
    [{ method: "rock", depth: 10, minDepth: 2 }, undefined],
  ]
) {
  Deno.test(`slots and fragments past 2^32 give the same result: ${JSON.stringify(options)}`, async () => {
    using at = folder();
    const call = { ...options, inputs: unevenPair(at), threads: 2, memory: "64G" };
    // A random choice follows the fragment's number.
    const firstId = options.method === "thin" ? FAR.firstId : 0;
    const plain = await resultOf(at, call, { ...FAR, firstNumber: 0, firstId });
    // The kernels reach the counters in a 64-bit memory, or else get copies.
    for (const reach of [{}, { reachBytes: 0 }]) {
      const far = await resultOf(at, call, { ...FAR, ...reach, sifts, sliceItems: 64_000 });
      assertEquals(far.same, plain.same);
    }
    if (options.method !== "winnow") return;
    const checked = await verifyTuned({ ...call, kept: at("out") }, FAR);
    assertEquals([checked.ok, checked.kmers.errors], [true, plain.same.kmers.errors]);
  });
}

Deno.test("a random choice past 2^32 follows the whole of the fragment's number", async () => {
  using at = folder();
  const reads = Array.from(
    { length: 2000 },
    (_, id) => ({ name: `r${id}`, bases: "ACCGTTAGGCATTGACCATGACCAT" }),
  );
  const call = {
    inputs: [at.write("in.fq", fastq(reads))],
    method: "trinity",
    depth: 500,
    memory: "64G",
  };
  const { same } = await resultOf(at, call, FAR);
  assertEquals(same.reads, [fastq(reads.filter((_, id) => draw(1, FAR.firstId + id) < 1 / 4))]);
});
