import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Random } from "../../bench/simulate.ts";
import { correctTuned } from "../../lib/api/correct.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { correct, normalize, verify } from "../../mod.ts";
import { check, filesOf, machine, turnSecond, wordLength, writeInputs } from "../arbitraries.ts";
import {
  fasta,
  fastq,
  folder,
  parseFastq,
  randomBases,
  readText,
  substituted,
} from "../helpers.ts";
import { corrector } from "../models/correction.ts";
import { countKmers, placedKmers, reverseComplement } from "../models/kmers.ts";

/** Deep and uneven enough for errors to stand out, with a second strain, a repeat, and letters of all kinds. */
function noisyInputs(seed, k) {
  const random = new Random(seed);
  const unit = randomBases(k + 6, seed);
  const genome = randomBases(60, seed + 1) + unit + randomBases(20, seed + 2) +
    substituted(unit, k) + randomBases(60, seed + 3);
  const strain = substituted(genome, 30, 70, 75, 100);
  const [strainShare, errorRate] = [[0, 0.05, 0.3], [0.005, 0.02]]
    .map((choices) => choices[random.below(choices.length)]);
  function randomRead(name) {
    const length = random.next() < 0.05 ? random.below(k + 1) : k + random.below(70);
    const start = Math.floor(random.next() ** 3 * (genome.length - length));
    const stretch = (random.next() < strainShare ? strain : genome).slice(start, start + length);
    const burst = random.below(5 * length);
    let bases = [...random.next() < 0.7 ? stretch : reverseComplement(stretch)].map((base, at) => {
      const isWrong = random.next() < (Math.abs(at - burst) < 6 ? 0.3 : errorRate);
      return isWrong ? "ACGTACGTNR."[random.below(11)] : base;
    }).join("");
    if (random.next() < 0.1) bases = bases.replaceAll("T", "U");
    if (random.next() < 0.2) bases = bases.replace(/.{7}$|^.{20}/g, (part) => part.toLowerCase());
    // Scores on both sides of 20 and of 30.
    const qualities = [...bases].map(() => random.next() < 0.01 ? "#" : "45>?II"[random.below(6)]);
    return { name, bases, qualities: qualities.join("") };
  }
  return Array.from({ length: 1 + random.below(2) }, (_, input) => {
    const layout = ["single", "split", "interleaved"][random.below(3)];
    const fragments = Array.from({ length: 30 + random.below(90) }, (_, number) => {
      const isPair = layout === "split" || (layout === "interleaved" && random.next() < 0.85);
      return (isPair ? ["/1", "/2"] : [""]).map((mark) => randomRead(`i${input}r${number}${mark}`));
    });
    return { layout, fragments };
  });
}

function differences(read, other) {
  return [...read.bases].filter((letter, at) => letter !== other.bases[at]).length;
}

/** `before` and `after` have the kept reads. */
function assertFigures(report, before, after, shape) {
  const changes = after.map((read, at) => differences(read, before[at]));
  assertEquals(report.corrected, {
    reads: changes.filter(Boolean).length,
    bases: changes.reduce((a, b) => a + b, 0),
  });
  if (!shape.minQuality) assertEquals(report.kmers.retained, countKmers(after, shape).size);
}

/** No trusted k-mer goes, and only solid ones are made. */
function assertPromise({ trusted, solid }, read, written, shape) {
  const [old, made] = [read, written]
    .map((own) => new Map(placedKmers(own, shape).map(({ at, kmer }) => [at, kmer])));
  for (const [at, kmer] of old) assert(made.get(at) === kmer || !trusted.has(kmer));
  for (const [at, kmer] of made) assert(old.get(at) === kmer || solid.has(kmer));
  assertEquals([written.name, written.qualities], [read.name, read.qualities]);
}

const errorRatio = fc.constantFrom(10, 10, 4, 2);

