// khmer's countgraphs, loaded and saved by the drop-in.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { khmerCommand } from "../../bench/measure.ts";
import { normalizeByMedianCommand } from "../../lib/commands/drop_in/khmer/command.ts";
import { KmerCursor } from "../../lib/commands/drop_in/khmer/countgraph/countgraph.ts";
import { check } from "../arbitraries.ts";
import {
  assertFails,
  bytes,
  cliOk,
  fastq,
  folder,
  inProcess,
  list,
  PAIR,
  parseFastq,
  randomBases,
  readText,
  simulatePair,
  succeed,
} from "../helpers.ts";
import { reverseComplement } from "../models/kmers.ts";

const WITH_KHMER = { ignore: !khmerCommand() };
const [FIRSTS, SECONDS] = PAIR.map((path) => parseFastq(readText(path)));
const ours = (line, at) => inProcess(normalizeByMedianCommand, line, at);
const khmer = (script, line, at) =>
  succeed([...khmerCommand(`${script}.py`), ...line.split(" ")], { cwd: at() });

/** Two files of pairs. Some mates are short or have an N. */
function folderOfReads() {
  const at = folder();
  const reads = FIRSTS.flatMap((first, pair) => [first, SECONDS[pair]]).map((
    { name, bases },
    number,
  ) => ({
    name,
    bases: number % 37 ? bases.replace("ACGT", "ACNT") : bases.slice(0, 25),
  }));
  at.write("a.fq", fastq(reads.slice(0, 400)));
  at.write("b.fq", fastq(reads.slice(400)));
  return at;
}

Deno.test("a k-mer's cells are the remainders of its number, at any k and table size", async () => {
  await check(60, {
    k: fc.integer({ min: 1, max: 32 }),
    size: fc.integer({ min: 3, max: 2 ** 30 }),
    seed: fc.nat(),
  }, ({ k, size, seed }) => {
    const bases = randomBases(60, seed);
    const packed = new Uint8Array(15);
    [...bases].forEach((base, at) => packed[at >> 2] |= "ACTG".indexOf(base) << 2 * (at & 3));
    const numberOf = (kmer) =>
      [...kmer].reduce((number, base) => 4n * number + BigInt("ATCG".indexOf(base)), 0n);
    const table = { length: size };
    const cursor = new KmerCursor({ k, tables: [table] });
    cursor.start({ packed, basesAt: 0 });
    for (let at = 0; at + k <= bases.length; at++) {
      const [one, other] = [bases.slice(at, at + k), reverseComplement(bases.slice(at, at + k))]
        .map(numberOf);
      table[(one < other ? one : other) % BigInt(size)] = at + 1;
      cursor.advance();
      assertEquals(cursor.count(), at + 1);
    }
  });
});

Deno.test(
  "a saved countgraph is khmer's byte for byte, and its filter reads it",
  WITH_KHMER,
  async () => {
    using at = folderOfReads();
    for (
      const [flags, name] of [["-k 20 -C 5 -M 2e7", "g.ct"], ["-C 9 -x 3000001 -N 3", "g.ct.gz"]]
    ) {
      await khmer("normalize-by-median", `${flags} -s theirs.${name} -o theirs.fq a.fq b.fq`, at);
      await ours(`${flags} --savegraph @${name} -o @ours.fq @a.fq @b.fq`, at);
      assert(readText(at("ours.fq")) === readText(at("theirs.fq")));
      assert(readText(at(name)) === readText(at(`theirs.${name}`)), name);
    }
    await khmer("filter-abund", "-o filtered.fq g.ct.gz ours.fq", at);
    const [before, after] = ["ours.fq", "filtered.fq"].map((name) => readText(at(name)).length);
    assert(after > before / 2 && after < before);
  },
);

