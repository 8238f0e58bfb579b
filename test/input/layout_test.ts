// What files are taken as when no flag says.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { readReport } from "../../bench/measure.ts";
import { countStage } from "../../lib/api/stages/counting.ts";
import { packStage } from "../../lib/api/stages/scattering.ts";
import { selectStage } from "../../lib/api/stages/selecting.ts";
import { normalizeCommand } from "../../lib/commands/normalize.ts";
import { correct, count, normalize, verify } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  bytes,
  fasta,
  fastq,
  folder,
  inProcess,
  list,
  PAIR,
  parseFastq,
  randomBases,
  readText,
  shell,
} from "../helpers.ts";

const [FIRSTS, SECONDS] = PAIR.map((path) => parseFastq(readText(path)));
const INTERLEAVED = fastq(FIRSTS.flatMap((read, at) => [read, SECONDS[at]]));
const streamOf = (text) => ReadableStream.from([bytes(text)]);

/** `files` has each one's headers, where # stands for a read's number, or a list of them. */
async function layoutsOf(files, { length = 50, ...options } = {}) {
  using at = folder();
  let seed = 0;
  const inputs = Object.entries(files).map(([name, headers]) => {
    const names = Array.isArray(headers)
      ? headers
      : [5, 6, 7, 8, 9].map((spot) => headers.replace("#", spot));
    return at.write(
      name,
      fasta(names.map((name) => ({ name, bases: randomBases(length, ++seed) }))),
    );
  });
  const report = await normalize({ inputs, output: at("out"), ...options });
  return report.files.map(({ input, layout }) => `${input.replace(`${at()}/`, "")} ${layout}`).join(
    ", ",
  );
}

Deno.test("two files of mates, or a folder of them, give what -1 and -2 give, and the reports say so", async () => {
  using at = folder();
  const flagged = await normalize({ inputs: [{ mates: PAIR }], output: at("flagged") });
  for (const path of PAIR) at.write(`raw/${path.split("/").at(-1)}`, Deno.readFileSync(path));
  for (const inputs of [PAIR, PAIR.toReversed(), [at("raw")]]) {
    const report = await normalize({ inputs, output: at("out"), force: true });
    assertSameReads(at("out"), at("flagged"));
    assertEquals([report.fragments, report.warnings], [flagged.fragments, []]);
    assertEquals(report.files.map(({ layout, by_names }) => [layout, by_names]), [["mate1", true], [
      "mate2",
      true,
    ]]);
    assertStringIncludes(report.command, `-1 ${report.files[0].input} -2 `);
  }
  const log = await inProcess(normalizeCommand, "@raw --out1 @1.fq --out2 @2.fq -o @named", at);
  assertEquals(readText(at("2.fq")), readText(at("flagged/reads_2.fq.gz")));
  for (const text of [log, readText(at("named/report.html")).replaceAll(`${at()}/`, "")]) {
    assertStringIncludes(text, "pairs of mates: raw/reads_1.fq.gz and raw/reads_2.fq.gz");
  }
  assertEquals((await correct({ inputs: PAIR, output: at("fixed") })).fragments.in, 1500);
});

Deno.test("an interleaved file or pipe keeps its pairs, also in a single pass", async () => {
  using at = folder();
  const path = at.write("in.fq", INTERLEAVED);
  for (const rule of [{}, { method: "diginorm", depth: 5, sketch: "4M" }]) {
    const call = { ...rule, out1: at("out.fq"), force: true };
    await normalize({ ...call, inputs: [{ interleaved: path }] });
    const expected = readText(at("out.fq"));
    for (const input of [path, streamOf(INTERLEAVED)]) {
      const { files: [{ layout }] } = await normalize({ ...call, inputs: [input] });
      assertEquals([layout, readText(at("out.fq")) === expected], ["interleaved", true]);
    }
  }
  const ragged = at.write("ragged.fq", fastq([SECONDS[9], FIRSTS[0], SECONDS[0]]));
  for (const noNameCheck of [false, true]) {
    const { fragments } = await normalize({
      inputs: [ragged],
      output: at("ragged"),
      force: true,
      noNameCheck,
    });
    assertEquals(fragments.in, 2);
  }
});

Deno.test("--single takes files as single reads, and the report's command says so again", async () => {
  using at = folder();
  at.write("in.fq", INTERLEAVED);
  await inProcess(normalizeCommand, `--single ${PAIR.join(" ")} --single @in.fq -o @out`, at);
  const { fragments, files, command } = readReport(at("out"));
  assertEquals([fragments.in, files.map(({ layout }) => layout)], [6000, [
    "single",
    "single",
    "single",
  ]]);
  assertEquals(command.match(/--single/g).length, 3);
  assert((await verify({ inputs: [...PAIR, at("in.fq")], kept: at("out") })).ok);
});

