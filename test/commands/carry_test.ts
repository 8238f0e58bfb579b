// UMI and index reads, which are written for the kept fragments and not counted.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import * as fc from "fast-check";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { correctCommand } from "../../lib/commands/correct.ts";
import { normalizeCommand } from "../../lib/commands/normalize.ts";
import { verifyCommand } from "../../lib/commands/verify.ts";
import { count, normalize } from "../../mod.ts";
import { check, machine } from "../arbitraries.ts";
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

const [FIRSTS, SECONDS] = PAIR.map((path) => parseFastq(readText(path)).slice(0, 600));
const stemOf = ({ name }) => name.split("/")[0];
const readsIn = (path) => parseFastq(readText(path));
const tagsFor = (reads, length = 8) =>
  reads.map((read, at) => ({ name: `${stemOf(read)}/3`, bases: randomBases(length, at + 1) }));
/** The tags of just these reads, in their order. */
const inStep = (tags, reads) => {
  const byStem = new Map(tags.map((tag) => [stemOf(tag), tag]));
  return [...new Set(reads.map(stemOf))].map((stem) => byStem.get(stem));
};

/** Two lanes, each with its UMIs and its index reads. */
function lanes() {
  const at = folder();
  at.tags = {};
  for (const [lane, from, to] of [["a", 0, 350], ["b", 350, 600]]) {
    at.write(`${lane}_R1.fq`, fastq(FIRSTS.slice(from, to)));
    at.write(`${lane}_R2.fq`, fastq(SECONDS.slice(from, to)));
    for (const [kind, length] of [["I1", 8], ["U", 28]]) {
      at.write(
        `${lane}_${kind}.fq`,
        fastq(at.tags[`${lane}_${kind}`] = tagsFor(FIRSTS.slice(from, to), length)),
      );
    }
  }
  at.assertInStep = (out, ...names) => {
    for (const name of names) {
      const reads = readsIn(at(out, `${name[0]}_R1.fq`));
      assertEquals(readText(at(out, `${name}.fq`)), fastq(inStep(at.tags[name], reads)), name);
    }
  };
  return at;
}

const LANES = "-1 @a_R1.fq @b_R1.fq -2 @a_R2.fq @b_R2.fq";

Deno.test("carried reads are in step with the kept and the dropped ones, and change nothing else", async () => {
  const rules = [
    { method: "diginorm", depth: 5 },
    { method: "diginorm", depth: 5, sketch: "1M" },
    { method: "diginorm", threePass: true, depth: 8 },
    { method: "thin", depth: 6, correct: true },
  ];
  const layouts = fc.constantFrom("split", "interleaved", "single");
  await check(
    16,
    { machine, rule: fc.constantFrom(...rules), layout: layouts },
    async ({ machine: { threads, tuning }, rule, layout }) => {
      using at = folder();
      const [firsts, seconds] = [FIRSTS, SECONDS].map((reads) => reads.slice(0, 200));
      const mixed = firsts.flatMap((read, number) => number % 7 ? [read, seconds[number]] : [read]);
      const first = at.write("r.fq", fastq(layout === "interleaved" ? mixed : firsts));
      const inputs = [
        {
          split: { mates: [first, at.write("m.fq", fastq(seconds))] },
          interleaved: { interleaved: first },
          single: first,
        }[layout],
      ];
      const tags = tagsFor(firsts, 30);
      const carry = [at.write("u.fq", fastq(tags)), at.write("i.fa.gz", gzipSync(fasta(tags)))];
      const call = (out, more) =>
        normalizeAdapted({
          ...rule,
          ...more,
          inputs,
          threads,
          output: at(out),
          dropped: at(out, "rest"),
        }, { tuning });
      const [plain, report] = [await call("plain"), await call("out", { carry })];
      for (const key of ["fragments", "bases", "kmers"]) assertEquals(report[key], plain[key]);
      assert(report.fragments.kept > 0 && report.fragments.kept < 200);
      assertEquals(
        report.carried.map(({ reads, carried_with }) => [reads, carried_with]),
        carry.map(() => [{ in: 200, kept: report.fragments.kept }, first]),
      );
      for (const place of ["", "rest"]) {
        for (
          const name of list(at("plain", place)).filter((name) =>
            name.startsWith("r.") && name.endsWith("fq")
          )
        ) {
          assertEquals(readText(at("out", place, name)), readText(at("plain", place, name)));
          const expected = inStep(tags, readsIn(at("out", place, name)));
          assertEquals(readText(at("out", place, name.replace("r", "u"))), fastq(expected));
          assertEquals(readText(at("out", place, `i${name.slice(1, -2)}fa.gz`)), fasta(expected));
        }
      }
    },
  );
});

