// Many samples in one folder, one after another or side by side.
import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { basename, join } from "@std/path";
import { correctCommand } from "../../lib/commands/correct.ts";
import { normalize } from "../../mod.ts";
import { assertFails, folder, inProcess, list, PAIR, readText, TESTDATA } from "../helpers.ts";

const SMALL = join(TESTDATA, "small.fq");
const streamOf = (path) => ReadableStream.from([Deno.readFileSync(path)]);
const reportsOf = (name) =>
  ["report.html", "report.json", "thresh_mqc.json"].map((file) => `${name}.${file}`);

Deno.test("--name names the reports, the MultiQC row and the outputs of pipes", async () => {
  using at = folder();
  const output = at("out");
  const [liver] = await Promise.all([
    normalize({ inputs: [{ mates: PAIR }], output, name: "liver_1" }),
    normalize({ inputs: [streamOf(SMALL)], output, name: "<b>" }),
  ]);
  await inProcess(correctCommand, `${SMALL} -o @out --name gut`, at);
  assertEquals(
    list(output),
    [
      ...["liver_1", "<b>", "gut"].flatMap(reportsOf),
      "<b>.reads_1.fq",
      "small.fq",
      ...PAIR.map((path) => basename(path)),
    ].sort(),
  );
  assertEquals(JSON.parse(readText(at("out/liver_1.report.json"))), liver);
  assertStringIncludes(liver.command, "--name liver_1");
  const { data } = JSON.parse(readText(at("out/liver_1.thresh_mqc.json")));
  assertEquals(Object.entries(data).map(([row, { reads_in }]) => [row.split(" ")[1], reads_in]), [[
    "liver_1",
    3000,
  ]]);
  assertStringIncludes(readText(at("out/<b>.report.html")), "<title>&lt;b&gt;: thresh report");
});

Deno.test("the refusal of a second sample points to --name, which must be able to name a report", async () => {
  using at = folder();
  await normalize({ inputs: [SMALL], output: at("out") });
  const call = (more) => normalize({ inputs: [PAIR[0]], output: at("out"), ...more });
  await assertFails(call, "output", "report.json", "--name");
  for (const name of ["", "a/b", "../a", ".a", "a\nb", "x".repeat(201), 7]) {
    await assertFails(() => call({ name }), "usage", "--name");
  }
  await assertFails(
    () => call({ name: "a", output: undefined, out1: at("k.fq") }),
    "usage",
    "-o DIR",
  );
});

/** Writes another file under a name once the run has reached a phase. */
function intruding(at, name, when) {
  let isDone = false;
  return ({ phase }) => {
    if (phase !== when || isDone) return;
    isDone = true;
    Deno.renameSync(at.write("theirs", "theirs"), at("out", name));
  };
}

Deno.test("a report that appears during a run stays, and the run keeps its own beside it", async () => {
  for (const force of [false, true]) {
    using at = folder();
    if (force) at.write("out/report.json", "old");
    const onProgress = intruding(at, "report.json", "select");
    const { warnings, fragments } = await normalize({
      inputs: [SMALL],
      output: at("out"),
      force,
      onProgress,
    });
    assertEquals(readText(at("out/report.json")), "theirs");
    const [own] = /\S+run-\w+\.report\.json$/.exec(warnings.at(-1));
    assertEquals(JSON.parse(readText(own)).fragments, fragments);
    assertEquals(list(at("out")).length, 5);
  }
});

Deno.test("reads that appear during a run stay too; it fails, and says where its own are", async () => {
  using at = folder();
  await normalize({ inputs: [SMALL], output: at("alone") });
  for (const force of [false, true]) {
    for (
      const [input, name, phase] of [[SMALL, "small.fq", "select"], [
        streamOf(SMALL),
        "reads_1.fq",
        "spool",
      ]]
    ) {
      const call = () =>
        normalize({
          inputs: [input],
          output: at("out"),
          force,
          onProgress: intruding(at, name, phase),
        });
      const { message } = await assertFails(call, "output", name, "appeared during the run");
      assertEquals(readText(at("out", name)), "theirs");
      assertEquals(readText(/\S+$/.exec(message)[0]), readText(at("alone/small.fq")));
      Deno.removeSync(at("out"), { recursive: true });
    }
  }
});

Deno.test("runs side by side without names lose neither reads nor reports", async () => {
  using at = folder();
  const reports = await Promise.all(
    PAIR.map((path) => normalize({ inputs: [path], output: at("out") })),
  );
  assertEquals(list(at("out")).length, 8);
  assertMatch(reports.flatMap(({ warnings }) => warnings).join(), /appeared during the run/);
  assert(list(at("out")).filter((name) => name.endsWith("_mqc.json")).length === 2);
});