Deno.test("names and paths settle which files are mates", async () => {
  const cases = [
    [{ b: "r#/2", a: "r#/1" }, "a mate1, b mate2"],
    [{ a: "M:1:F:1:1:#:7 2:N:0:A", b: "M:1:F:1:1:#:7 1:N:0:A" }, "b mate1, a mate2"],
    [{ a: "SRR9.# length=50", b: "SRR9.# length=50" }, "a mate1, b mate2"],
    [{ "s_R2_001.fa": "r#", "s_R1_001.fa": "r#" }, "s_R1_001.fa mate1, s_R2_001.fa mate2"],
    [{ "R1/f/s_2.fa": "r#", "R1/f/s_1.fa": "r#" }, "R1/f/s_1.fa mate1, R1/f/s_2.fa mate2"],
    [{ "left/s.fa": "r#", "right/s.fa": "r#" }, "left/s.fa mate1, right/s.fa mate2"],
    [
      { "a_1.fa": "r#/1", "b_1.fa": "r#/1", "b_2.fa": "r#/2", "a_2.fa": "r#/2" },
      "a_1.fa mate1, a_2.fa mate2, b_1.fa mate1, b_2.fa mate2",
    ],
    [{ "e_1.fa": [], "e_2.fa": [], a: "r#" }, "e_1.fa mate1, e_2.fa mate2, a single"],
    [{ "a_1.fa": "r#/1", "a_2.fa": "r#/1" }, "a_1.fa single, a_2.fa single"],
    [{ "u_1.fa": "x#/1", "u_2.fa": "y#/2" }, "u_1.fa single, u_2.fa single"],
    [{ a: ["r1", "r2", "r3"], b: ["r1", "r2"] }, "a single, b single"],
    [{ a: ["SRR1.1", "SRR1.3"], b: ["SRR1.2", "SRR1.4"] }, "a single, b single"],
    [{ a: "m/#/ccs/fwd", b: "m/#/ccs/rev" }, "a single, b single"],
    [{ a: [7, 9].flatMap((hole) => [`m/${hole}/ccs/fwd`, `m/${hole}/ccs/rev`]) }, "a single"],
    [{ a: ["SRR1.1", "SRR1.2", "SRR1.3", "SRR1.4"] }, "a single"],
    [{ a: ["SRR1.1", "SRR1.1", "SRR1.2", "SRR1.2"] }, "a interleaved"],
    [{ a: "read" }, "a single"],
  ];
  for (const [files, expected] of cases) assertEquals(await layoutsOf(files), expected);
  assertEquals(
    await layoutsOf({ "a_1.fa": "c#", "a_2.fa": "c#" }, { length: 5000 }),
    "a_1.fa single, a_2.fa single",
  );
});

Deno.test("where the names leave doubt, the run stops and names the flags", async () => {
  for (const files of [{ a: "r#", b: "r#" }, { a: "r#/1", b: "r#/2", c: "r#/1", d: "r#/2" }]) {
    await assertFails(
      () => layoutsOf(files),
      "usage",
      "Cannot tell whether",
      " -1 ",
      " -2 ",
      "--single",
    );
  }
});

Deno.test("mates that fall out of step stop a run that would pair them, but not a count", async () => {
  using at = folder();
  const inputs = [
    at.write("1.fq", fastq(FIRSTS)),
    at.write("2.fq", fastq(SECONDS.toSpliced(1200, 1))),
  ];
  await assertFails(
    () => normalize({ inputs, output: at("out") }),
    "input",
    "record 1201",
    "--single",
  );
  assertEquals(list(at("out")), []);
  assertEquals((await count({ inputs, k: 21 })).fragments.in, 2999);
});

Deno.test("mates that show too late to be paired are refused: in pipes read once, and in stages", async () => {
  using at = folder();
  const pipes = [FIRSTS, SECONDS].map((reads) => streamOf(fastq(reads)));
  const sketch = { method: "diginorm", sketch: "4M", output: at("out") };
  await assertFails(
    () => normalize({ ...sketch, inputs: pipes }),
    "usage",
    "a pipe",
    " -1 ",
    "--single",
  );
  assertEquals(list(at("out")), []);
  const folders = [at("1"), at("2")];
  for (const mate of [0, 1]) {
    await packStage({ inputs: [PAIR[mate]], partitions: 2, output: folders[mate] });
  }
  await countStage({ inputs: folders, output: at("piece") });
  const select = () => selectStage({ inputs: [...folders, at("piece")], output: at("selection") });
  await assertFails(select, "usage", "packed apart", `-1 ${PAIR[0]}`);
  await assertFails(
    () => countStage({ inputs: [at("1"), at("1/.")], output: at("x") }),
    "usage",
    "twice",
  );
});

Deno.test("one file given twice, by any path, is a usage error, and a copy earns a warning", async () => {
  using at = folder();
  const path = at.write("raw/a.fq", fastq(FIRSTS));
  Deno.symlinkSync(path, at("soft.fq"));
  Deno.linkSync(path, at("hard.fq"));
  for (
    const again of [path, at("soft.fq"), at("hard.fq"), at("raw"), {
      mates: [at("soft.fq"), PAIR[1]],
    }]
  ) {
    const inputs = [path, again];
    await assertFails(() => normalize({ inputs, output: at("out") }), "usage", "twice");
    await assertFails(() => count({ inputs, k: 21 }), "usage", "twice");
    await assertFails(() => verify({ inputs, kept: PAIR[0] }), "usage", "twice");
  }
  for (
    const line of [
      "normalize - hard.fq -o out < soft.fq",
      "normalize-by-median -o k.fq hard.fq soft.fq",
    ]
  ) {
    assertEquals((await shell(`thresh ${line}`, at())).code, 2, line);
  }
  const { warnings } = await count({ inputs: [path, at.write("copy.fq", fastq(FIRSTS))], k: 21 });
  assertStringIncludes(warnings.join(), "copy.fq starts with the same reads as");
});

Deno.test("records that are written twice are no pairs, and a warning names the duplication", async () => {
  using at = folder();
  const doubled = (reads) => fastq(reads.flatMap((read) => [read, read]));
  const [first, second] = [FIRSTS, SECONDS].map((reads, mate) =>
    at.write(`${mate}.fq`, doubled(reads))
  );
  for (const inputs of [[first], [first, second]]) {
    const { fragments, warnings } = await normalize({ inputs, output: at("out"), force: true });
    assertEquals([fragments.in, warnings.length], [3000, 1]);
    assertStringIncludes(warnings[0], "every record written twice");
  }
});
