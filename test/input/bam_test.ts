import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import * as fc from "fast-check";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { END_BLOCK } from "../../lib/input/compression/bgzf.ts";
import { count, normalize } from "../../mod.ts";
import { check, machine } from "../arbitraries.ts";
import {
  assertFails,
  bgzf,
  fastq,
  folder,
  lacks,
  lacksPublicData,
  list,
  PUBLIC_DATA,
  randomBases,
  readText,
  shell,
  succeed,
} from "../helpers.ts";
import { encodeBam } from "../models/bam.ts";
import { reverseComplement } from "../models/kmers.ts";

const writeBam = (at, records, order) => at.write("in.bam", bgzf(encodeBam(records, order)));
const KEEP_ALL = { method: "trinity", depth: 1e6, k: 5 };
const [FIRST, SECOND] = [0x41, 0x81];
const read = (name, flags, seed = 1) => ({
  name,
  flags: flags | 4,
  bases: randomBases(40, seed),
  qualities: "I".repeat(40),
});

/** Fragments, and records that hold them in every way that BAM allows. */
function randomRecords(seed, count) {
  const random = new Random(seed);
  const fragments = [];
  const records = [];
  for (let number = 0; number < count; number++) {
    const name = `r${number}`;
    const sides = [[0], [FIRST], [SECOND], [FIRST, SECOND], [FIRST, SECOND]][random.below(5)];
    const stored = [];
    fragments.push(sides.map((flags) => {
      const length = random.next() < 0.002 ? 300_000 : 5 + random.below(200);
      const bases = randomBases(length, random.below(1e9)) + (random.next() < 0.1 ? "N" : "");
      const qualities = random.next() < 0.1
        ? undefined
        : Array.from(bases, () => "!5I~"[random.below(4)]).join("");
      const tag = "x".repeat(random.next() < 0.01 ? 300_000 : random.below(20));
      const turned = {
        flags: flags | 16,
        bases: reverseComplement(bases),
        qualities: qualities && [...qualities].reverse().join(""),
      };
      stored.push({
        name,
        tag,
        ...random.next() < 0.3 ? turned : { flags: flags | 4, bases, qualities },
      });
      if (random.next() < 0.2) {
        stored.push({ name, flags: flags | [0x100, 0x800][random.below(2)], bases: "ACGTACGT" });
      }
      return {
        name: name + ({ [FIRST]: "/1", [SECOND]: "/2" }[flags] ?? ""),
        bases,
        qualities: qualities ?? "B".repeat(bases.length),
      };
    }));
    records.push(...random.next() < 0.3 ? stored.reverse() : stored);
    if (random.next() < 0.05) records.push({ name: "empty", bases: "" });
  }
  return { fragments, records };
}

Deno.test("BAM gives its primary reads as they were sequenced, paired by their flags", () =>
  check(
    12,
    { seed: fc.nat(), count: fc.constantFrom(0, 1, 30, 900), machine },
    async ({ seed, count, machine: { threads, tuning } }) => {
      using at = folder();
      const { fragments, records } = randomRecords(seed, count);
      const call = { ...KEEP_ALL, threads, inputs: [writeBam(at, records)], output: at("out") };
      const report = await normalizeAdapted(call, {
        tuning: {
          batchBytes: Math.max(700, tuning.batchBytes),
          chunkBytes: Math.max(4000, tuning.chunkBytes),
          bytesPerThread: 1,
        },
      });
      assertEquals([report.fragments.in, report.files[0].format], [count, "bam"]);
      assertEquals(readText(at("out/in.fq.gz")), fastq(fragments.flat()));
    },
  ));

Deno.test("BAM gives what samtools fastq gives, in one file and in two", {
  ignore: lacks("samtools"),
}, async () => {
  using at = folder();
  const odd = [{
    ...read("codes", 0),
    flags: 16,
    bases: "ACGTACMRSVWYHKDBN",
    qualities: "ABCDEFGHIJKLMNOPQ",
  }, read("both", 0xc1)];
  const inputs = [
    writeBam(at, [...odd, ...randomRecords(7, 300).records.filter(({ qualities }) => qualities)]),
  ];
  await normalize({ ...KEEP_ALL, inputs, out1: at("all.fq") });
  assertEquals(readText(at("all.fq")), (await succeed(["samtools", "fastq", inputs[0]])).stdout);

  writeBam(at, [
    read("a", FIRST, 1),
    read("a", SECOND, 2),
    read("b", SECOND, 3),
    read("b", FIRST, 4),
  ]);
  await normalize({ ...KEEP_ALL, inputs, out1: at("1.fq"), out2: at("2.fq") });
  await succeed(["samtools", "fastq", "-1", at("s1.fq"), "-2", at("s2.fq"), inputs[0]]);
  for (const name of ["1.fq", "2.fq"]) assertEquals(readText(at(name)), readText(at(`s${name}`)));
});

