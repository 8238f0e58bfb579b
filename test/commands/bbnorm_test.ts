import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { bbnormCommand } from "../../lib/commands/drop_in/bbnorm/command.ts";
import {
  assertFails,
  cli,
  cliOk,
  fasta,
  fastq,
  folder,
  inProcess,
  list,
  PAIR,
  parseFastq,
  readText,
} from "../helpers.ts";
import { bbnorm, histogram } from "../models/bbnorm.ts";
import { corrector } from "../models/correction.ts";

const [FIRSTS, SECONDS] = PAIR.map((path) => parseFastq(readText(path)).slice(0, 600));
const PAIRS = FIRSTS.map((read, at) => [read, SECONDS[at]]);
const keptOf = (fragments, options) =>
  bbnorm(fragments, { k: 31, minQuality: 5, ...options }).filter(Array.isArray);
const side = (pairs, mate) => fastq(pairs.map((pair) => pair[mate]));

function folderOfReads() {
  const at = folder();
  at.write("r_1.fq", fastq(FIRSTS));
  at.write("r_2.fq", fastq(SECONDS));
  at.write("both.fq", fastq(PAIRS.flat()));
  at.run = (words) => cliOk(["bbnorm", ...words.split(" ")], { cwd: at() });
  return at;
}

Deno.test("bbnorm takes the words of nf-core's module, for mate files and for a list of interleaved ones", async () => {
  using at = folderOfReads();
  const kept = keptOf(PAIRS, { depth: 3, minDepth: 2 });
  assert(kept.length > 20 && kept.length < 580);
  await at.run(
    "in=r_1.fq in2=r_2.fq out1=s_1.nm.fastq.gz out2=s_2.nm.fastq.gz target=3 min=2 threads=2 -Xmx34g",
  );
  assertEquals(Deno.readFileSync(at("s_1.nm.fastq.gz"))[0], 0x1f);
  assertEquals([1, 2].map((mate) => readText(at(`s_${mate}.nm.fastq.gz`))), [
    side(kept, 0),
    side(kept, 1),
  ]);
  at.write("a.fq", fastq(PAIRS.slice(0, 250).flat()));
  at.write("b.fq", fastq(PAIRS.slice(250).flat()));
  await at.run("in=a.fq,b.fq out=s.fastq.gz target=3 min=2 threads=2 -Xmx34g");
  assertEquals(readText(at("s.fastq.gz")), fastq(kept.flat()));
});

Deno.test("bbnorm takes the words of viral-ngs, and finds out whether reads are interleaved", async () => {
  using at = folderOfReads();
  const rule = { depth: 2, minDepth: 0, k: 25, passes: 1 };
  const words =
    "-eoom -Xmx4g out=kept.fastq mindepth=0 tmpdir=tmp target=2 k=25 passes=1 threads=1";
  const cases = [
    ["in=both.fq", PAIRS],
    ["in=r_1.fq", FIRSTS.map((read) => [read])],
    ["in=both.fq interleaved=False", PAIRS.flat().map((read) => [read])],
    [
      "in=r_1.fq int",
      FIRSTS.filter((_, at) => at % 2 === 0).map((read, at) => [read, FIRSTS[2 * at + 1]]),
    ],
  ];
  for (const [input, fragments] of cases) {
    await at.run(`${words} ${input}`);
    assertEquals(readText(at("kept.fastq")), fastq(keptOf(fragments, rule).flat()), input);
  }
  assertEquals(list(at("tmp")), []);
});

Deno.test("bbnorm writes the dropped reads and both histograms, and knows #, aliases and FASTA names", async () => {
  using at = folderOfReads();
  const rule = {
    k: 21,
    depth: 2,
    maxDepth: 4,
    minDepth: 2,
    minKmers: 30,
    percentile: 70,
    minQuality: 10,
    minProbability: 0.8,
  };
  const kept = keptOf(PAIRS, rule);
  const { stderr } = await at.run(
    "IN=r_#.fq outk=k#.fq outtoss=t.fa khist=before histout=after kmer=21 tgt=9 tgt=2 max=4 min=2 mgkpr=30 dp=0.7 minqual=10 minprob=0.8 prefilter bits=16 ecc=f",
  );
  assertStringIncludes(stderr, "prefilter has no effect");
  assertEquals([readText(at("k1.fq")), readText(at("k2.fq"))], [side(kept, 0), side(kept, 1)]);
  assertEquals(readText(at("t.fa")), fasta(PAIRS.filter((pair) => !kept.includes(pair)).flat()));
  assertEquals(readText(at("before")), histogram(PAIRS, rule));
  assertEquals(readText(at("after")), histogram(kept, rule));
  assertEquals(
    (await at.run("r_1.fq r_2.fq hist=stdout")).stdout,
    histogram(PAIRS, { k: 31, minQuality: 5 }),
  );
});

Deno.test("bbnorm with ecc=t corrects the same kept reads, and not the dropped ones", async () => {
  using at = folder();
  const pairs = parseFastq(readText(PAIR[0])).map((read) => [read]);
  const kept = keptOf(pairs, { k: 21, depth: 5, minDepth: 2 });
  const corrected = fastq(kept.flat().map(corrector(pairs, { k: 21 }).correct));
  assert(corrected !== side(kept, 0));
  for (const word of ["ecc=t", "ecc2"]) {
    await cliOk([
      "bbnorm",
      `in=${PAIR[0]}`,
      "out=k.fq",
      "outt=t.fq",
      "k=21",
      "target=5",
      "min=2",
      word,
    ], { cwd: at() });
    assertEquals(readText(at("k.fq")), corrected);
    assertEquals(readText(at("t.fq")), side(pairs.filter((read) => !kept.includes(read)), 0));
  }
});

