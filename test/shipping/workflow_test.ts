import { Buffer } from "node:buffer";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { countStage, joinStage, scatterStage } from "../../lib/api/stages.ts";
import { normalize } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  folder,
  lacks,
  PAIR,
  readText,
  ROOT,
  run,
  TESTDATA,
  THRESH,
} from "../helpers.ts";

const SMALL = join(TESTDATA, "small.fq");

Deno.test("the workflow equals a single run, and a killed job is redone alone", {
  ignore: lacks("snakemake"),
}, async () => {
  using at = folder();
  at.write("odd name's.fq", readText(SMALL));
  at.write(
    "samples.tsv",
    `\xef\xbb\xbfreads\tmates\r\n${PAIR.join("\t")}\r\nodd name's.fq\r\n\r\n`,
  );
  // Logs each job, and is killed the first time that it is asked to count group 2.
  const wrapper = at.write(
    "wrapper",
    `echo "$1 $2 $(grep -o '[0-9]/3' <<< "$*")" >> jobs
    if [[ "$*" == *2/3* && ! -e killed ]]; then touch killed; kill -KILL $$; fi
    exec ${THRESH.map((word) => `'${word}'`).join(" ")} "$@"`,
  );
  const config = [`thresh=bash ${wrapper}`, "groups=3", "method=--method winnow --base 3"];
  const snakemake = () =>
    run([
      "snakemake",
      "-s",
      join(ROOT, "workflow/Snakefile"),
      "--cores",
      "2",
      "--keep-going",
      "--config",
      ...config,
    ], { cwd: at() });

  at.write("normalized/notes.txt", "mine");
  const interrupted = await snakemake();
  assertEquals(interrupted.code, 1);
  assertEquals(readText(at("jobs")).match(/stage scatter/g)?.length, 2, interrupted.stderr);
  Deno.removeSync(at("jobs"));
  const resumed = await snakemake();
  assertEquals(resumed.code, 0, resumed.stderr);
  assertEquals(readText(at("jobs")), "stage count 2/3\nstage join \nnormalize -1 \n");
  assertEquals(readText(at("normalized/notes.txt")), "mine");

  await normalize({
    inputs: [{ mates: PAIR }, at("odd name's.fq")],
    output: at("single"),
    method: "winnow",
    base: 3,
  });
  assertSameReads(at("normalized"), at("single"), [
    "reads_1.fq.gz",
    "reads_2.fq.gz",
    "odd name's.fq",
  ]);
});

Deno.test("a sample sheet is read as people save it, and no column is lost", {
  ignore: lacks("snakemake"),
}, async () => {
  using at = folder();
  const plan = (sheet) => {
    at.write("samples.tsv", sheet);
    return run([
      "snakemake",
      "-s",
      join(ROOT, "workflow/Snakefile"),
      "--dry-run",
      "--printshellcmds",
    ], { cwd: at() });
  };
  const row = PAIR.join("\t");
  for (
    const sheet of [
      `\n Reads \tMATES\t\r\t\t\r${row}\t\r`,
      Buffer.from(`\ufeffreads\tMates\r\n${row}\r\n`, "utf16le"),
    ]
  ) {
    assertStringIncludes((await plan(sheet)).stdout, `-1 ${PAIR[0]} -2 ${PAIR[1]}`);
  }
  for (
    const [sheet, reason] of [[`reads\tmate\n${row}\n`, "heading 'mate'"], [
      `reads\n${row}\n`,
      "without a heading",
    ]]
  ) {
    const { code, stdout, stderr } = await plan(sheet);
    assertStringIncludes(stdout + stderr, reason);
    assertEquals(code, 1);
  }
});

Deno.test("stages refuse pieces that do not belong together", async () => {
  using at = folder();
  await scatterStage({ inputs: [SMALL], k: 21, partitions: 8, output: at("a") });
  await scatterStage({ inputs: PAIR, k: 21, partitions: 8, output: at("b") });
  await scatterStage({ inputs: PAIR, k: 22, partitions: 8, output: at("c") });
  const piece = async (name, group, ...inputs) => {
    await countStage({ inputs: inputs.map((input) => at(input)), group, output: at(name) });
    return at(name);
  };
  const [first, second, foreign] = [
    await piece("1", "1/2", "a", "b"),
    await piece("2", "2/2", "b", "a"),
    await piece("3", "2/2", "a"),
  ];
  const joined = (...inputs) => joinStage({ inputs, output: at("index") });
  const useIndex = (index) => normalize({ inputs: [SMALL, ...PAIR], output: at("out"), index });
  await assertFails(() => piece("4", "1/2", "a", "c"), "input", "differ");
  await assertFails(() => joined(first), "index", "a group is missing");
  await assertFails(() => joined(first, first), "index", "same partitions");
  await assertFails(() => joined(first, foreign), "index", "same scattered reads");
  await assertFails(() => useIndex(first), "index", "stage join");
  await joined(second, first);
  assert((await useIndex(at("index"))).quotas_met);
  Deno.truncateSync(at("a/thread-0.bin"), 10);
  assertStringIncludes(
    (await assertFails(() => piece("5", "1/2", "a"), "input")).message,
    "thread-0.bin",
  );
});
