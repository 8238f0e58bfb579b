import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { readReport } from "../../bench/measure.ts";
import { correct, normalize } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  cli,
  cliOk,
  fasta,
  folder,
  list,
  PAIR,
  parseFastq,
  randomBases,
  readText,
  shell,
} from "../helpers.ts";

const MATES = ["-1", PAIR[0], "-2", PAIR[1]];

function chartOf(folder, title) {
  const charts = /id="chart-data">(.*?)<\/script>/.exec(readText(`${folder}/report.html`))[1];
  return JSON.parse(charts).find((chart) => chart.title === title);
}

Deno.test("thresh correct writes every read, reports its edits by file and by place, and can be repeated", async () => {
  using at = folder();
  const { stderr } = await cliOk(["correct", ...MATES, "-o", at("out")]);
  const { files, corrected, command, method } = readReport(at("out"));
  const { series, x } = chartOf(at("out"), "Edits by place");
  PAIR.forEach((path, mate) => {
    const [before, after] = [path, files[mate].output].map((own) => parseFastq(readText(own)));
    const editsAt = (place) =>
      after.filter(({ bases }, read) => bases[place - 1] !== before[read].bases[place - 1]).length;
    assertEquals(series[mate].y, x.map(editsAt));
    assertEquals(files[mate].corrected, {
      reads: after.filter(({ bases }, read) => bases !== before[read].bases).length,
      bases: series[mate].y.reduce((a, b) => a + b),
    });
  });
  assert(corrected.reads > 100);
  assertMatch(stderr, new RegExp(`Corrected +${corrected.bases.toLocaleString("en")} bases in`));
  assertEquals([method, list(at("out")).length], ["correct", 5]);

  Deno.renameSync(at("out"), at("first"));
  assertEquals((await shell(command, at())).code, 0);
  assertSameReads(at("first"), at("out"));
  const piped = await shell(
    `thresh correct -1 <(cat '${PAIR[0]}') -2 '${PAIR[1]}' --out1 - --out2 b.fq`,
    at(),
  );
  assertEquals([piped.stdout, readText(at("b.fq"))], files.map(({ output }) => readText(output)));
});

Deno.test("the edits of a long read are charted in bins that keep their sum", async () => {
  using at = folder();
  const genome = randomBases(20_000);
  const noisy = genome.replace(/(.{99})./g, "$1N");
  const input = at.write(
    "in.fa",
    fasta([noisy, genome, genome, genome].map((bases) => ({ name: "r", bases }))),
  );
  const { corrected } = await correct({ inputs: [input], output: at("out") });
  const { x, series: [{ y }] } = chartOf(at("out"), "Edits by place");
  const total = y.reduce(
    (sum, height, bin) => sum + height * ((x[bin + 1] ?? x[bin] + 64) - x[bin]),
    0,
  );
  assertEquals([corrected, total, x.length < 2000], [{ reads: 1, bases: 200 }, 200, true]);
});

Deno.test("with cover, the reports say that the promise is for trusted k-mers, and verify needs those or --correct", async () => {
  using at = folder();
  const { stderr } = await cliOk([
    "normalize",
    ...MATES,
    "-o",
    at("out"),
    "--correct",
    "--error-ratio",
    "8",
  ]);
  for (const text of [stderr, readText(at("out/report.html"))]) {
    assertStringIncludes(text, "holds for trusted k-mers only");
  }
  const { command, parameters, quotas_trusted_only } = readReport(at("out"));
  assertStringIncludes(command, "--error-ratio 8 --correct");
  assertEquals([parameters.correct, parameters.error_ratio, quotas_trusted_only], [true, 8, true]);
  const verifyWith = (...flags) => cli(["verify", ...MATES, "--kept", at("out"), ...flags]);
  assertEquals((await verifyWith()).code, 0);
  Deno.removeSync(at("out/report.json"));
  const [plain, told] = [await verifyWith(), await verifyWith("--correct", "--error-ratio", "8")];
  assertEquals([plain.code, told.code], [1, 0]);
  assertStringIncludes(plain.stderr, "add --correct");
  assertMatch(told.stdout, /under quota\t0\njudged errors\t\d+\nnew\t0\n$/);
});

Deno.test("what cannot go with correction is a usage error, and leaves nothing", async () => {
  using at = folder();
  const call = { inputs: [PAIR[0]], output: at("out") };
  const sketch = { method: "diginorm", sketch: "1M", correct: true };
  await assertFails(() => normalize({ ...call, ...sketch }), "usage", "--correct with --sketch");
  await assertFails(() => normalize({ ...call, errorRatio: 5 }), "usage", "winnow, --correct");
  for (const option of [{ method: "cover" }, { target: "50%" }, { depth: 3 }]) {
    await assertFails(() => correct({ ...call, ...option }), "usage", Object.keys(option)[0]);
  }
  assertEquals(list(at()), []);
});

Deno.test("empty input, and reads without k-mers, are written as they came", async () => {
  using at = folder();
  const texts = ["", ">a\nACGT\n>b\n\n>c\nNNNNNNNNNNNNNNNNNNNNNNNNNNNNNN\n"];
  for (const [number, text] of texts.entries()) {
    const inputs = [at.write(`${number}.fa`, text)];
    const { files, corrected, fragments } = await correct({ inputs, output: at(`out${number}`) });
    assertEquals([readText(files[0].output), corrected.bases, fragments.kept], [
      text,
      0,
      3 * number,
    ]);
  }
});
