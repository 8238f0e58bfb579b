import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { readReport } from "../../bench/measure.ts";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { verifyTuned } from "../../lib/api/verify.ts";
import { normalize, verify } from "../../mod.ts";
import { check, machine } from "../arbitraries.ts";
import {
  assertFails,
  assertSameReads,
  cli,
  cliOk,
  fasta,
  fastq,
  folder,
  lacksPublicData,
  list,
  PAIR,
  parseFastq,
  PUBLIC_DATA,
  randomBases,
  readText,
  shell,
  simulatePair,
} from "../helpers.ts";
import { countKmers, quota } from "../models/kmers.ts";
import { trustedKmers, winnow } from "../models/methods.ts";
import { checkMethod, equalsModel } from "./check_method.ts";

const rules = fc.record({
  quotas: fc.constantFrom({}, { base: 1.01 }, { base: 5 }, { quota: 1 }, { quota: 200 }),
  minAbundance: fc.constantFrom(1, 1, 2, 3),
  errorRatio: fc.constantFrom(1.5, 2, 3, 10),
}).map(({ quotas, ...rest }) => ({ ...quotas, ...rest }));

function quotasOf(fragments, options) {
  const abundance = countKmers(fragments.flat(), options);
  const trusted = trustedKmers(fragments, options);
  const needs = (kmer) =>
    trusted.has(kmer) ? quota(abundance.of(kmer), { base: 1.3, ...options }) : 0;
  return { all: [...abundance.keys()], trusted, needs };
}

Deno.test("winnow equals its model, gives trusted k-mers their quota, and keeps nothing droppable", () =>
  checkMethod(60, "winnow", rules, (result) => {
    equalsModel(winnow)(result);
    const { fragments, kept, report, options } = result;
    const { all, trusted, needs } = quotasOf(fragments, options);
    const counts = countKmers(kept.flat(), options);
    assertEquals(all.filter((kmer) => counts.of(kmer) < needs(kmer)), []);
    for (const reads of kept.filter(({ length }) => length)) {
      assert(
        [...countKmers(reads, options)].some(([kmer, copies]) =>
          counts.of(kmer) - copies < needs(kmer)
        ),
      );
    }
    const errors = all.filter((kmer) => !trusted.has(kmer));
    assertEquals(
      [report.kmers.errors, report.kmers.errors_gone],
      [errors.length, errors.filter((kmer) => !counts.has(kmer)).length],
    );
    assert(report.fragments.lower_bound <= report.fragments.kept);
  }));

Deno.test("verify --method winnow passes its output, and counts what one fragment less lacks", () =>
  checkMethod(25, "winnow", rules, async ({ fragments, kept, options, call, tuning, at }) => {
    const { output, ...same } = call;
    assert((await verifyTuned({ ...same, kept: output }, tuning)).ok);
    // Without their names they are no mates, and so are not turned once more.
    const fewer = kept.filter(({ length }) => length).slice(1).flat().map((read) => ({
      ...read,
      name: "r",
    }));
    const { kmers, ok } = await verifyTuned(
      { ...same, kept: at.write("fewer.fq", fastq(fewer)) },
      tuning,
    );
    const { all, trusted, needs } = quotasOf(fragments, options);
    const counts = countKmers(fewer, options);
    assertEquals(
      [ok, kmers.under_quota, kmers.errors],
      [
        !kept.flat().length,
        all.filter((kmer) => counts.of(kmer) < needs(kmer)).length,
        all.length - trusted.size,
      ],
    );
  }));

Deno.test("winnow equals its model on long reads, whose peaks are local", async () => {
  using at = folder();
  const random = new Random(3);
  const genome = randomBases(11_000);
  const read = (start, length, number) => {
    const letters = [...genome.slice(start, start + length)]
      .map((base) => random.next() < 0.002 ? "ACGT"[random.below(4)] : base);
    // So that all are long, and are judged together.
    const bases = letters.join("").padEnd(1001, "N");
    return [{ name: `r${number}`, bases, qualities: "I".repeat(bases.length) }];
  };
  // Deep islands, one where a read is cut into pieces, with counts that pass a byte.
  const places = [[0, 11_000, 6], [8100, 200, 280], [2000, 700, 30], [8450, 350, 25]];
  const fragments = places.flatMap(([start, length, copies]) => Array(copies).fill([start, length]))
    .map(([start, length], number) => read(start, length, number));
  const inputs = [at.write("in.fq", fastq(fragments.flat()))];
  for (const options of [{ k: 22, errorRatio: 10 }, { k: 31, errorRatio: 4, base: 3 }]) {
    const { kmers } = await normalize({
      inputs,
      output: at("out"),
      method: "winnow",
      force: true,
      ...options,
    });
    assertEquals(
      readText(at("out/in.fq")),
      fastq(winnow(fragments, options).filter(Array.isArray).flat()),
    );
    assertEquals(kmers.distinct - kmers.errors, trustedKmers(fragments, options).size);
  }
});

const ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACG";

for (const tail of ["G".repeat(40), "A".repeat(40), ADAPTER]) {
  Deno.test(`winnow keeps error-free reads that end in ${tail}, and advises trimming`, async () => {
    using at = folder();
    const reads = Array.from({ length: 100 }, (_, number) => ({
      name: `r${number}`,
      bases: randomBases(110, number) + tail,
    }));
    const shifted = reads.map((read) => ({ ...read, qualities: "h".repeat(150) }));
    for (const text of [fastq(reads), fasta(reads), fastq(shifted)]) {
      const call = { inputs: [at.write("in", text)], method: "winnow" };
      const { fragments, hint } = await normalize({ ...call, output: at("out"), force: true });
      assertEquals(fragments.kept, 100);
      assertMatch(hint, /100% of the reads end in an abundant sequence.*trim/);
      const kept = at.write("kept.fa", fasta(reads.slice(1)));
      assert(!(await verify({ ...call, kept })).ok);
    }
  });
}

Deno.test("a deep and noisy run without adapters gets no advice to trim", async () => {
  using at = folder();
  for (const errorRate of [0.05, 0.08, 0.12]) {
    const inputs = simulatePair(at, 1000, 4000, errorRate);
    const { hint = "" } = await normalize({
      inputs,
      method: "winnow",
      k: 31,
      output: at("out"),
      force: true,
    });
    assert(!hint.includes("adapter"), hint);
  }
});

Deno.test("winnow equals its model where tails, poor bases and gaps meet", () =>
  check(12, { seed: fc.nat(), k: fc.constantFrom(15, 22, 35), machine }, async (drawn) => {
    using at = folder();
    const { seed, k, machine: { threads, tuning } } = drawn;
    const random = new Random(seed);
    const fragments = Array.from({ length: 60 }, (_, number) => {
      const length = k + random.below(number % 10 ? 150 : 500);
      const own = randomBases(length, seed + number % 45).replace(/ACGT/g, "ACNT");
      const bases = own + ADAPTER.repeat(1 + random.below(3));
      const poor = random.next() ** 3 / 10;
      const qualities = [...bases].map(() => random.next() < poor ? "4" : "5").join("");
      return [{ name: `r${number}`, bases, qualities }];
    });
    const inputs = [at.write("in.fq", fastq(fragments.flat()))];
    const call = { inputs, k, threads, method: "winnow", output: at("out") };
    const { kmers } = await normalizeAdapted(call, { tuning });
    assertEquals(kmers.distinct - kmers.errors, trustedKmers(fragments, { k }).size);
    assertEquals(
      readText(at("out/in.fq")),
      fastq(winnow(fragments, { k }).filter(Array.isArray).flat()),
    );
  }));

Deno.test("in deep reads, a k-mer seen once is an error unless it lies before a tail or is all of its read", async () => {
  using at = folder();
  const places = Array.from({ length: 30 }, (_, number) => randomBases(60, number));
  const reads = places.map((bases, number) => number % 2 ? bases + ADAPTER : bases);
  const withError = (bases) =>
    bases.slice(0, 39) + (bases[39] === "A" ? "C" : "A") + bases.slice(40);
  const fragments = [...Array(25).fill(reads).flat(), ...reads.map(withError), randomBases(40, 99)]
    .map((bases, number) => [{ name: `r${number}`, bases, qualities: "I".repeat(bases.length) }]);
  const call = { inputs: [at.write("in.fq", fastq(fragments.flat()))], method: "winnow" };
  for (const sifts of [false, true]) {
    const { kmers } = await normalizeAdapted(
      { ...call, output: at("out"), force: true },
      { tuning: { sifts, batchBytes: 5000 } },
    );
    assertEquals(kmers.errors, 15 * 21);
    const kept = winnow(fragments, { k: 22 }).filter(Array.isArray).flat();
    assertEquals(readText(at("out/in.fq")), fastq(kept));
  }
});

