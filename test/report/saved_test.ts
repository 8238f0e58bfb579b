// A run's report says what the run is: to `verify`, to `--force`, and to a folder that is an input.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { readReport } from "../../bench/measure.ts";
import { correct, count, normalize, verify } from "../../mod.ts";
import {
  assertFails,
  cli,
  cliOk,
  folder,
  list,
  PAIR,
  readText,
  succeed,
  TESTDATA,
  THRESH,
} from "../helpers.ts";

const SMALL = join(TESTDATA, "small.fq");
const REPORTS = ["report.html", "report.json", "thresh_mqc.json"];

function withPair() {
  const at = folder();
  at.inputs = PAIR.map((path, mate) => at.write(`raw/R${mate + 1}.fq`, readText(path)));
  return at;
}

function changeReport(at, change) {
  const report = readReport(at("out"));
  at.write("out/report.json", JSON.stringify(change(report) ?? report));
}

Deno.test("a folder does not stand for the outputs of earlier runs, unless it holds nothing else", async () => {
  using at = withPair();
  const call = { inputs: [at("raw")], force: true };
  const first = await normalize({ ...call, output: at("raw/first"), dropped: at("raw/rest") });
  Deno.renameSync(at("raw/first"), at("raw/moved"));
  for (let round = 0; round < 2; round++) {
    const next = await normalize({ ...call, output: at("out"), out1: at("raw/kept.fq") });
    assertEquals(next.files.map(({ input }) => input), at.inputs);
  }
  Deno.removeSync(at("raw/kept.fq"));
  assertEquals((await count({ inputs: [at("raw")], k: 22 })).kmers.total, first.kmers.total);
  await normalize({ ...call, output: at("only"), dropped: at("only/rest") });
  const again = await normalize({ inputs: [at("only")], output: at("again") });
  assertEquals(again.fragments.in, first.fragments.kept);
});

Deno.test("--force removes what the replaced report lists from the same inputs, and nothing else", async () => {
  using at = withPair();
  const call = { inputs: at.inputs, output: at("out"), force: true };
  at.write("out/mine.fq", "mine");
  await normalize({ inputs: [SMALL], output: at("out"), name: "other" });
  const others = list(at("out"));
  const own = () => list(at("out")).filter((name) => ![...others, ...REPORTS].includes(name));
  await normalize({ ...call, method: "neatfreq", dropped: at("rest") });
  assertEquals(own(), ["R1.fq", "R1.orphans.fq", "R2.fq"]);
  await assertFails(() => normalize({ ...call, compress: "gzip", target: 1 }), "target");
  assertEquals(own(), ["R1.fq", "R1.orphans.fq", "R2.fq"]);
  await normalize({ ...call, compress: "gzip" });
  assertEquals(own(), ["R1.fq.gz", "R2.fq.gz"]);
  await normalize({ ...call, method: "diginorm" });
  assertEquals([own(), list(at("rest")).length], [["R1.fq", "R2.fq"], 3]);
  await normalize({ ...call, inputs: [at.write("new.fq", readText(SMALL))] });
  assertEquals(own(), ["R1.fq", "R2.fq", "new.fq"]);
  // The earlier output is now an input.
  await normalize({ ...call, inputs: [at("new.fq"), at("out/new.fq")], compress: "gzip" });
  assert([...others, "new.fq"].every((name) => list(at("out")).includes(name)));
});

Deno.test("no report makes --force remove a file outside its folder", async () => {
  using at = withPair();
  const call = { inputs: at.inputs, output: at("out"), force: true };
  const victim = at.write("elsewhere/precious.fq", "precious");
  await normalize(call);
  Deno.symlinkSync(at("elsewhere"), at("out/link"));
  for (
    const orphans of [
      victim,
      `${at("out")}/../elsewhere/precious.fq`,
      at("out/link/precious.fq"),
      at("out"),
    ]
  ) {
    for (const folder of [at("out"), at(), at("elsewhere/deeper")]) {
      changeReport(at, (report) => {
        report.files[0].orphans = orphans;
        report.folder = folder;
      });
      await normalize(call);
      assertEquals(readText(victim), "precious");
    }
  }
});

Deno.test("a damaged or foreign report is a clear error, but another program's is passed over", async () => {
  using at = withPair();
  const call = { inputs: at.inputs, output: at("out") };
  await normalize(call);
  const good = readText(at("out/report.json"));
  const parsed = JSON.parse(good);
  const changed = [{ schema: 2 }, { files: [null] }, { files: [{ input: "a", output: 7 }] }, {
    parameters: null,
  }];
  for (
    const text of [
      good.slice(0, 200),
      "",
      "null",
      '{"tool":"fastp"}',
      ...changed.map((own) => JSON.stringify({ ...parsed, ...own })),
    ]
  ) {
    at.write("out/report.json", text);
    for (
      const action of [
        () => normalize({ ...call, force: true }),
        () => verify({ inputs: at.inputs, kept: at("out") }),
        () => count({ inputs: [at()], k: 21 }),
      ]
    ) await assertFails(action, "input", at("out/report.json"), "damaged");
  }
  at.write("out/report.json", good.replace('"k": 22', '"k": 220'));
  await assertFails(
    () => verify({ inputs: at.inputs, kept: at("out") }),
    "input",
    "report.json",
    "-k",
  );
  at.write("raw/s.report.json", '{"tool":"fastp"}');
  assert(
    (await verify({
      inputs: [at("raw")],
      kept: at.inputs.map((path, mate) => at.write(`kept/${mate}.fq`, readText(path))),
    })).ok,
  );
});

