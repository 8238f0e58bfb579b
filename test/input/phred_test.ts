// Each file has its own offset of qualities, and no file has two.
import { assert, assertEquals } from "@std/assert";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { bbnormCommand } from "../../lib/commands/drop_in/bbnorm/command.ts";
import { count, normalize } from "../../mod.ts";
import {
  assertFails,
  BUSY,
  fastq,
  folder,
  inProcess,
  list,
  PAIR,
  parseFastq,
  readText,
} from "../helpers.ts";

const [FIRSTS, SECONDS] = PAIR.map((path) => parseFastq(readText(path)));

function shifted(reads) {
  const shift = (score) => String.fromCharCode(score.charCodeAt(0) + 31);
  return reads.map((read) => ({ ...read, qualities: read.qualities.replace(/./g, shift) }));
}

Deno.test("mates in different offsets give the reads that one offset gives", async () => {
  using at = folder();
  const basesOf = ({ files }) =>
    files.map(({ output }) => parseFastq(readText(output)).map(({ bases }) => bases));
  const mates = [at.write("1.fq", fastq(FIRSTS)), at.write("2.fq", fastq(shifted(SECONDS)))];
  for (
    const rule of [{ method: "rock", depth: 5, minQuality: 20 }, {
      method: "winnow",
      correct: true,
    }]
  ) {
    const call = { ...rule, force: true };
    const mixed = await normalize({ ...call, inputs: [{ mates }], output: at("mixed") });
    assertEquals(mixed.files.map(({ phred }) => phred), [33, 64]);
    assertEquals(
      basesOf(mixed),
      basesOf(await normalize({ ...call, inputs: PAIR, output: at("plain") })),
    );
  }
});

Deno.test("two offsets in one input are an error that names the record, in any order and batches", async () => {
  using at = folder();
  const halves = [FIRSTS.slice(0, 700), shifted(FIRSTS.slice(700, 1400))];
  for (const reads of [halves.flat(), halves.toReversed().flat()]) {
    const inputs = [at.write("in.fq", fastq(reads))];
    for (const [method, tuning] of [["thin"], ["thin", BUSY], ["cover"]]) {
      const call = () => normalizeAdapted({ inputs, method, output: at("out") }, { tuning });
      await assertFails(call, "input", "in.fq: record 70", "Phred+33", "Phred+64");
    }
    await assertFails(() => count({ inputs, k: 21, minQuality: 20 }), "input", "Phred+64");
    assertEquals((await count({ inputs, k: 21 })).fragments.in, 1400);
  }
  assertEquals(list(at("out")), []);
});

Deno.test("Phred+33 that goes as high as +64 does is no mixture", async () => {
  using at = folder();
  const withScores = (scores) => (read, at) => ({
    ...read,
    qualities: scores[at % scores.length].repeat(100).slice(0, 100),
  });
  for (const scores of [["#I", "ff", "#f"], ["#I", "ff", "~~"]]) {
    const inputs = [at.write("in.fq", fastq(FIRSTS.map(withScores(scores))))];
    const { files } = await normalize({ inputs, method: "thin", output: at("out"), force: true });
    assertEquals(files[0].phred, 33);
  }
});

Deno.test("no output gets both offsets, unless it has no qualities or they are converted", async () => {
  using at = folder();
  const lanes = [
    at.write("a.fq", fastq(FIRSTS.slice(0, 700))),
    at.write("b.fq", fastq(shifted(FIRSTS.slice(700)))),
  ];
  const mates = [PAIR[0], at.write("2.fq", fastq(shifted(SECONDS)))];
  for (
    const call of [{ inputs: lanes }, { inputs: [{ mates }], method: "thin" }, {
      inputs: lanes,
      method: "diginorm",
      sketch: "1M",
    }]
  ) {
    await assertFails(
      () => normalize({ ...call, out1: at("out/all.fq") }),
      "usage",
      "all.fq",
      "Phred+64",
    );
  }
  await assertFails(
    () => inProcess(bbnormCommand, "in=@a.fq,@b.fq out=@out/all.fq", at),
    "usage",
    "Phred+64",
  );
  assertEquals(list(at("out")), []);
  await normalize({ inputs: lanes, out1: at("all.fa") });
  await inProcess(bbnormCommand, "in=@a.fq,@b.fq out=@all.fq qout=33", at);
  assert(parseFastq(readText(at("all.fq"))).every(({ qualities }) => !/[a-z]/.test(qualities)));
});