Deno.test("correct keeps its promise, and equals the model", async () => {
  let edits = 0;
  await check(45, { seed: fc.nat(), k: wordLength, errorRatio, machine }, async (drawn) => {
    using at = folder();
    const { seed, k, errorRatio, machine: { threads, tuning } } = drawn;
    const inputs = noisyInputs(seed, k);
    const options = { k, errorRatio, stranded: seed % 4 === 0 };
    const call = { ...options, inputs: writeInputs(at, inputs), threads };
    const report = await correctTuned({ ...call, output: at("out") }, tuning);
    const asCounted = (read) => options.stranded ? turnSecond(read) : read;
    const reads = inputs.flatMap(filesOf).flat().map(asCounted);
    const written = report.files.flatMap(({ output }) => parseFastq(readText(output))).map(
      asCounted,
    );
    const model = corrector(
      inputs.flatMap(({ fragments }) => fragments).map((own) => own.map(asCounted)),
      options,
    );
    reads.forEach((read, number) => assertPromise(model, read, written[number], options));
    assertEquals(written, reads.map(model.correct));
    assertFigures(report, reads, written, options);
    assertEquals(report.kmers.errors, report.kmers.distinct - model.trusted.size);
    assertEquals(report.kmers.errors_gone, report.kmers.distinct - report.kmers.retained);
    assert((await verifyTuned({ ...call, kept: at("out"), correct: true }, tuning)).ok);
    edits += report.corrected.bases;
  });
  assert(edits > 2000, `only ${edits} edits were compared`);
});

const METHODS = [
  { method: "cover" },
  { method: "cover", order: "abundance", minAbundance: 12 },
  { method: "winnow" },
  { method: "winnow", minAbundance: 12 },
  { method: "thin", depth: 2 },
  { method: "thin", depth: 2, quota: 0 },
  { method: "orna" },
  { method: "diginorm", depth: 2 },
  { method: "diginorm", depth: 8, threePass: true },
  { method: "rock", depth: 3, minQuality: 10 },
  { method: "trinity", depth: 2 },
  { method: "neatfreq", depth: 2, stranded: true },
  { method: "bbnorm", depth: 3, minDepth: 0 },
];

for (const rule of METHODS) {
  Deno.test(`--correct keeps the same reads, and corrects them as the model does: ${JSON.stringify(rule)}`, async () => {
    let edits = 0;
    const k = fc.integer({ min: 9, max: 35 });
    await check(4, { seed: fc.nat(), k, errorRatio, machine }, async (drawn) => {
      using at = folder();
      const { seed, k, errorRatio, machine: { threads, tuning } } = drawn;
      const inputs = noisyInputs(seed + METHODS.indexOf(rule), k);
      const call = { ...rule, k, inputs: writeInputs(at, inputs), threads };
      async function runWith(name, options) {
        const to = { output: at(name), dropped: at(name, "dropped") };
        const report = await normalizeAdapted({ ...call, ...options, ...to }, { tuning });
        const readsIn = (...keys) =>
          [...new Set(report.files.flatMap((file) => keys.flatMap((key) => file[key] ?? [])))]
            .flatMap((path) => parseFastq(readText(path)));
        return [report, readsIn("output", "orphans"), readsIn("dropped", "dropped_orphans")];
      }
      const [plain, kept, dropped] = await runWith(
        "plain",
        ["winnow", "thin"].includes(rule.method) && { errorRatio },
      );
      const [report, written, alsoDropped] = await runWith("out", { correct: true, errorRatio });
      assertEquals([report.fragments, alsoDropped], [plain.fragments, dropped]);

      const reads = new Map(inputs.flatMap(filesOf).flat().map((read) => [read.name, read]));
      const shape = { k, stranded: rule.stranded, minQuality: rule.minQuality };
      const model = corrector(inputs.flatMap(({ fragments }) => fragments), {
        ...shape,
        errorRatio,
      });
      assertEquals(
        written,
        kept.map((read) => {
          return {
            ...read,
            bases: model.correct(reads.get(read.name)).bases.slice(0, read.bases.length),
          };
        }),
      );
      assertFigures(report, kept, written, shape);
      edits += report.corrected.bases;
      if (!report.quotas_met) return;
      const { order: _order, depth: _depth, ...promise } = call;
      assert(report.quotas_trusted_only);
      assert((await verify({ ...promise, errorRatio, correct: true, kept: at("out") })).ok);
    });
    assert(edits > 0);
  });
}

const GENOME = randomBases(400, 7);
const TRUE_READ = GENOME.slice(100, 300);

function tiled(sequence, copies, length = 200) {
  return Array.from({ length: copies }, (_, number) => {
    const start = number % 5 * 50;
    const bases = sequence.slice(start, start + length);
    return { name: `t${number}`, bases: number % 2 ? reverseComplement(bases) : bases };
  });
}

