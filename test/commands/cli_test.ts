import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { readReport } from "../../bench/measure.ts";
import { NORMALIZE_OPTIONS } from "../../lib/api/normalize.ts";
import { flagOf } from "../../lib/runtime/option_kinds.ts";
import { normalize } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  cli,
  cliOk,
  fastq,
  folder,
  lacks,
  list,
  PAIR,
  parseFastq,
  readText,
  ROOT,
  shell,
  succeed,
  THRESH,
} from "../helpers.ts";

const MATES = ["-1", PAIR[0], "-2", PAIR[1]];

Deno.test("normalize, count and verify work together", async () => {
  using at = folder();
  const { stdout, stderr } = await cliOk(["normalize", ...MATES, "-o", at("out")]);
  assertEquals([stdout, list(at("out"))], ["", [
    "reads_1.fq.gz",
    "reads_2.fq.gz",
    "report.html",
    "report.json",
    "thresh_mqc.json",
  ]]);
  assertMatch(
    stderr,
    /Kept +\d+ of 1,500 pairs.*\nRetained +all .*\nGenome .*\nDropped .*\nLower bound .*\n(Hint.*\n)?Time .*peak memory/,
  );
  await succeed(["gzip", "-t", at("out/reads_1.fq.gz")]);
  const report = readReport(at("out"));
  for (
    const key of ["schema", "version", "peak_memory_bytes", "peak_scratch_bytes", "index_bytes"]
  ) assert(report[key], key);

  assertEquals(
    (await cliOk(["count", ...MATES, "-k", "22"])).stdout,
    `total\t${report.kmers.total}\ndistinct\t${report.kmers.distinct}\n`,
  );
  await cliOk(["count", ...MATES, "-k22", "-o", at("index")]);
  assert(report.kmers.distinct <= report.index_bytes);
  assert(report.index_bytes <= Deno.statSync(at("index")).size);
  assertEquals(
    (await cliOk(["normalize", ...MATES, "-o", at("again"), `--index=${at("index")}`, "--quiet"]))
      .stderr,
    "",
  );
  assertSameReads(at("out"), at("again"));

  assertStringIncludes(
    (await cliOk(["verify", ...MATES, "--kept", at("out")])).stdout,
    "lost\t0\nunder quota\t0\n",
  );
  const kept = report.files.flatMap((
    { output },
    mate,
  ) => ["--kept", at.write(`${mate}.fq`, fastq(parseFastq(readText(output)).slice(1)))]);
  assertEquals((await cli(["verify", ...MATES, ...kept])).code, 1);
});

Deno.test("the module's result is report.json, and its command gives the same reads again", async () => {
  using at = folder();
  const input = at.write("it's $(here).fq", readText(PAIR[0]));
  const report = await normalize({
    inputs: [input],
    output: at("out"),
    method: "rock",
    coverage: 12,
  });
  assertEquals(report, readReport(at("out")));
  Deno.renameSync(at("out"), at("first"));
  assertEquals((await shell(report.command, at())).code, 0);
  assertSameReads(at("first"), at("out"), ["it's $(here).fq"]);
});

Deno.test("inputs keep the order of the command line; -o - interleaves mates", async () => {
  using at = folder();
  const file = (name, ...names) =>
    at.write(name, fastq(names.map((name) => ({ name, bases: "ACGTTGCAAC" }))));
  const args = [
    "--interleaved",
    file("i", "a/1", "a/2"),
    file("s", "b"),
    "-1",
    file("1", "c/1", "d/1"),
    "-2",
    file("2", "c/2", "d/2"),
    file("t", "e"),
  ];
  const { stdout } = await cliOk(["normalize", ...args, "-o", "-", "-k", "9", "--quota", "99"]);
  assertEquals(parseFastq(stdout).map(({ name }) => name).join(" "), "a/1 a/2 b c/1 c/2 d/1 d/2 e");
});

const WRONG = [
  ["--min-abundence 2", "did you mean --min-abundance?"],
  ["--depth 5", "belongs to bbnorm, diginorm"],
  ["--method diginrom", "one of bbnorm, cover, diginorm"],
  ["-k 4", "from 5 to 63"],
  ["-k 21 -k 22", "twice"],
  ["--base 1", "a number from"],
  ["--threads", "without a value"],
  ["--memory lots", "a size"],
  ["--target 0%", "a share"],
  ["--cpus 4", "did you mean --threads?"],
  ["--num-cpu-threads=4", "did you mean --threads?"],
  ["-threads 4", "did you mean --threads?"],
  ["--kmer 21", "did you mean -k?"],
  ["--tmpdir x", "did you mean --scratch?"],
  ["--min_abundance 2", "did you mean --min-abundance?"],
  ["--in1 x", "did you mean -1?"],
  ["-r x", "single reads need no flag"],
  ["--colour", "there is no such flag\n"],
  ["--force=yes", "Cannot give --force a value"],
  ["--seed -5", "--seed -5: it must be"],
  ["--memory 8", "did you mean 8G?"],
  ["-m 16000", "did you mean 16000M?"],
  ["--target x50", "a coverage (50x)"],
  ["--out2 b.fq", "without --out1"],
  ["-1 extra.fq", "each -1 needs its -2"],
];