Deno.test("verify takes the run's files from its report, whatever else is in the folder", async () => {
  using at = withPair();
  const lossy = { inputs: at.inputs, output: at("out"), method: "diginorm", depth: 2, k: 22 };
  const { kmers } = await normalize({ ...lossy, name: "lossy" });
  for (const path of PAIR) at.write(`out/${path.slice(-10)}`, Deno.readFileSync(path));
  await normalize({ inputs: [SMALL], output: at("out"), name: "small" });
  for (const name of ["lossy", undefined]) {
    const checked = await verify({ inputs: at.inputs, kept: at("out"), name });
    assertEquals([checked.ok, checked.kmers.lost], [false, kmers.distinct - kmers.retained]);
  }
  assert((await verify({ inputs: [SMALL], kept: at("out") })).ok);
  await assertFails(() => verify({ inputs: PAIR, kept: at("out") }), "usage", "--name");
  await assertFails(
    () => verify({ inputs: PAIR, kept: at("out"), name: "x" }),
    "input",
    "x.report.json",
  );
  Deno.removeSync(at("out/R2.fq"));
  await assertFails(
    () => verify({ inputs: at.inputs, kept: at("out") }),
    "input",
    "R2.fq, which is not there",
  );
});

Deno.test("kept reads with more copies than the inputs have fail", async () => {
  using at = withPair();
  const kept = at.write("kept.fq", readText(PAIR[0]) + readText(SMALL));
  const { code, stderr } = await cli(["verify", at.inputs[0], "--kept", kept]);
  assertEquals(code, 1);
  assertStringIncludes(stderr, "more copies than in the inputs");
});

Deno.test("verify takes the method and parameters from the report, and flags win", async () => {
  using at = withPair();
  const check = (flags) => verify({ inputs: at.inputs, kept: at("out"), ...flags });
  for (
    const rule of [
      { k: 31, base: 3, minAbundance: "auto" },
      { method: "orna", quota: 2, stranded: true },
      { method: "winnow", errorRatio: 4, phred: 33 },
      { method: "cover", correct: true, stranded: true, out1: at("joined.fq") },
      { method: "thin", depth: 4, quota: 2, correct: true, k: 25 },
    ]
  ) {
    const { method, parameters } = await normalize({
      ...rule,
      inputs: at.inputs,
      output: at("out"),
      force: true,
    });
    const checked = await check();
    assertEquals([checked.ok, checked.method, checked.parameters.k], [true, method, parameters.k]);
  }
  assert((await check({ kept: ["R1.fq", "R2.fq"].map((name) => at("out", name)) })).ok);
  for (const flags of [{ quota: 30 }, { method: "cover" }, { k: 63 }]) {
    assertEquals((await check(flags)).ok, false, JSON.stringify(flags));
  }
  assertEquals((await check({ correct: false })).parameters.correct, undefined);
  await correct({ inputs: at.inputs, output: at("out"), force: true });
  assert((await check()).ok);
});

Deno.test("a report is of use from another folder, after a move, and without its newer keys", async () => {
  using at = withPair();
  await cliOk(["normalize", "R1.fq", "R2.fq", "--method", "thin", "--correct", "-o", "../made"], {
    cwd: at("raw"),
  });
  Deno.renameSync(at("made"), at("out"));
  await cliOk(["verify", "raw", "--kept", "out"], { cwd: at() });
  changeReport(at, ({ folder: _folder, working_folder: _start, files, ...report }) => ({
    ...report,
    files: files.map(({ layout: _layout, ...file }) => file),
  }));
  await cliOk(["verify", "raw", "--kept", "out"], { cwd: at() });
});

Deno.test("the module reads reports with the permissions that the manual gives", async () => {
  using at = withPair();
  const script = `
    import { normalize, verify } from "${new URL("../../mod.ts", import.meta.url)}";
    const common = { inputs: ["raw"], scratch: "scratch" };
    await normalize({ ...common, output: "out" });
    await normalize({ ...common, output: "out", force: true, compress: "gzip" });
    if (!(await verify({ ...common, kept: "out" })).ok) Deno.exit(1);`;
  const allowed = ["--no-prompt", "--allow-read=raw,out,scratch", "--allow-write=out,scratch"];
  await succeed([THRESH[0], "run", "--no-check", ...allowed, at.write("main.ts", script)], {
    cwd: at(),
  });
  assertEquals(list(at("out")), ["R1.fq.gz", "R2.fq.gz", ...REPORTS]);
});
