import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { readReport } from "../../bench/measure.ts";
import { Random, simulate } from "../../bench/simulate.ts";
import { countTuned } from "../../lib/api/count.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { countStage } from "../../lib/api/stages/counting.ts";
import { packStage } from "../../lib/api/stages/scattering.ts";
import { selectStage } from "../../lib/api/stages/selecting.ts";
import { reportStage, writeStage } from "../../lib/api/stages/writing.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { normalize, verify } from "../../mod.ts";
import { check, machine, turnedIf, writeInputs } from "../arbitraries.ts";
import {
  assertFails,
  assertSameReads,
  BUSY,
  cli,
  cliOk,
  fastq,
  folder,
  parseFastq,
  randomBases,
  readText,
  substituted,
} from "../helpers.ts";
import { inSmallIslands, islands } from "../models/islands.ts";
import { countKmers, reverseComplement } from "../models/kmers.ts";

/** Short genomes at depths from under 1 to over 255. Some share a few bases, as chance would have it. */
function shallowInputs(seed, k) {
  const random = new Random(seed);
  const shared = randomBases(k + 2, seed + 99);
  const genomes = Array.from({ length: 12 }, (_, at) => {
    const own = randomBases(k + 60 + random.below(at < 3 ? 10 : 400), seed + at);
    return at % 3 ? own : own.slice(0, 30) + shared.slice(random.below(3)) + own.slice(30);
  });
  const readFrom = (genome, name) => {
    const length = random.next() < 0.05 ? random.below(k) : k + random.below(60);
    const start = random.below(genome.length - length);
    let bases = genome.slice(start, start + length);
    if (random.next() < 0.1) bases = substituted(bases, random.below(length));
    if (random.next() < 0.05) bases = bases.replace(/(?<=^.{12})./, "N");
    if (random.next() < 0.5) bases = reverseComplement(bases);
    return { name, bases, qualities: "I".repeat(bases.length) };
  };
  const [deep, repeat] = [genomes[0], "AC".repeat(k + 20)];
  return ["single", "split"].map((layout, input) => ({
    layout,
    fragments: Array.from({ length: 20 + random.below(60) }, (_, number) => {
      const chance = random.next();
      const genome = chance < 0.3 ? deep : chance < 0.45 ? repeat : genomes[random.below(12)];
      return (input ? ["/1", "/2"] : [""]).map((end) =>
        readFrom(genome, `i${input}r${number}${end}`)
      );
    }),
  }));
}

function namesIn(paths) {
  return new Set(paths.flatMap((path) => parseFastq(readText(path))).map(({ name }) => name));
}

const rules = fc.constantFrom(
  { method: "cover" },
  { method: "cover", minAbundance: 2, order: "abundance" },
  { method: "cover", quota: 300 },
  { method: "orna" },
  { method: "winnow", errorRatio: 3 },
  { method: "thin", depth: 4, errorRatio: 3 },
  { method: "diginorm", depth: 3 },
  { method: "diginorm", depth: 3, threePass: true },
  { method: "rock", depth: 3 },
  { method: "trinity", depth: 3 },
  { method: "neatfreq", depth: 3, selection: "targeted" },
  { method: "bbnorm", depth: 4, minDepth: 2, minKmers: 2 },
);

Deno.test("the model's small islands go, and each method keeps what it would of the rest alone", () =>
  check(36, {
    seed: fc.nat(),
    k: fc.constantFrom(7, 8, 9, 11, 22, 31, 63),
    minContig: fc.constantFrom(120, 200, 400),
    rule: rules,
    correct: fc.constantFrom(false, false, true),
    isSaved: fc.constantFrom(false, false, true),
    machine,
  }, async ({ seed, k, minContig, rule, correct, isSaved, machine: { threads, tuning } }) => {
    using at = folder();
    const given = shallowInputs(seed, k);
    const shape = { k, stranded: rule.method === "neatfreq" || seed % 5 === 0 };
    const turnsMates = shape.stranded && rule.method !== "neatfreq";
    const fragments = turnedIf(turnsMates, given).flatMap((input) => input.fragments);
    const isDropped = inSmallIslands(fragments, { k, minContig });
    const inputs = writeInputs(at, given);
    const index = isSaved && rule.method !== "neatfreq" ? at("index") : undefined;
    if (index) await countTuned({ ...shape, inputs, output: index }, tuning);
    const call = { ...rule, ...shape, correct, inputs };
    const report = await normalizeAdapted(
      { ...call, minContig, index, threads, output: at("out"), dropped: at("dropped") },
      { tuning },
    );
    const { files, kmers } = report;
    const staying = countKmers(fragments.filter((_, id) => !isDropped[id]).flat(), shape);
    assertEquals(
      [report.fragments.in_small_islands, kmers.in_small_islands, report.linking_overlap],
      [
        isDropped.filter(Boolean).length,
        kmers.distinct - staying.size,
        islands(fragments, { k }).overlap,
      ],
    );
    const small = fragments.filter((_, id) => isDropped[id]).flat();
    assert(
      new Set(small.map(({ name }) => name)).isSubsetOf(namesIn(files.map((file) => file.dropped))),
    );
    const outputs = new Set(files.flatMap(({ output, orphans }) => [output, orphans ?? output]));
    const written = [...outputs].map((path) => parseFastq(readText(path)));
    const [{ fragments: counted }] = turnedIf(turnsMates, [{ fragments: written }]);
    assertEquals(kmers.retained, countKmers(counted.flat(), shape).size);
    if (report.quotas_met) {
      const checked = await verifyTuned({ inputs, kept: at("out"), threads }, tuning);
      assertEquals([checked.ok, checked.kmers.in_small_islands], [true, kmers.in_small_islands]);
    }

    // Empty reads keep the others' numbers, which the random choices follow.
    let id = 0;
    const emptied = given.map((input) => ({
      ...input,
      fragments: input.fragments.map((own) =>
        isDropped[id++] ? own.map(({ name }) => ({ name, bases: "" })) : own
      ),
    }));
    const alone = await normalize({
      ...call,
      inputs: writeInputs(at, emptied),
      output: at("alone"),
    });
    assertEquals(
      namesIn([...outputs]),
      namesIn(alone.files.flatMap(({ output, orphans }) => [output, orphans ?? output])),
    );
    assertEquals(kmers.errors, alone.kmers.errors);
    // A correction goes by the counts of the input, which differ only where a k-mer is in islands of both sorts.
    if (report.linking_overlap > k) return;
    assertEquals(
      files.map(({ output }) => readText(output)),
      alone.files.map(({ output }) => readText(output)),
    );
    assertEquals([kmers.retained, kmers.errors_gone], [
      alone.kmers.retained,
      alone.kmers.errors_gone,
    ]);
  }));