Deno.test("bbnorm refuses by name what it cannot do, and leaves nothing", async () => {
  using at = folderOfReads();
  const before = list(at());
  const cases = [
    ["ecco=t", "ecco=t"],
    ["ecc=2", "t or f"],
    ["qtrim=w", "qtrim=w"],
    ["qtrim=r optitrim=f", "optitrim=f"],
    ["qtrim=r tam", "trimaftermarking=t"],
    ["tablereads=5 extra=r_2.fq", "tablereads=5"],
    ["reads=5 outt=t.fq", "reads=5"],
    ["passes=5", "passes=5"],
    ["outlow=l.fq", "passes=1"],
    ["outhigh=h.fq passes=1 ecc", "keepall=t"],
    ["outmid=o.fq passes=1", "two results"],
    ["hist=h.bz2", "only gzip"],
    ["config=absent", "absent"],
    ["taget=5", "did you mean target?"],
    ["out2=p.fq", "single reads"],
    ["outt=./o.fq", "two results"],
    ["out=r_2.fq ow=f", "it exists"],
  ];
  await Promise.all(cases.map(async ([words, message]) => {
    const { code, stderr } = await cli(["bbnorm", "in=r_1.fq", "out=o.fq", ...words.split(" ")], {
      cwd: at(),
    });
    assert(code > 0, words);
    assertStringIncludes(stderr, message);
  }));
  assertEquals(list(at()), before);
});

Deno.test("bbnorm takes words from config files, notes those without effect, and compresses by name", async () => {
  using at = folderOfReads();
  at.write("a.cfg", `# ATLAS\r\n\r\n  target=9\r\nin=${at("r_#.fq.gz")}\r\nmin=2\r\n`);
  at.write("b.cfg", "--target=3\n");
  const idle =
    "ignorejunk tossjunk ignorebadquality fastawrap=80 usejni=t tossbrokenreads changequality=f ecclimit=10 ftl=5 loadq_p1=f"
      .split(" ");
  const log = await inProcess(
    bbnormCommand,
    `target=50 config=@a.cfg,@b.cfg null ecco=auto qtrim=f out=@k.ffn hist=@h.txt.gz peaks=@p.gz ${
      idle.join(" ")
    }`,
    at,
  );
  assertEquals(log.match(/\S+(?= has no effect)/g), idle);
  assertEquals(readText(at("k.ffn")), fasta(keptOf(PAIRS, { depth: 3, minDepth: 2 }).flat()));
  assertEquals(["h.txt.gz", "p.gz"].map((name) => Deno.readFileSync(at(name))[0]), [0x1f, 0x1f]);
  assertEquals(readText(at("h.txt.gz")), histogram(PAIRS, { k: 31, minQuality: 5 }));
});

Deno.test("bbnorm says when it takes mates for single reads, and splits a lone pair", async () => {
  using at = folderOfReads();
  at.write(
    "sra.fq",
    fastq(
      PAIRS.flatMap((pair, spot) =>
        pair.map((read, mate) => ({ ...read, name: `SRR1.${spot + 1}.${mate + 1}` }))
      ),
    ),
  );
  assertStringIncludes(await inProcess(bbnormCommand, "in=@sra.fq", at), "interleaved=t keeps");
  assertStringIncludes(await inProcess(bbnormCommand, "in=@sra.fq", at), "1,200 reads");
  assertStringIncludes(
    await inProcess(bbnormCommand, "in=@sra.fq forceinterleaved", at),
    "600 pairs",
  );
  at.write("one.fq", fastq(PAIRS[0]));
  await inProcess(bbnormCommand, "in=@one.fq out=@1.fq out2=@2.fq min=0", at);
  assertEquals([readText(at("1.fq")), readText(at("2.fq"))], [
    side([PAIRS[0]], 0),
    side([PAIRS[0]], 1),
  ]);
});

Deno.test("bbnorm works beside its output where there is no temporary folder", async () => {
  using at = folderOfReads();
  await Promise.all([["usetmpdir=f", "tmpdir=/dev/null/none"], []].map(async (words, number) => {
    await cliOk(["bbnorm", "in=r_1.fq", `out=${number}/k.fq`, ...words], {
      cwd: at(),
      env: { TMPDIR: at("absent") },
    });
    assertEquals(list(at(`${number}`)), ["k.fq"]);
  }));
  assert(!list(at()).includes("absent"));
});

Deno.test("bbnorm append=t adds to what an output holds, and leaves it whole after a fault", async () => {
  using at = folderOfReads();
  const words = "in=@r_1.fq out=@k.fq.gz outt=@t.fq target=5 min=1 append=t ow=f";
  const texts = () => ["k.fq.gz", "t.fq"].map((name) => readText(at(name)));
  await inProcess(bbnormCommand, words, at);
  const once = texts();
  assert(once.every((text) => text));
  await inProcess(bbnormCommand, words, at);
  const twice = once.map((text) => text + text);
  assertEquals(texts(), twice);

  at.write("r_1.fq", `${readText(at("r_1.fq"))}@cut\nACGT\n`);
  const before = list(at());
  await assertFails(() => inProcess(bbnormCommand, words, at), "input", "r_1.fq");
  assertEquals([texts(), list(at())], [twice, before]);
});