Deno.test("each carried file finds its lane, however the command lists them", async () => {
  using at = lanes();
  for (
    const flags of ["--carry @b_U.fq --carry @a_I1.fq,@a_U.fq", "--carry @a_I1.fq @a_U.fq @b_U.fq"]
  ) {
    const log = await inProcess(
      normalizeCommand,
      `${LANES} ${flags} -o @out --force --method thin --depth 5 --correct`,
      at,
    );
    at.assertInStep("out", "a_I1", "a_U", "b_U");
    assertStringIncludes(log, "out/b_U.fq, with the reads of b_R1.fq");
    assert(!log.includes("warning"), log);
  }
  const check = `${LANES} --kept @out --method thin --correct`;
  assertStringIncludes(await inProcess(verifyCommand, check, at), "Passed");
  Deno.removeSync(at("out/report.json"));
  assertStringIncludes(
    await inProcess(verifyCommand, `${check} --carry @a_I1.fq @a_U.fq @b_U.fq`, at),
    "Passed",
  );
  await inProcess(correctCommand, "--carry @a_U.fq @a_R1.fq -o @fixed", at);
  assertEquals(readText(at("fixed/a_U.fq")), readText(at("a_U.fq")));
  await inProcess(
    normalizeCommand,
    "-1 @a_R1.fq -2 @a_R2.fq --carry @a_U.fq --out1 @named/a_R1.fq --out2 @named/2.fq -o @named --dropped @rest",
    at,
  );
  for (const out of ["named", "rest"]) at.assertInStep(out, "a_U");
  assertStringIncludes(
    await inProcess(
      normalizeCommand,
      "-1 @a_R1.fq -2 @a_R2.fq --carry @a_U.fq @b_R1.fq -o @more",
      at,
    ),
    "b_R1.fq is taken as single reads",
  );
});

Deno.test("pipes and streams are carried, and the report's command gives the same files", async () => {
  using at = lanes();
  const { code, stderr } = await shell(
    `gzip < b_U.fq | thresh normalize -1 <(cat a_R1.fq) -2 a_R2.fq -1 b_R1.fq -2 b_R2.fq --carry - --carry <(cat a_U.fq) -o piped --compress none`,
    at(),
  );
  assertEquals(code, 0, stderr);
  const { command } = await normalize({
    inputs: ["a", "b"].map((lane) => ({ mates: [at(`${lane}_R1.fq`), at(`${lane}_R2.fq`)] })),
    carry: [at("a_U.fq"), at("b_U.fq")],
    output: at("out"),
  });
  Deno.removeSync(at("out"), { recursive: true });
  await inProcess(normalizeCommand, command.replace("thresh normalize ", ""), at);
  at.assertInStep("out", "a_U", "b_U");
  assertEquals(
    ["piped/reads_6.fq", "piped/reads_5.fq"].map((path) => readText(at(path))),
    ["out/a_U.fq", "out/b_U.fq"].map((path) => readText(at(path))),
  );
  const carry = ReadableStream.from([bytes(readText(at("a_U.fq")))]);
  const { carried } = await normalize({
    inputs: [at("a_R1.fq")],
    carry,
    output: at("one"),
    method: "diginorm",
    sketch: "1M",
  });
  assertEquals(readText(carried[0].output), fastq(inStep(at.tags.a_U, readsIn(at("one/a_R1.fq")))));
});

Deno.test("the reads of one cluster may have any numbers, and lanes of like names go by their order", async () => {
  using at = folder();
  const file = (name, header, seed = 1) =>
    at.write(
      name,
      fasta(
        [5, 6].map((spot) => ({ name: header.replace("#", spot), bases: randomBases(40, seed) })),
      ),
    );
  for (
    const names of [["SRR1.#.3", "SRR1.#.4", "SRR1.#.1"], ["r#/2", "r#/3", "r#/1"], [
      "r#_R1",
      "r#_R2",
      "r#_I1",
    ], ["r#/1", "r#/2", "r# 2:N:0"]]
  ) {
    const [first, second, carry] = names.map((header, number) => file(`${number}.fa`, header));
    const { carried } = await normalize({
      inputs: [file("other.fa", "x#"), { mates: [first, second] }],
      carry,
      output: at("out"),
      force: true,
    });
    assertEquals(carried[0].carried_with, first);
  }
  const paths = [file("a.fa", "r#"), file("b.fa", "r#", 2), at.write("none.fa", "")];
  const inputs = paths.map((single) => ({ single }));
  const carry = [at.write("none_u.fa", ""), file("a_u.fa", "r#"), file("b_u.fa", "r#")];
  const { carried, warnings } = await normalize({ inputs, carry, output: at("alike") });
  assertEquals(
    carried.map(({ input, carried_with }) => [input.replace("_u.fa", ".fa"), carried_with]),
    paths.map((path) => [path, path]),
  );
  assertStringIncludes(warnings.join(), "by its order");
  await assertFails(
    () => normalize({ inputs, carry: carry[1], output: at("x") }),
    "usage",
    "Cannot tell which input",
  );
});