const read = (name, bases) => ({ name, bases });

Deno.test("a chance match joins no islands, even within a true overlap, and a longer overlap does", async () => {
  using at = folder();
  const k = 13;
  const [long, short] = [randomBases(400, 1), randomBases(120, 2)];
  const planted = short.slice(0, 50) + long.slice(200, 200 + k) + short.slice(50);
  const reads = [
    ...[1, 2, 3].map((copy) => read(`long${copy}`, long)),
    ...[1, 2].map((copy) => read(`chance${copy}`, planted)),
    read("overlap", long.slice(-k - 3) + randomBases(100, 3)),
    ...Array.from({ length: 300 }, (_, at) => read(`crowd${at}`, randomBases(150, 10 + at))),
  ];
  const inputs = [at.write("in.fq", fastq(reads))];
  const report = await normalize({ inputs, k, minContig: 300, quota: 9, output: at("out") });
  assertEquals(report.linking_overlap, k + 3);
  assertEquals([...namesIn([at("out/in.fq")])], ["long1", "long2", "long3", "overlap"]);
});

/** Genomes at 0.2× to 50×. */
function community(at) {
  const random = new Random(4);
  const mates = [at("soil_1.fq"), at("soil_2.fq")];
  simulate({
    sources: [600_000, 60_000, 5000].map((length) => random.bases(length)),
    weights: [1, 1, 2],
    fragments: 2500,
    readLength: 100,
    insert: 250,
    errorRate: 0.004,
    seed: 3,
  }, mates);
  return mates;
}

Deno.test("verify holds the islands that stay to their quotas, and no others", async () => {
  using at = folder();
  const inputs = [{ mates: community(at) }];
  for (const rule of [{ method: "cover" }, { method: "thin" }]) {
    await normalize({ ...rule, inputs, minContig: 1000, output: at("out"), force: true });
    const kept = at("out");
    assertEquals((await verify({ inputs, kept })).parameters.min_contig, 1000);
    const results = await Array.fromAsync(
      [undefined, 2000, 500],
      (minContig) => verify({ inputs, kept, minContig }),
    );
    assertEquals(results.map(({ ok }) => ok), [true, true, false]);
  }
  for (const name of ["soil_1.fq", "soil_2.fq"]) {
    at.write(`out/${name}`, fastq(parseFastq(readText(at("out", name))).slice(40)));
  }
  assert((await verify({ inputs, kept: at("out") })).kmers.under_quota > 0);
});

Deno.test("a target is met among the islands that stay, and one above them keeps them whole", async () => {
  using at = folder();
  const call = { inputs: [{ mates: community(at) }], method: "thin", minContig: 1000, force: true };
  const { fragments } = await normalize({ ...call, target: "40%", output: at("out") });
  assert(Math.abs(fragments.kept / 1000 - 1) <= 0.03 && fragments.in_small_islands > 500);
  const all = await normalize({ ...call, target: "90%", correct: true, output: at("out") });
  assertEquals(all.fragments.kept, fragments.in - fragments.in_small_islands);
  assertEquals(all.within_target, { amount: 90, unit: "percent" });
  assert((await verify({ inputs: call.inputs, kept: at("out") })).ok);
});

