// Wildcards and comma lists, as a shell hands them over.
import { assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { readReport } from "../../bench/measure.ts";
import {
  assertSameReads,
  fastq,
  folder,
  list,
  PAIR,
  parseFastq,
  readText,
  shell,
} from "../helpers.ts";

const MATES = PAIR.map((path) => parseFastq(readText(path)));
const LANE_FILES = [1, 2, 3].flatMap((lane) => [1, 2].map((mate) => `L${lane}_R${mate}.fq`));

/** Three lanes, and two files of unrelated single reads. */
function lanes() {
  const at = folder();
  const part = (mate, number) => fastq(MATES[mate - 1].slice(300 * number, 300 * number + 300));
  for (const lane of [1, 2, 3]) {
    for (const mate of [1, 2]) at.write(`L${lane}_R${mate}.fq`, part(mate, lane - 1));
  }
  at.write("s.fastq", part(1, 3));
  at.write("t.fastq", part(2, 4));
  return at;
}

async function succeedIn(at, script) {
  const result = await shell(script, at());
  assertEquals(result.code, 0, `${script}\n${result.stderr}`);
  return result;
}

/** The inputs as the run understood them. */
async function understood(at, words) {
  const { stderr } = await succeedIn(at, `thresh normalize ${words} -o out --force --quiet`);
  return [/^thresh normalize (.*) --method/.exec(readReport(at("out")).command)[1], stderr];
}

Deno.test("lanes by wildcard, by comma list and by repeated flags give the same outputs", async () => {
  using at = lanes();
  await succeedIn(
    at,
    `
    thresh normalize -1 L1_R1.fq -2 L1_R2.fq -1 L2_R1.fq -2 L2_R2.fq -1 L3_R1.fq -2 L3_R2.fq -o flags &&
    thresh normalize -1 *_R1.fq -2 *_R2.fq -o wild &&
    thresh normalize -2 *_R2.fq -o turned -1 *_R1.fq &&
    thresh normalize -1 L1_R1.fq,L2_R1.fq,L3_R1.fq -2 L1_R2.fq,L2_R2.fq,L3_R2.fq -o commas &&
    thresh normalize -1 L1_R1.fq, L2_R1.fq, L3_R1.fq -2 L1_R2.fq,L2_R2.fq,L3_R2.fq -o spaced`,
  );
  for (const name of ["wild", "turned", "commas", "spaced"]) {
    assertSameReads(at("flags"), at(name), LANE_FILES);
  }
  assertEquals(readReport(at("wild")).fragments.in, 900);
});

Deno.test("files after a pair stay single reads unless their names say otherwise", async () => {
  using at = lanes();
  const [first, second] = ["-1 L1_R1.fq -2 L1_R2.fq", "-1 L2_R1.fq -2 L2_R2.fq"];
  assertEquals(await understood(at, `${first} s.fastq`), [`${first} s.fastq`, ""]);
  assertEquals(await understood(at, "-1 L[12]_R1.fq -2 L[12]_R2.fq s.fastq"), [
    `${first} ${second} s.fastq`,
    "",
  ]);
  const [words, warning] = await understood(at, "-1 L1_R1.fq s.fastq -2 L1_R2.fq t.fastq");
  assertEquals(words, `${first} s.fastq t.fastq`);
  assertStringIncludes(warning, "s.fastq and t.fastq are taken as single reads");
  assertStringIncludes(
    (await understood(at, "-1 *_R1.fq -2 L1_R2.fq"))[1],
    "L2_R1.fq is taken as single reads",
  );

  const interleaved = (from) =>
    fastq(MATES[0].slice(from, from + 9).flatMap((read, at) => [read, MATES[1][from + at]]));
  at.write("a.il", interleaved(0));
  at.write("b,c.il", interleaved(9));
  for (const given of ["*.il", "a.il,b,c.il"]) {
    assertEquals(
      (await understood(at, `--interleaved ${given} s.fastq`))[0],
      "--interleaved a.il --interleaved b,c.il s.fastq",
    );
  }
});

Deno.test("lists that cannot be told for sure are a usage error", async () => {
  using at = lanes();
  for (
    const [words, reason] of [
      ["-1 L1_R1.fq L2_R1.fq L3_R1.fq -2 L1_R2.fq L3_R2.fq L2_R2.fq", "not in step"],
      ["-1 L1_R1.fq L2_R1.fq s.fastq -2 L1_R2.fq L2_R2.fq t.fastq", "names differ"],
      ["-1 *_R1.fq -2 L[12]_R2.fq", "more files follow -1 than -2"],
      ["-1 L1_R1.fq <(cat L2_R1.fq) -2 L1_R2.fq <(cat L2_R2.fq)", "a pipe"],
      ["-1 L1_R1.fq L2_R1.fq -2 s.fastq t.fastq --no-name-check", "no guide"],
      ["-1 L1_R1.fq,L2_R1.fq -2 L1_R2.fq", "each -1 needs its -2"],
    ]
  ) {
    const { code, stderr } = await shell(`thresh normalize ${words} -o out`, at());
    assertStringIncludes(stderr, reason);
    assertEquals([code, list(at("out"))], [2, []], words);
  }
  assertStringIncludes(
    (await shell("thresh count -k 21 L1_R1.fq,absent.fq", at())).stderr,
    "Cannot read absent.fq:",
  );
});

Deno.test("verify takes a wildcard of kept files, and still takes inputs after --kept", async () => {
  using at = lanes();
  await succeedIn(
    at,
    "thresh normalize -1 *_R1.fq -2 *_R2.fq -o out && for n in 1 2 3 4 5; do touch out/empty$n.fq; done && cat out/*.fq > all.kept && for f in out/L*; do cp $f $(basename $f).part; done",
  );
  const expected = (await succeedIn(at, "thresh verify *.fq --kept out")).stdout;
  for (
    const words of [
      "-1 *_R1.fq -2 *_R2.fq --kept out/*.fq",
      "*.fq --kept out/*",
      "--kept out/*.fq *.fq",
      "*.fq --kept *.part",
      "<(cat *.fq) --kept out/*.fq",
      "--kept all.kept *.fq",
      "L1*.fq --kept all.kept L[23]*.fq",
      "L1*.fq --kept out L[23]*.fq",
    ]
  ) {
    const { stdout, stderr } = await succeedIn(at, `thresh verify ${words} --quiet`);
    assertEquals(stdout, expected, words);
    assertMatch(stderr, /^(thresh: warning: 5 files hold no reads: .*\n)?$/);
  }
  assertEquals((await shell("thresh verify *.fq --kept out/L[12]*.fq", at())).code, 1);
});

Deno.test("the summary says which numbered outputs are mates", async () => {
  using at = lanes();
  const { stderr } = await succeedIn(
    at,
    "for n in 1 2; do mkdir d$n; cp L${n}_R1.fq d$n/R1.fq; cp L${n}_R2.fq d$n/R2.fq; done; thresh normalize -1 d*/R1.fq -2 d*/R2.fq -o out",
  );
  assertMatch(
    stderr,
    /Mates +out\/R1.fq and out\/R2.fq, from d1\/R1.fq\nMates +out\/R1.3.fq and out\/R2.4.fq, from d2\/R1.fq\n/,
  );
  assertEquals(readReport(at("out")).files[3].mates, "out/R1.3.fq");
});
