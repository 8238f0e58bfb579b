// The drop-in beside BBNorm itself, given the same words.
import { assert, assertAlmostEquals, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { Random } from "../../bench/simulate.ts";
import { bbnormCommand } from "../../lib/commands/drop_in/bbnorm/command.ts";
import {
  fastq,
  folder,
  inProcess,
  lacks,
  list,
  PAIR,
  parseFastq,
  readText,
  ROOT,
  succeed,
  THRESH,
} from "../helpers.ts";

const WITH_BBNORM = { ignore: lacks("bbnorm.sh") };
const random = new Random(3);
/** Some have a base of quality 5, which BBNorm's usage text would not count. */
const [FIRSTS, SECONDS] = PAIR.map((path) =>
  parseFastq(readText(path)).map((read) => ({
    ...read,
    qualities: random.next() < 0.3 ? read.qualities.replace(":", "&") : read.qualities,
  }))
);
/** A sketch large enough to be exact, and a Java that starts quickly. */
const EXACT = ["-Xmx200m", "cells=4m", "threads=1"];
const env = { JAVA_TOOL_OPTIONS: "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC" };

/** Returns for each program the files that it wrote. They are named with "%". */
async function bothOn(inputs, line) {
  using at = folder();
  for (const [name, reads] of Object.entries(inputs)) at.write(name, fastq(reads));
  for (const tool of ["bbnorm", "thresh"]) Deno.mkdirSync(at(tool));
  const words = line.replaceAll("%", "@bbnorm/").replaceAll("@", `${at()}/`).split(" ");
  await succeed(["bbnorm.sh", ...EXACT, ...words], { cwd: at(), env });
  await inProcess(bbnormCommand, line.replaceAll("%", "@thresh/"), at);
  return ["bbnorm", "thresh"].map((tool) =>
    Object.fromEntries(list(at(tool)).map((name) => [name, readText(at(tool, name))]))
  );
}

const MATES = {
  "r1.fq": FIRSTS.slice(0, 1000),
  "r2.fq": SECONDS.slice(0, 1000),
  "x.fq": FIRSTS.slice(1000),
};

// With a target that no read reaches, nothing is left to chance.
for (
  const words of [
    "min=45 passes=1 outt=%t1.fq outt2=%t2.fq hist=%h.gz histout=%after peaks=%p peaksout=%p2",
    "min=35 minkmers=50 passes=1 outlow=%l.fq.gz outmid=%m1.fq outmid2=%m2.fq outhigh=%h.fq lbd=39 hbd=44",
    "min=60 extra=@x.fq passes=1 hist=%h histout=%after histcol=2 pzc histlen=60 zerobin rhist=%r",
    "min=40 extra=@x.fq minkmers=60 rhist=%r rhistout=%r2",
    "min=2 tossbadreads=t hdp=80 ldp=0.1 ecclimit=4 peaks=%p maxpc=2 ploidy=2",
    "min=2 tbr2 rbb edr=20 ldp=2 ht=20 lt=2 passes=3",
    "min=15 minkmers=50 tablereads=400 hist=%h histout=%after",
    "min=20 reads=300 rdk=f k=9 passes=1 hist=%h histcol=1",
  ]
) {
  Deno.test(`bbnorm writes what BBNorm writes: ${words}`, WITH_BBNORM, async () => {
    const [theirs, ours] = await bothOn(
      MATES,
      `in=@r#.fq out=%k1.fq out2=%k2.fq target=5000 ${words}`,
    );
    const kept = parseFastq(theirs["k1.fq"]).length;
    assert(kept > 100 && kept < 990, `${kept} pairs`);
    assert(Object.values(theirs).every((text) => text));
    assertEquals(ours, theirs);
  });
}

Deno.test("bbnorm samples about as many reads as BBNorm", WITH_BBNORM, async () => {
  for (const words of ["target=30 target1=8 uld=f", "target=3 dbo ldp=2"]) {
    const [theirs, ours] = (await bothOn(MATES, `in=@r#.fq out=%k.fq min=1 ${words}`)).map((
      files,
    ) => parseFastq(files["k.fq"]).length);
    assertAlmostEquals(ours, theirs, 0.2 * theirs, words);
  }
});

Deno.test("bbnorm changes records as BBNorm does", WITH_BBNORM, async () => {
  const reads = [
    { name: "a x y", bases: "acgtNRY.-XUuEJ", qualities: "IIII!55!!555!!" },
    { name: "b\tz", bases: "ACGTU", qualities: "DDD#!" },
  ];
  for (
    const words of [
      "ignorejunk touppercase trd qout=64 dotdashxton",
      "fixjunk utot iupacton",
      "ignorejunk lctn minlen=6 keepall",
    ]
  ) {
    const [theirs, ours] = await bothOn(
      { "r.fq": reads },
      `in=@r.fq out=%k.fq passes=1 keepall qin=33 changequality=f ${words}`,
    );
    assert(theirs["k.fq"] !== fastq(reads));
    assertEquals(ours, theirs, words);
  }
});

Deno.test("bbnorm trims as BBNorm does", WITH_BBNORM, async () => {
  const reads = FIRSTS.slice(0, 300).map(({ name, bases }, at) => {
    const letters = [...bases.slice(0, 1 + at % 60)].map((base) =>
      random.next() < 0.1 ? "N" : base
    );
    const scores = letters.map((base) => base === "N" ? 0 : 2 + random.next() * (at % 39));
    const qualities = String.fromCharCode(...scores.map((score) => 33 + score));
    return { name, bases: letters.join(""), qualities };
  });
  for (const words of ["qtrim=rl", "qtrim=12", "trimleft trimq=10 qout=64"]) {
    const [theirs, ours] = await bothOn(
      { "r.fq": reads },
      `in=@r.fq out=%k.fq passes=1 keepall qin=33 ${words}`,
    );
    assert(theirs["k.fq"].length < fastq(reads).length);
    assertEquals(ours, theirs, words);
  }
});

Deno.test("bbnorm pairs the reads of one file where BBNorm does", WITH_BBNORM, async () => {
  for (const header of ["SRR1.#.M", "r# M:N:0", "r# x/M"]) {
    const reads = FIRSTS.slice(0, 600).flatMap((first, spot) =>
      [first, SECONDS[spot]].map((read, mate) => ({
        ...read,
        name: header.replace("#", spot + 1).replace("M", mate + 1),
      }))
    );
    const [theirs, ours] = await bothOn(
      { "r.fq": reads },
      "in=@r.fq out=%k.fq passes=1 target=5000 min=25",
    );
    assertEquals(ours, theirs, header);
  }
});

Deno.test(
  "the manual's folder of commands stands in for BBTools, but for bbnorm.sh",
  WITH_BBNORM,
  async () => {
    using at = folder();
    const [, recipe] = /```sh\n(mkdir .*?)```/s.exec(readText(join(ROOT, "docs/drop-in.md")));
    Deno.chmodSync(at.write("bin/thresh", `#!/bin/sh\nexec ${THRESH.join(" ")} "$@"\n`), 0o755);
    const uses = `"$(dirname "$(realpath "$(command -v bbmap.sh)")")/bbnorm.sh" in=${
      PAIR[0]
    } out=k.fq && bbversion.sh`;
    const { stdout, stderr } = await succeed(["bash", "-ec", recipe + uses], {
      cwd: at(),
      env: { ...env, PATH: `${at("bin")}:${Deno.env.get("PATH")}` },
    });
    assertStringIncludes(stderr, "thresh: read");
    assert(/^\d+\.\d+$/m.test(stdout), stdout);
  },
);