Deno.test("a long read joins short ones, though the two kinds are judged apart", async () => {
  using at = folder();
  const genome = randomBases(5000, 1);
  const short = [
    ...[0, 1000, 3000].map((start) => read(`on${start}`, genome.slice(start, start + 100))),
    ...[2, 3, 4].map((seed) => read(`off${seed}`, randomBases(100, seed))),
  ];
  const long = [read("long", genome), read("stray", randomBases(2500, 5))];
  const apart = [at.write("short.fq", fastq(short)), at.write("long.fq", fastq(long))];
  for (
    const [number, inputs] of [apart, apart.toReversed(), [
      at.write("mixed.fq", fastq([...short, ...long])),
    ]].entries()
  ) {
    for (const method of ["thin", "winnow"]) {
      const output = at(`${method}${number}`);
      const { files, fragments, kmers } = await normalize({
        inputs,
        method,
        minContig: 3000,
        output,
      });
      assert(files.some(({ read_kind }) => read_kind !== "short"));
      assertEquals(
        namesIn(files.map((file) => file.output)),
        new Set(["on0", "on1000", "on3000", "long"]),
      );
      assertEquals([fragments.in_small_islands, kmers.in_small_islands], [4, 3 * 79 + 2479]);
      assert((await verify({ inputs, kept: output })).ok);
    }
  }
});

Deno.test("islands are the same on many threads, past slot 2^32, and in a cluster's stages", async () => {
  using at = folder();
  const call = {
    inputs: [{ mates: community(at) }],
    method: "thin",
    k: 13,
    minContig: 1000,
    correct: true,
  };
  const firstId = 2 ** 32 - 640;
  const far = { ...BUSY, firstId, firstNumber: firstId };
  const results = [];
  for (const [threads, tuning] of [[1, { firstId }], [4, far], [4, { ...far, reachBytes: 0 }]]) {
    const output = at(`out${results.length}`);
    const { fragments, kmers } = await normalizeAdapted(
      { ...call, threads, memory: "64G", output },
      { tuning },
    );
    results.push([fragments, kmers, readText(`${output}/soil_1.fq`)]);
  }
  assert(results[0][0].in_small_islands > 500);
  assertEquals(results.slice(1), [results[0], results[0]]);

  const single = await normalize({ ...call, output: at("single") });
  await packStage({ ...call, output: at("packed"), partitions: 16 });
  await countStage({ inputs: [at("packed")], output: at("piece") });
  await selectStage({ inputs: [at("packed"), at("piece")], output: at("selection") });
  const output = at("staged");
  await writeStage({ inputs: [at("selection")], input: 1, receipt: at("receipt"), output });
  await reportStage({ inputs: [at("selection"), at("receipt")], output });
  assertSameReads(output, at("single"), ["soil_1.fq", "soil_2.fq"]);
  assertEquals(readReport(output).fragments, single.fragments);
});

Deno.test("the hint names --min-contig, the page charts what other values leave, and the command repeats the run", async () => {
  using at = folder();
  const mates = community(at);
  const thin = ["normalize", ...mates, "--method", "thin", "--force", "-o", at("out")];
  assertStringIncludes((await cliOk(thin)).stderr, "--min-contig 1000 drops");
  const { stderr } = await cliOk([...thin, "--min-contig", "1000"]);
  const { fragments, command } = readReport(at("out"));
  assertStringIncludes(
    stderr,
    `${fragments.in_small_islands.toLocaleString("en")} in small islands`,
  );
  assertStringIncludes(command, "--min-contig 1000");
  const [{ x, series }] = JSON.parse(
    /id="chart-data">(.*?)<\/script>/.exec(readText(at("out/report.html")))[1],
  );
  for (const point of [20, 50, 70, x.length - 1]) {
    const other = await normalize({
      inputs: mates,
      minContig: x[point],
      quota: 1,
      output: at("other"),
      force: true,
    });
    const left = [
      1 - other.fragments.in_small_islands / other.fragments.in,
      1 - other.kmers.in_small_islands / other.kmers.distinct,
    ];
    assertEquals(
      series.map(({ y }) => y[point]),
      left.map((share) => Number((100 * share).toPrecision(4))),
    );
  }
});

Deno.test("--min-contig says why nothing is left, takes an empty input, and refuses a sketch", async () => {
  using at = folder();
  const input = at.write("in.fq", fastq([read("a", randomBases(100)), read("b", "ACGT")]));
  const { stderr } = await cliOk(["normalize", input, "-o", at("out"), "--min-contig", "101"]);
  assertStringIncludes(
    stderr,
    "No read was kept: no reads connect to as many bases as --min-contig 101",
  );
  const call = { inputs: [input], output: at("out"), force: true, minContig: 100 };
  assertEquals((await normalize(call)).fragments.kept, 1);
  const empty = { ...call, inputs: [at.write("empty.fq", "")], output: at("empty") };
  assertEquals((await normalize(empty)).fragments.in_small_islands, 0);
  await assertFails(
    () => normalize({ ...call, method: "diginorm", sketch: "1M" }),
    "usage",
    "--min-contig",
  );
  assertEquals((await cli(["normalize", input, "-o", at("out"), "--min-contig", "0"])).code, 2);
});