function copies(bases, count) {
  return Array(count).fill({ name: "c", bases });
}

/** Corrects some reads beside 100 without errors, which must stay as they are. */
async function correctedBases(reads, options = {}, format = fastq, others = tiled(GENOME, 100)) {
  using at = folder();
  const named = reads.map((read) => ({
    name: "r",
    ...read.bases === undefined ? { bases: read } : read,
  }));
  const inputs = [at.write("reads", format(named)), at.write("others", format(others))];
  await correct({ inputs, output: at("out"), ...options });
  assertEquals(readText(at("out/others")), format(others));
  return readText(at("out/reads")).split("\n").filter((_, line) =>
    line % (format === fastq ? 4 : 2) === 1
  );
}

for (const [k, format] of [[22, fastq], [22, fasta], [33, fastq], [63, fasta]]) {
  Deno.test(`errors at the ends, two within k, and N's are mended at k = ${k} in ${format.name}`, async () => {
    const withN = (bases, at) => `${bases.slice(0, at)}N${bases.slice(at + 1)}`;
    const reads = [
      substituted(TRUE_READ, 0),
      substituted(TRUE_READ, 199),
      substituted(TRUE_READ, 1, 198),
      substituted(TRUE_READ, 90, 95),
      substituted(TRUE_READ, 100, 101),
      withN(TRUE_READ, 0),
      withN(withN(TRUE_READ, 120), 130),
      withN(substituted(TRUE_READ, 80), 85),
    ];
    const tooShort = [substituted(TRUE_READ.slice(0, k - 1), 3), "N", ""];
    assertEquals(
      await correctedBases([...reads, ...tooShort], { k }, format),
      [...reads.map(() => TRUE_READ), ...tooShort],
    );
  });
}

Deno.test("a true variant at 30% stays, and errors in its reads are mended to it", async () => {
  const variant = substituted(GENOME, 200);
  const own = variant.slice(100, 300);
  const others = [...tiled(GENOME, 70), ...tiled(variant, 30)];
  assertEquals(
    await correctedBases([own, substituted(own, 95), substituted(own, 104)], {}, fastq, others),
    [own, own, own],
  );
});

const ONE_WRONG = substituted(TRUE_READ, 100);

/** Reads that agree in one rare base, and have these scores there. */
function scoredAtRareBase(scores, elsewhere) {
  return [...scores].map((score) => ({
    bases: ONE_WRONG,
    qualities: elsewhere.repeat(100) + score + elsewhere.repeat(99),
  }));
}

Deno.test("a rare base that recurs stays in all its reads if its quality is good in half, and else goes", async () => {
  assertEquals(await correctedBases(scoredAtRareBase("5544", "I")), Array(4).fill(ONE_WRONG));
  assertEquals(await correctedBases(scoredAtRareBase("I444", "I")), Array(4).fill(TRUE_READ));
});

Deno.test("qualities are read at their offset", async () => {
  for (const [scores, expected] of [["TTSS", ONE_WRONG], ["TSSS", TRUE_READ]]) {
    const corrected = await correctedBases(scoredAtRareBase(scores, "h"), { phred: 64 });
    assertEquals(corrected, Array(4).fill(expected));
  }
});

/** A read with so many wrong bases in a row. */
function withBurst(read, start, wrong) {
  return substituted(read, ...Array.from({ length: wrong }, (_, at) => start + at));
}

Deno.test("within ten bases, two sure ones are mended, or four unsure ones, or any number of poor ones", async () => {
  const cases = [["?", 2, true], ["?", 3, false], [">", 4, true], ["5", 5, false], ["4", 9, true]];
  // These are too short to have an anchor.
  const own = Array.from({ length: 6 }, (_, number) => GENOME.slice(50 + 40 * number).slice(0, 80));
  const reads = cases.map(([score, wrong], number) => ({
    bases: withBurst(own[number], 35, wrong),
    qualities: score.repeat(80),
  }));
  assertEquals(
    await correctedBases([...reads, substituted(own[5], 35, 40, 45)]),
    own.map((read, number) => cases[number]?.[2] === false ? reads[number].bases : read),
  );
});