Deno.test(
  "with khmer's countgraph, the same reads are kept and the same graph is saved",
  WITH_KHMER,
  async () => {
    using at = folderOfReads();
    // This one has counts above 255, and the kept reads add to them.
    at.write("deep.fq", fastq([{ name: "d", bases: "A".repeat(300) }]));
    at.write(
      "b.fq",
      readText(at("b.fq")) + fastq([{ name: "e", bases: randomBases(90) + "T".repeat(30) }]),
    );
    await khmer("load-into-counting", "-k 20 -M 2e7 start.ct a.fq deep.fq", at);
    await khmer("normalize-by-median", "-C 12 -l start.ct -s theirs.ct -o theirs.fq b.fq", at);
    at.write("start.gz", gzipSync(Deno.readFileSync(at("start.ct"))));
    assertStringIncludes(
      await ours("-k 25 -C 12 --loadgraph @start.gz -s @ours.ct -o @ours.fq @b.fq", at),
      "has k = 20",
    );
    assert(readText(at("ours.fq")) === readText(at("theirs.fq")));
    assert(readText(at("ours.ct")) === readText(at("theirs.ct")));
  },
);

Deno.test("two runs that share a countgraph keep what one run keeps, on several threads too", async () => {
  using at = folder();
  const [first, second] = simulatePair(at, 30_000, 45_000, 0.0005);
  const flags = "-k 21 -C 40 --force_single".split(" ");
  const call = (...words) => cliOk(["normalize-by-median", ...flags, ...words], { cwd: at() });
  await call("-o", "all.fq", first, second);
  await call("-M", "40M", "-s", "g", "-o", "1.fq", first);
  await call("-l", "g", "-s", "g", "-o", "2.fq", second);
  assert(readText(at("2.fq")).length > 0);
  assert(readText(at("all.fq")) === readText(at("1.fq")) + readText(at("2.fq")));
});

Deno.test("a crowded countgraph gets a warning with a size that will do", async () => {
  using at = folderOfReads();
  const [, size] = /crowded.* -M (\w+)/.exec(await ours("-x 9000 -s @g -o @k.fq @b.fq", at));
  assert(!(await ours(`-M ${size} -s @g -o @k.fq @b.fq`, at)).includes("crowded"));
});

Deno.test("a damaged or foreign countgraph is an error that says so, and nothing is written", async () => {
  using at = folderOfReads();
  await ours("-x 1e5 -s @g -o @k.fq @a.fq", at);
  const good = Deno.readFileSync(at("g"));
  const cases = [
    ["", "not a countgraph"],
    [readText(at("a.fq")), "not a countgraph"],
    [good.subarray(0, 10), "cut short in its header"],
    [good.subarray(0, 50_000), "table 1 cannot have"],
    [good.subarray(0, 150_000), "cut short in table 2"],
    [good.subarray(0, -1), "cut short in its large counts"],
    [bytes(`${readText(at("g"))}x`), "bytes after its end"],
    [gzipSync(good).subarray(0, -20), "gzip data is cut short"],
    [good.with(4, 3), "version 3"],
    [good.with(5, 2), "nodegraph"],
    [good.with(5, 7), "--small-count"],
    [good.with(7, 99), "header is damaged"],
    [good.with(27, 1), "table 1 cannot have"],
  ];
  for (const [content, words] of cases) {
    at.write("bad", content);
    await assertFails(
      () => ours("-l @bad -s @out/g -o @out/k.fq @b.fq", at),
      "input",
      at("bad"),
      words,
    );
  }
  await assertFails(() => ours("-l @absent -o @out/k.fq @b.fq", at), "input", "absent");
  for (
    const flags of [
      "-k 33 -s @out/g",
      "-C 256 -l @g",
      "-M lots -s @out/g",
      "-x 5 -s @out/g",
      "-s @out/k.fq",
    ]
  ) {
    await assertFails(() => ours(`${flags} -o @out/k.fq @b.fq`, at), "usage");
  }
  assertEquals(list(at("out")), []);
});
