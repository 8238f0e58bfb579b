import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { count, query } from "../../mod.ts";
import {
  assertFails,
  cli,
  cliOk,
  fasta,
  folder,
  lacks,
  PAIR,
  parseFastq,
  randomBases,
  readText,
  shell,
  substituted,
  succeed,
  TESTDATA,
} from "../helpers.ts";
import { countKmers, kmersOf } from "../models/kmers.ts";

const READS = PAIR.flatMap((path) => parseFastq(readText(path)));
const CONTIGS = [
  { name: "true cov=3", bases: READS[0].bases },
  { name: "edited", bases: substituted(READS[1].bases, 50).toLowerCase() },
  { name: "scaffold", bases: `${READS[2].bases}NNNN${READS[3].bases.slice(1)}` },
  { name: "long", bases: READS.slice(0, 60).map(({ bases }) => bases).join("") },
  { name: "foreign", bases: randomBases(200, 99) },
  { name: "short", bases: "ACGT" },
  { name: "empty", bases: "" },
];

async function indexIn(at, shape = { k: 22 }) {
  await count({ inputs: PAIR.map((single) => ({ single })), ...shape, output: at("index") });
  at.write("contigs.fa", fasta(CONTIGS));
  return countKmers(READS, shape);
}

Deno.test("query prints each sequence's length, median, mean and absent share", async () => {
  using at = folder();
  const counts = await indexIn(at);
  const { stdout } = await cliOk(["query", at("index"), at("contigs.fa")]);
  const [headings, ...rows] = stdout.trimEnd().split("\n").map((line) => line.split("\t"));
  assertEquals(headings, ["name", "length", "median", "mean", "absent"]);
  assertEquals(rows.length, CONTIGS.length);
  CONTIGS.forEach((contig, number) => {
    const [name, length, ...figures] = rows[number];
    assertEquals([name, +length], [contig.name.split(" ")[0], contig.bases.length]);
    const own = kmersOf(contig, { k: 22 }).map((kmer) => counts.of(kmer)).sort((a, b) => a - b);
    if (!own.length) return assertEquals(figures, ["NA", "NA", "NA"]);
    const [median, mean, absent] = figures.map(Number);
    assertEquals(median, (own[own.length - 1 >> 1] + own[own.length >> 1]) / 2);
    assert(Math.abs(mean - own.reduce((a, b) => a + b) / own.length) <= 0.005);
    assert(Math.abs(absent - own.filter((count) => !count).length / own.length) <= 0.00005);
  });
  assertEquals([rows[0][4], rows[4][4]], ["0", "1"]);
});

for (const stranded of [false, true]) {
  Deno.test(`--each gives every k-mer's count${stranded ? ", on its own strand" : ""}`, async () => {
    using at = folder();
    const shape = { k: 31, stranded };
    const counts = await indexIn(at, shape);
    await query({
      index: at("index"),
      inputs: [at("contigs.fa")],
      each: true,
      output: at("each.gz"),
    });
    const kmers = CONTIGS.flatMap((contig) => kmersOf(contig, shape));
    assertEquals(
      readText(at("each.gz")),
      kmers.map((kmer) => `${kmer} ${counts.of(kmer)}\n`).join(""),
    );
  });
}

Deno.test("--each prints what Jellyfish does", { ignore: lacks("jellyfish") }, async () => {
  using at = folder();
  await indexIn(at);
  await succeed([
    "jellyfish",
    "count",
    "-C",
    "-m22",
    "-s1M",
    "-o",
    at("jf"),
    at.write("reads.fa", fasta(READS)),
  ]);
  const theirs = await succeed(["jellyfish", "query", "-s", at("contigs.fa"), at("jf")]);
  assertEquals(
    (await cliOk(["query", "--each", at("index"), at("contigs.fa")])).stdout,
    theirs.stdout,
  );
});

Deno.test("query takes pipes and mate files, row for row, and ends quietly when its reader does", async () => {
  using at = folder();
  await indexIn(at);
  const piped = await shell(`cat contigs.fa | thresh query index - ${PAIR.join(" ")}`, at());
  const names = piped.stdout.trimEnd().split("\n").slice(1).map((line) => line.split("\t")[0]);
  assertEquals(names, [...CONTIGS, ...READS].map(({ name }) => name.split(" ")[0]));
  const { code, stderr } = await shell(
    `thresh query --each --quiet index ${PAIR[0]} | head -1`,
    at(),
  );
  assertEquals([code, stderr], [0, ""]);
});

Deno.test("query says what is wrong with its index, and replaces no file that it reads", async () => {
  using at = folder();
  await indexIn(at);
  const call = (index, output) => () =>
    query({ index, inputs: [at("contigs.fa")], output, force: true });
  await assertFails(
    call(join(TESTDATA, "small.v1.k21.idx"), at("x")),
    "index",
    "count the reads anew",
  );
  await assertFails(call(at("contigs.fa"), at("x")), "index", "not a thresh index");
  for (const read of ["index", "contigs.fa"]) {
    await assertFails(call(at("index"), at(read)), "output");
  }
  const { code, stderr } = await cli(["query", at("index")]);
  assertEquals(code, 2);
  assertStringIncludes(stderr, "a file of sequences");
});