Deno.test("after 64 bases with ten copies, six sure bases in ten are mended", async () => {
  const read = TRUE_READ.slice(0, 80);
  const cases = [[64, 10, 6, true], [63, 10, 6, false], [64, 9, 6, false], [64, 10, 7, false]];
  for (const [before, least, wrong, mends] of cases) {
    const burst = withBurst(read, before, wrong);
    // The first k-mer is the rarest, and the wrong read has it too.
    const others = [...copies(read, least - 1), ...copies(read.slice(1), 20)];
    assertEquals(await correctedBases([burst], {}, fasta, others), [mends ? read : burst]);
  }
});

Deno.test("between two true bases, an unsure one becomes the commoner, and a sure one stays", async () => {
  const variant = substituted(GENOME, 200);
  const bases = substituted(variant, 200).slice(100, 300);
  const others = [...tiled(GENOME, 70), ...tiled(variant, 30)];
  for (const [score, expected] of [[">", TRUE_READ], ["?", bases]]) {
    const reads = [{ bases, qualities: score.repeat(200) }];
    assertEquals(await correctedBases(reads, {}, fastq, others), [expected]);
  }
});

Deno.test("an insertion and a deletion are not mended", async () => {
  const reads = [
    `${TRUE_READ.slice(0, 100)}A${TRUE_READ.slice(100)}`,
    TRUE_READ.slice(0, 90) + TRUE_READ.slice(91),
  ];
  assertEquals(await correctedBases(reads), reads);
});

Deno.test("an edit keeps the letter's case, and writes U in a read that uses U", async () => {
  const [first, second] = [TRUE_READ.indexOf("T", 40), TRUE_READ.indexOf("T", 150)];
  const styles = [
    (bases) => bases.toLowerCase(),
    (bases) => bases.replaceAll("T", "U"),
    (bases) => bases.replaceAll("T", "U").toLowerCase(),
  ];
  const reads = styles.map((style, at) => style(substituted(TRUE_READ, at ? first : second)));
  assertEquals(await correctedBases(reads), styles.map((style) => style(TRUE_READ)));
});

Deno.test("with --stranded, k-mers are looked up as the read has them", async () => {
  const forwards = tiled(GENOME, 100).filter((_, number) => number % 2 === 0);
  const reads = [substituted(TRUE_READ, 3, 190), reverseComplement(substituted(TRUE_READ, 100))];
  assertEquals(await correctedBases(reads, { stranded: true }, fastq, forwards), [
    TRUE_READ,
    reads[1],
  ]);
  assertEquals(await correctedBases(reads, {}, fastq, forwards), [
    TRUE_READ,
    reverseComplement(TRUE_READ),
  ]);
});

Deno.test("abundances above 255 are compared exactly", async () => {
  const read = TRUE_READ.slice(0, 60);
  const [rare, wrong] = [substituted(read, 59), substituted(substituted(read, 59), 59)];
  for (const [common, expected] of [[3000, read], [2999, wrong]]) {
    const others = [...copies(read, common), ...copies(rare.slice(38), 300)];
    assertEquals(await correctedBases([wrong], {}, fastq, others), [expected]);
  }
});

Deno.test("verify --correct fails on a new k-mer, and on a trusted one that is gone", async () => {
  using at = folder();
  const reads = [...tiled(GENOME, 100), { name: "r", bases: substituted(TRUE_READ, 100) }];
  const inputs = [at.write("in.fq", fastq(reads))];
  await normalize({ inputs, output: at("out"), correct: true });
  const kept = readText(at("out/in.fq"));
  const checked = async (text, options = { correct: true }) => {
    const { ok, kmers } = await verify({ inputs, kept: at.write("kept.fq", text), ...options });
    return [ok, kmers.under_quota, kmers.foreign];
  };
  assertEquals(await checked(kept), [true, 0, 0]);
  assertEquals(await checked(kept, {}), [false, 22, 0]);
  assertEquals(await checked(kept + fastq([{ name: "n", bases: randomBases(24, 99) }])), [
    false,
    0,
    3,
  ]);
  const cut = parseFastq(kept).map(({ name, bases }) => ({
    name,
    bases: bases.replace(GENOME.slice(0, 22), "N").replace(
      reverseComplement(GENOME.slice(0, 22)),
      "N",
    ),
  }));
  assertEquals(await checked(fastq(cut)), [false, 22, 0]);
});