Deno.test("names that look like mates do not pair reads of a BAM file, from a pipe either", async () => {
  using at = folder();
  writeBam(at, [
    read("a/1", 0),
    read("a/2", 0),
    read("b", 0),
    read("b", 0),
    read("c", FIRST),
    read("c", SECOND),
  ]);
  for (const noNameCheck of [false, true]) {
    assertEquals((await count({ inputs: [at("in.bam")], k: 21, noNameCheck })).fragments.in, 5);
  }
  const { stderr } = await shell(
    "cat in.bam | thresh normalize - -o out --method diginorm --sketch 1M",
    at(),
  );
  assertStringIncludes(stderr, "5 fragments");
  assertStringIncludes(stderr, "tags are not carried over");
});

Deno.test("BAM whose mates are apart is refused with the command that collates it", async () => {
  using at = folder();
  const records = [read("a", FIRST), read("b", FIRST), read("a", SECOND), read("b", SECOND)];
  for (const order of ["coordinate", "unknown"]) {
    await assertFails(
      () => count({ inputs: [writeBam(at, records, order)], k: 21 }),
      "input",
      at("in.bam"),
      `samtools collate -o collated.bam ${at("in.bam")}`,
    );
  }
});

Deno.test("sorting matters only from the first record that has a mate", async () => {
  using at = folder();
  const singles = [read("m/1/ccs", 4), read("m/2/ccs", 0), read("m/3/ccs", 16)];
  const supplementary = read("p", FIRST | 0x800);
  const inputs = [writeBam(at, [...singles, supplementary], "coordinate")];
  assertEquals((await count({ inputs, k: 21 })).fragments.in, 3);
  writeBam(at, [...singles, read("p", FIRST), read("p", SECOND)], "coordinate");
  await assertFails(() => count({ inputs, k: 21 }), "input", "record 4 has a mate");
});

Deno.test("a cut or damaged BAM is an error that names the file, and leaves nothing", async () => {
  using at = folder();
  const records = [read("a", 0), read("b", 0)];
  const whole = encodeBam(records);
  const ends = [0, 1].map((count) => encodeBam(records.slice(0, count)).length);
  const refuse = (content, ...words) =>
    assertFails(
      () => normalize({ inputs: [at.write("in.bam", content)], output: at("out") }),
      "input",
      at("in.bam"),
      ...words,
    );
  for (let length = 4; length < whole.length; length += 3) {
    if (!ends.includes(length)) await refuse(bgzf(whole.subarray(0, length)), "cut short");
  }
  await refuse(bgzf(whole).subarray(0, -END_BLOCK.length), "cut short");
  await refuse(bgzf(whole.with(ends[1], 20)), "record 2", "lengths");
  for (
    const [change, cause] of [[{ name: "b\n" }, "name"], [
      { qualities: "\x7f".repeat(40) },
      "quality",
    ], [{ bases: "AC=" }, '"="']]
  ) {
    await refuse(bgzf(encodeBam([records[0], { ...records[1], ...change }])), "record 2", cause);
  }
  assertEquals(list(at()), ["in.bam"]);
});

for (const [name, isPaired] of [["ebola", true], ["subreads", false]]) {
  Deno.test(`${name}.bam keeps the same reads as its FASTQ copy`, {
    ignore: lacksPublicData || lacks("samtools"),
  }, async () => {
    using at = folder();
    const bam = join(PUBLIC_DATA, "real", `${name}.bam`);
    const copy = at.write("copy.fq", (await succeed(["samtools", "fastq", bam])).stdout);
    await normalize({ inputs: [bam], out1: at("a.fq"), method: "winnow" });
    await normalize({
      inputs: [isPaired ? { interleaved: copy } : copy],
      out1: at("b.fq"),
      method: "winnow",
    });
    assert(readText(at("a.fq")).length > 0);
    assertEquals(readText(at("a.fq")), readText(at("b.fq")));
  });
}