Deno.test("winnow through the CLI: reports, verify, an index and pipes", async () => {
  using at = folder();
  const flags = ["-1", PAIR[0], "-2", PAIR[1], "--method", "winnow"];
  const { stderr } = await cliOk(["normalize", ...flags, "-o", at("out")]);
  const { errors, errors_gone: gone } = readReport(at("out")).kmers;
  assert(gone > 0 && gone <= errors);
  const sentence = `${errors.toLocaleString("en")} of the distinct 22-mers were judged errors; ${
    gone.toLocaleString("en")
  } of those`;
  for (const text of [stderr, readText(at("out/report.html"))]) {
    assertStringIncludes(text, sentence);
  }

  const checked = await cliOk(["verify", ...flags, "--kept", at("out")]);
  assertStringIncludes(checked.stdout, `under quota\t0\njudged errors\t${errors}\n`);
  const alone = list(at("out")).filter((name) => name.endsWith(".gz"));
  for (const name of alone) at.write(`alone/${name}`, Deno.readFileSync(at("out", name)));
  const asCover = await cli(["verify", ...flags.slice(0, 4), "--kept", at("alone")]);
  assertEquals(asCover.code, 1);
  assertStringIncludes(asCover.stderr, "add --method winnow");

  await cliOk(["count", ...flags.slice(0, 4), "-k", "22", "-o", at("index")]);
  await cliOk(["normalize", ...flags, "--index", at("index"), "-o", at("indexed")]);
  assertSameReads(at("out"), at("indexed"));
  const pipes = `-1 <(cat '${PAIR[0]}') -2 <(cat '${PAIR[1]}') --method winnow`;
  const piped = await shell(
    `thresh normalize ${pipes} -o piped && thresh verify ${pipes} --kept piped`,
    at(),
  );
  assertEquals(piped.code, 0, piped.stderr);
  assertSameReads(at("out"), at("piped"));
});

Deno.test("only methods with quotas can be verified, each with its own options", async () => {
  const call = { inputs: PAIR, kept: PAIR };
  await assertFails(() => verify({ ...call, method: "diginorm" }), "usage", "promise quotas");
  await assertFails(() => verify({ ...call, errorRatio: 5 }), "usage", "belongs to thin, winnow");
});

Deno.test("cover names thin and winnow where errors force its reads, and not on clean reads", async () => {
  using at = folder();
  const hintAt = async (errorRate, method) => {
    const inputs = [{ mates: simulatePair(at, 4000, 2000, errorRate) }];
    return (await normalize({ inputs, output: at("out"), force: true, method })).hint;
  };
  assertMatch(
    await hintAt(0.004),
    /^about \d+% of the kept reads .*--method thin.*--method winnow/,
  );
  assertMatch(await hintAt(0.04), /^nearly everything was kept: .*--method thin/);
  assertEquals([await hintAt(0), await hintAt(0.004, "winnow")], [undefined, undefined]);
});

Deno.test("a run that keeps nearly everything says why", async () => {
  using at = folder();
  const unrelated = (length) =>
    at.write(
      `${length}.fa`,
      fasta([1, 2, 3].map((seed) => ({ name: `r${seed}`, bases: randomBases(length, seed) }))),
    );
  const deep = { mates: simulatePair(at, 4000, 1000) };
  const cases = [
    [unrelated(5000), { method: "winnow" }, /occurs once, so these long reads are too noisy/],
    [unrelated(100), {}, /too shallow/],
    [deep, { method: "trinity" }, /occurs \d+ times, and few reads pass --depth 200; lower it/],
    [deep, { method: "diginorm", depth: 500, sketch: "1M" }, /few reads reach --depth 500/],
    [deep, { method: "orna", base: 1.01 }, /--base 1.01 needs; raise that/],
  ];
  for (const [input, options, reason] of cases) {
    const { hint } = await normalize({
      inputs: [input],
      output: at("out"),
      force: true,
      ...options,
    });
    assertMatch(hint, /^nearly everything was kept: /);
    assertMatch(hint, reason);
  }
});

// The pairs that the model keeps, and the distinct 22-mers in them. It takes minutes on these sets.
const REAL_SETS = [
  ["real/artic", 1767, 152_540],
  ["real/mito", 2474, 78_507],
  ["real/airway", 29_164, 681_899],
  ["real/gut", 11_624, 528_428],
  ["mouse", 11_174, 283_405],
];

for (const [name, pairs, retained] of REAL_SETS) {
  Deno.test(`winnow on ${name} keeps what the model does, and no pair to spare`, {
    ignore: lacksPublicData,
  }, async () => {
    using at = folder();
    const mates = [1, 2].map((mate) => join(PUBLIC_DATA, `${name}_${mate}.fq.gz`));
    const call = { inputs: [{ mates }], method: "winnow" };
    const { fragments, kmers, files } = await normalize({ ...call, output: at("out") });
    assertEquals([fragments.kept, kmers.retained], [pairs, retained]);
    assert((await verify({ ...call, kept: at("out") })).ok);
    const kept = files.map(({ output }, mate) =>
      at.write(`${mate}.fq`, fastq(parseFastq(readText(output)).toSpliced(777, 1)))
    );
    assert(!(await verify({ ...call, kept })).ok);
  });
}