Deno.test("a carried file is checked like a mate, and nothing is left behind", async () => {
  using at = lanes();
  const tags = at.tags.a_U;
  const call = (reads, more) =>
    normalize({
      inputs: [at("a_R1.fq")],
      carry: at.write("bad.fq", fastq(reads)),
      output: at("out"),
      ...more,
    });
  const cases = [
    [
      tags.toSpliced(99, 1),
      "record 100",
      `"${tags[100].name}" cannot be carried with "${FIRSTS[99].name}"`,
    ],
    [tags.slice(0, 349), "record 350", "ends after 349"],
    [[...tags, tags[0]], "record 351", "which ends before it"],
    [[], "record 1", "ends after 0"],
  ];
  for (const [reads, ...words] of cases) {
    await assertFails(() => call(reads), "input", at("bad.fq"), ...words);
  }
  await assertFails(
    () => call(tags.slice(1), { inputs: [at("a_R1.fq"), at("b_R1.fq")] }),
    "input",
    "bad.fq",
    "no input starts with",
  );
  assertEquals(list(at("out")), []);
  assertEquals((await call(tags.toReversed(), { noNameCheck: true })).carried[0].reads.in, 350);
});

Deno.test("where nothing can be carried, it is a usage error", async () => {
  using at = lanes();
  const one = "-1 @a_R1.fq -2 @a_R2.fq --carry @a_U.fq";
  const cases = [
    [`${one} -o -`, "without -o DIR"],
    [`${one} --out1 @k.fq`, "without -o DIR"],
    [`${one} @b_R1.fq --carry @b_U.fq --out1 @k.fq -o @out`, "joins several inputs"],
    [`${one} --carry @a_R2.fq -o @out`, "a_R2.fq twice"],
    [`${one} --carry @a_U.fq -o @out`, "a_U.fq twice"],
    [`${one} - -o @out`, "Give each file its own --carry"],
    [`- ${one} -o @out --method diginorm --sketch 1M`, "with --sketch"],
  ];
  for (const [line, words] of cases) {
    await assertFails(() => inProcess(normalizeCommand, line, at), "usage", words);
  }
  assertEquals(list(at("out")), []);
});

Deno.test("index reads need no flag, in any order, beside pairs or single reads", async () => {
  using at = lanes();
  const flagged = `${LANES} --carry @a_I1.fq @a_U.fq @b_I1.fq @b_U.fq -o @flagged`;
  await inProcess(normalizeCommand, flagged, at);
  const names = list(at()).filter((name) => name.endsWith(".fq"));
  const others = names.filter((name) => !name.includes("_R"));
  const paths = (names) => names.map((name) => `@${name}`).join(" ");
  for (const inputs of [paths(names), `${paths(others.toReversed())} ${LANES}`]) {
    const log = await inProcess(normalizeCommand, `${inputs} -o @out --force`, at);
    assertSameReads(at("out"), at("flagged"), names);
    assertStringIncludes(log, "a_R1.fq; a_U.fq was taken as UMI or index reads");
    assert(!log.includes("warning"), log);
  }
  await inProcess(correctCommand, "@a_U.fq @a_R1.fq -o @one", at);
  at.assertInStep("one", "a_U");
  const counted = await count({
    inputs: names.map((name) => at(name)),
    k: 21,
    output: at("index"),
  });
  assertEquals(counted.left_out, others.map((name) => at(name)));
  await inProcess(normalizeCommand, `${paths(names)} --index @index -o @indexed`, at);
  await assertFails(
    () => inProcess(normalizeCommand, "@a_R1.fq @a_I1.fq --out1 @kept.fq", at),
    "usage",
    "a_I1.fq is carried",
    "--single",
  );
  at.write("a_I1.fq", fastq(at.tags.a_I1.slice(0, -1)));
  await assertFails(
    () => inProcess(normalizeCommand, "@a_R1.fq @a_I1.fq -o @short", at),
    "input",
    "a_I1.fq: record 350",
    "--single",
  );
});
