import {
  assert,
  assertAlmostEquals,
  assertEquals,
  assertMatch,
  assertStringIncludes,
} from "@std/assert";
import * as fc from "fast-check";
import { findSet } from "../../bench/sets.ts";
import { Random, simulate, withRepeats } from "../../bench/simulate.ts";
import { countCommand } from "../../lib/commands/count.ts";
import { normalizeCommand } from "../../lib/commands/normalize.ts";
import { estimateGenome } from "../../lib/index/genome/estimate.ts";
import { count, normalize, verify } from "../../mod.ts";
import { check } from "../arbitraries.ts";
import {
  assertFails,
  fastq,
  folder,
  inProcess,
  lacksPublicData,
  parseFastq,
  readText,
} from "../helpers.ts";
import { longReads, member, nanopore } from "../long_sets.ts";
import { countKmers } from "../models/kmers.ts";

const SHAPE = { k: 22, stranded: false };

/** Each part is so many k-mers at one depth. A wrong base makes one of 66 others. */
function spectrumOf(parts) {
  const kmers = [];
  for (
    const [distinct, depth] of parts.flatMap((
      [own, depth],
    ) => [[own, depth], [66 * own, depth / 1000]])
  ) {
    for (let count = 1, log = -depth; count < depth + 10 * Math.sqrt(depth) + 10; count++) {
      kmers[count] = (kmers[count] ?? 0) + distinct * Math.exp(log += Math.log(depth / count));
    }
  }
  return kmers.map((own, count) => [count, Math.round(own)]).filter(([, own]) => own);
}

Deno.test("the spectrum of a genome with repeats gives its size and its heterozygosity", () =>
  check(60, {
    size: fc.constantFrom(5e6, 3e9),
    depth: fc.integer({ min: 14, max: 400 }),
    heterozygosity: fc.constantFrom(0, 0.001, 0.005, 0.01, 0.015, 0.02),
    repeated: fc.constantFrom(0, 0.2, 0.5),
  }, ({ size, depth, heterozygosity, repeated }) => {
    const [unique, alike] = [size * (1 - repeated), (1 - heterozygosity) ** 22];
    const found = estimateGenome(
      spectrumOf([
        [unique * alike, depth],
        [2 * unique * (1 - alike), depth / 2],
        ...[2, 5, 11, 30, 70].map((copies) => [size * repeated / 5 / copies, copies * depth]),
      ]),
      SHAPE,
    );
    assertAlmostEquals(found.size / size, 1, 0.03, found.reason);
    assertAlmostEquals(found.heterozygosity, heterozygosity, 0.001 + heterozygosity / 10);
  }));

Deno.test("a mixture, a shallow sample, strands apart and no k-mers give a reason in place of a size", () => {
  const levels = (count, first, step, kmers) =>
    Array.from({ length: count }, (_, at) => [kmers, first * step ** at]);
  for (
    const [parts, reason] of [
      [[[4e6, 30], [4e6, 120]], /uneven/],
      [[[4e6, 100], [4e6, 150]], /uneven/],
      [[[4e6, 100], [1e7, 15]], /uneven/],
      [[[4e6, 60], [1e9, 0.5]], /most k-mers are rare|uneven/],
      [levels(60, 1, 1.15, 1e5), /uneven|no peak/],
      [[[4e6, 6]], /too shallow/],
      [[[4e6, 1]], /no peak/],
      [[], /no peak/],
    ]
  ) {
    assertMatch(
      estimateGenome(spectrumOf(parts), SHAPE).reason ?? "a size",
      reason,
      JSON.stringify(parts),
    );
  }
  assertMatch(estimateGenome(spectrumOf([[4e6, 50]]), { k: 22, stranded: true }).reason, /strands/);
});

/** 50 kb at 60×, with 1% heterozygosity. */
function diploid(at) {
  const random = new Random(1);
  const haplotype = withRepeats(random, 50_000);
  const mates = [at("in_1.fq"), at("in_2.fq")];
  const sources = [haplotype, random.mutated(haplotype, 0.01)];
  simulate(
    { sources, fragments: 15_000, readLength: 100, insert: 250, errorRate: 0.004, seed: 2 },
    mates,
  );
  return [{ mates }];
}