Deno.test("wrong usage exits 2 before any work, and says what to do", async () => {
  using at = folder();
  for (const [flags, advice] of WRONG) {
    const { code, stderr } = await cli([
      "normalize",
      ...MATES,
      "-o",
      at("out"),
      ...flags.split(" "),
    ]);
    assertStringIncludes(stderr, advice);
    assertEquals([code, list(at())], [2, []], flags);
  }
  assertStringIncludes((await cli(["normalise"])).stderr, "did you mean normalize?");
  assertEquals([(await cli([])).code, (await cli(["count", PAIR[0]])).code], [2, 2]);
});

Deno.test("the module refuses options that make no sense", async () => {
  using at = folder();
  const cases = [
    { base: 2, quota: 2 },
    { target: "10%", base: 2 },
    { method: "diginorm", trimBelow: 3 },
    { method: "diginorm", sketch: "1M", threePass: true },
    { method: "diginorm", depth: 2.5 },
    { method: "rock", minDepth: 70 },
    { method: "rock", inputs: [at.write("a.fa", ">a\nACGT\n")] },
    { phred: 33 },
    { minAbundence: 2 },
    { threads: 0 },
    { inputs: [] },
    { inputs: [{ mates: [PAIR[0]] }] },
    { inputs: [{ mates: [PAIR[0], PAIR[0]] }] },
    { inputs: [PAIR[0], at("a.fa")], output: "-" },
  ];
  for (const options of cases) {
    await assertFails(() => normalize({ inputs: PAIR, output: at("out"), ...options }), "usage");
  }
  assertEquals(list(at()), ["a.fa"]);
});

Deno.test("a fault is one line, exit 1, with control characters made harmless", async () => {
  using at = folder();
  const { code, stderr } = await cli([
    "count",
    at.write("a\x1b[2J\n.fq", "@a\nAC"),
    "-k",
    "5",
    "--quiet",
  ]);
  assertEquals([code, stderr], [
    1,
    `thresh: Cannot read ${
      at("a\\x1b[2J\\x0a.fq")
    }: record 1, line 2: the file ends in the middle of this record\n`,
  ]);
});

Deno.test("help lists every flag with defaults and an example; the version is deno.json's", async () => {
  const { stdout } = await cliOk(["normalize", "--help"]);
  for (
    const text of [
      ...NORMALIZE_OPTIONS.map((name) => ` ${flagOf(name)} `),
      "[cover, orna: 1.7; winnow: 1.3]",
      "Example:",
    ]
  ) assertStringIncludes(stdout, text);
  assertEquals(
    (await cliOk(["--version"])).stdout,
    `thresh ${JSON.parse(readText(join(ROOT, "deno.json"))).version}\n`,
  );
});

Deno.test("a terminal gets a progress bar", {
  ignore: lacks("script") || Deno.build.os !== "linux",
}, async () => {
  const { stdout } = await succeed([
    "script",
    "-qec",
    [...THRESH, "count", ...PAIR, "-k", "21"].map((word) => `'${word}'`).join(" "),
    "/dev/null",
  ]);
  assertMatch(stdout, /count +\[[#.]{24}\]/);
});

Deno.test("flags keep their spellings: short, attached, with = and before --", async () => {
  using at = folder();
  for (const name of ["-odd.fq", "true", "007"]) at.write(name, readText(PAIR[0]));
  await cliOk([
    "normalize",
    "-t1",
    "-m",
    "1G",
    "-k21",
    "--base=2",
    "--force",
    "true",
    "007",
    "-o1e3",
    "--",
    "-odd.fq",
  ], { cwd: at() });
  const { files, parameters, threads } = readReport(at("1e3"));
  assertEquals([files.map(({ input }) => input), parameters.k, parameters.base, threads], [
    ["true", "007", "-odd.fq"],
    21,
    2,
    1,
  ]);
});

Deno.test("a small --target points to a coverage, whether or not it can be met", async () => {
  using at = folder();
  for (const [method, code] of [["trinity", 0], ["cover", 1]]) {
    const result = await cli([
      "normalize",
      ...MATES,
      "-o",
      at(method),
      "--method",
      method,
      "--target",
      method === "cover" ? "20" : "800",
    ]);
    assertMatch(
      result.stderr,
      /--target \d+ means \d+ reads or pairs; for a depth, write --target \d+x/,
    );
    assertEquals(result.code, code);
  }
});