Deno.test("count and normalize tell the genome, and the summary leads with what is left", async () => {
  using at = folder();
  const inputs = diploid(at);
  const { genome, bases, kmers } = await normalize({
    inputs,
    method: "thin",
    depth: 20,
    correct: true,
    output: at("out"),
  });
  assertAlmostEquals(genome.size, 50_000, 2500);
  assertAlmostEquals(genome.heterozygosity, 0.01, 0.002);
  assertAlmostEquals(genome.coverage, 3e6 / genome.size, 0.01);
  assertAlmostEquals(genome.kept_coverage, bases.kept / genome.size, 0.01);
  assertEquals([kmers.trusted, kmers.trusted_kept], Array(2).fill(kmers.distinct - kmers.errors));
  const { kept_coverage: _, ...before } = genome;
  assertEquals((await count({ inputs, k: 22 })).genome, before);

  const row = /^Genome +about [\d.]+ kb, with [\d.]+% heterozygosity, sequenced to 6\d×$/m;
  assertMatch(await inProcess(countCommand, "@in_1.fq @in_2.fq -k 22", at), row);
  const summary = await inProcess(
    normalizeCommand,
    "@in_1.fq @in_2.fq -o @cli --method thin --depth 20",
    at,
  );
  assertMatch(
    summary,
    /^Kept +[\d,]+ of 15,000 pairs \(.*%\), at \d+×.*\nRetained +all [\d,]+ trusted 22-mers\nGenome/,
  );
  assertMatch(summary, row);
  const page = readText(at("cli/report.html"));
  assertMatch(
    page,
    /<h1>Kept [\d.]+% of the pairs, at \d+\S+, with all of the trusted sequence\.</,
  );
  assert(!page.includes("Saturation"));
  assertStringIncludes((await normalize({ inputs, output: at("cover") })).hint, "--method thin");
});

Deno.test("without a vote, the k-mers that are deeper than the errors count as trusted", async () => {
  using at = folder();
  const inputs = diploid(at);
  const reads = (paths) => paths.flatMap((path) => parseFastq(readText(path)));
  const before = [...countKmers(reads(inputs[0].mates), SHAPE)];
  for (const method of ["trinity", "diginorm"]) {
    const { kmers, files } = await normalize({
      inputs,
      method,
      k: 22,
      depth: 2,
      output: at(method),
    });
    const after = countKmers(reads(files.map(({ output }) => output)), SHAPE);
    const trusted = [3, 4, 5, 6, 7, 8, 9].map((least) =>
      before.filter(([, count]) => count >= least)
    )
      .find(({ length }) => length === kmers.trusted);
    assertEquals(kmers.trusted_kept, trusted.filter(([kmer]) => after.has(kmer)).length);
    assert(kmers.trusted_kept < kmers.trusted);
  }
});

Deno.test("a target of coverage goes by the genome that is found, or by the size that is given", async () => {
  using at = folder();
  const call = { inputs: diploid(at), method: "thin", output: at("out"), force: true };
  const found = await normalize({ ...call, target: "25x" });
  assertAlmostEquals(found.genome.kept_coverage, 25, 0.75);
  assertEquals([found.target.amount, found.target.unit], [25, "coverage"]);
  const given = await normalize({ ...call, target: "10X", genomeSize: "100kb" });
  assertAlmostEquals(given.bases.kept, 1e6, 3e4);
  assertEquals([given.genome.size, given.genome.coverage], [100_000, 30]);
  const capped = await normalize({ ...call, target: "100x" });
  assertEquals(capped.fragments.kept, 15_000);
  assertStringIncludes(
    await inProcess(normalizeCommand, `${capped.command.slice(17)} --force`, at),
    "no larger than the 100× of --target",
  );

  const stranded = { ...call, stranded: true, target: "25x" };
  await assertFails(() => normalize(stranded), "target", "without --genome-size", "strands");
  const { genome } = await normalize({ ...stranded, genomeSize: 50_000 });
  assertEquals([Math.abs(genome.kept_coverage - 25) <= 0.75, genome.heterozygosity], [
    true,
    undefined,
  ]);
  await assertFails(() => normalize({ ...call, genomeSize: "4.6" }), "usage", "did you mean 4.6M?");
});

Deno.test("noisy long reads show their genome too, alone or beside a few short ones", async () => {
  using at = folder();
  const genome = member("genome", 60_000, 60, 1);
  const long = at.write("long.fq", fastq(longReads([genome], nanopore, 2)));
  const short = at.write("short.fq", fastq([{ name: "s", bases: genome.circle.slice(0, 100) }]));
  for (const inputs of [[long], [short, long]]) {
    const output = at(`out${inputs.length}`);
    const report = await normalize({ inputs, method: "thin", target: "25x", output });
    assertAlmostEquals(report.genome.size, 60_000, 3000);
    assertAlmostEquals(report.genome.kept_coverage, 25, 0.75);
    assert(report.kmers.trusted_kept > 0.999 * report.kmers.trusted);
    assert((await verify({ inputs, kept: output })).ok);
  }
});

Deno.test(
  "of the real sets, a stretch of a human genome gets its size, and RNA and amplicons none",
  {
    ignore: lacksPublicData,
  },
  async () => {
    const genomeOf = async (name) =>
      (await count({ inputs: (await findSet(name)).files, k: 22 })).genome;
    assertAlmostEquals((await genomeOf("na12878")).size, 100_200, 5000);
    for (const name of ["mouse", "airway", "artic", "gut"]) {
      assertEquals(
        await genomeOf(name),
        undefined,
      );
    }
  },
);
