// Seeded mutations of reads and of an index. Each case must end in a result or a typed error.
// `deno task fuzz [CASES] [FIRST_SEED]` is the long run.
import { assertEquals } from "@std/assert";
import { join } from "@std/path";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { Random } from "../bench/simulate.ts";
import { count, normalize, openIndex, ThreshError } from "../mod.ts";
import { bytes, fasta, folder, parseFastq, readText, TESTDATA } from "./helpers.ts";
import { forge } from "./index/forge.ts";
import { encodeBam } from "./models/bam.ts";

const SMALL = join(TESTDATA, "small.fq");
const TEXT = readText(SMALL).split("\n").slice(0, 24).join("\n");
const PLAIN = [
  TEXT,
  TEXT.replaceAll("\n", "\r\n"),
  fasta(parseFastq(`${TEXT}\n`)).replace(/(.{30})/g, "$1\n"),
].map(bytes);
const COMPRESSED = [
  gzipSync(TEXT),
  ...["bz2", "xz", "zst"].map((extension) => Deno.readFileSync(`${SMALL}.${extension}`)),
];
const BAM = encodeBam(
  parseFastq(`${TEXT}\n`).map((read, at) => ({
    ...read,
    name: `r${at >> 1}`,
    flags: [0x45, 0x85, 0x91, 0x41, 0x100, 4][at],
  })),
);
const INDEXES = [1, 2].map((version) =>
  Deno.readFileSync(join(TESTDATA, `small.v${version}.k21.idx`))
);
const TELLING = bytes("\n\r\n@>+; \tNA0\0\xff");
const TIME_LIMIT = 20_000;

function mutate(original, random, keepsLength = false) {
  let data = Buffer.from(original);
  for (let edits = 1 + random.below(3); edits--;) {
    const at = random.below(data.length);
    const span = random.below(random.next() < 0.5 ? 4 : 200);
    const byte = random.next() < 0.7 ? TELLING[random.below(TELLING.length)] : random.below(256);
    const [before, after] = [data.subarray(0, at), data.subarray(at)];
    data = [
      () => data.fill(byte, at, Math.min(data.length, at + 1)),
      () => data.fill(data[at] ^ 1 << random.below(8), at, Math.min(data.length, at + 1)),
      () => Buffer.concat([before, Buffer.of(byte), after]),
      () => Buffer.concat([before, after.subarray(span)]),
      () => Buffer.concat([before, after.subarray(0, span), after]),
      () => before,
    ][random.below(keepsLength ? 2 : 6)]();
  }
  return data;
}

/** Mutates an index and makes its checksums right again, so that the checks behind them are reached. */
function forgeIndex(random) {
  return forge(INDEXES[Math.min(1, random.below(4))], (header, parts) => {
    const [part, row] = [parts[0], header.parts[0]];
    const section = random.below(part.length);
    if (random.next() < 0.8) part[section] = mutate(part[section], random, true);
    else row[random.below(row.length - part.length)] += random.below(5) - 2;
  });
}

/** A parser for what thresh accepts as plain reads, by lines and patterns. Null if it is invalid. */
function modelTotals(data) {
  const lines = data.toString("latin1").split(/\r\n|\r|\n/);
  const isFastq = /^\s*@/.test(lines.join("\n"));
  const trimmed = (line) => line.replace(/[ \t]+$/, "");
  const totals = [0, 0];
  while (lines.length) {
    const header = lines.shift();
    if (!trimmed(header) || (!isFastq && header[0] === ";")) continue;
    if (header[0] !== (isFastq ? "@" : ">")) return null;
    let bases = "";
    while (lines.length && lines[0][0] !== (isFastq ? "+" : ">")) {
      bases += trimmed(lines.shift()).replace(isFastq ? /^$/ : /^;.*/s, "");
    }
    if (/[^a-z.*-]/i.test(bases)) return null;
    if (isFastq) {
      const word = (line) => /^[!-\xff]*/.exec(line.slice(1))[0];
      const plus = lines.shift();
      if (!plus || (word(plus) && word(plus) !== word(header))) return null;
      let qualities = "";
      while (lines.length && qualities.length < bases.length) qualities += trimmed(lines.shift());
      if (qualities.length !== bases.length || /[^!-~]/.test(qualities)) return null;
    }
    totals[0]++;
    totals[1] += bases.length;
  }
  return totals;
}

function orNull(promise) {
  return promise.catch((error) => error instanceof ThreshError ? null : Promise.reject(error));
}

const TARGETS = [
  async function plainReads(at, random) {
    const data = mutate(PLAIN[random.below(PLAIN.length)], random);
    const report = await orNull(
      count({ inputs: [at.write("case", data)], k: 5 + random.below(59) }),
    );
    if (!data.subarray(0, 2).includes(0)) {
      assertEquals(report && [report.fragments.in, report.bases.in], modelTotals(data));
    } else assertEquals(report, null);
    return report;
  },
  function interleavedReads(at, random) {
    const inputs = [{
      interleaved: at.write("case", mutate(PLAIN[random.below(PLAIN.length)], random)),
    }];
    return orNull(normalize({ inputs, output: at("out"), force: true, order: "abundance" }));
  },
  function compressedReads(at, random) {
    return orNull(
      count({
        inputs: [at.write("case", mutate(COMPRESSED[random.below(COMPRESSED.length)], random))],
        k: 21,
      }),
    );
  },
  // Mutated before it is compressed, so that no checksum shields the parser.
  async function bamRecords(at, random) {
    const inputs = [at.write("case", gzipSync(mutate(BAM, random, random.next() < 0.7)))];
    const report = await orNull(normalize({ inputs, out1: at("kept.fq"), force: true, k: 5 }));
    if (report) {
      assertEquals(parseFastq(readText(at("kept.fq"))).length, report.files[0].reads.kept);
    }
    return report;
  },
  async function damagedIndex(at, random) {
    const good = INDEXES[random.below(2)];
    const data = mutate(good, random);
    const index = await orNull(openIndex(at.write("case", data)));
    assertEquals(index !== null, data.equals(good));
    return index;
  },
  async function forgedIndex(at, random) {
    const index = await orNull(openIndex(at.write("case", forgeIndex(random))));
    return index?.abundances(parseFastq(readText(SMALL)).map(({ bases }) => bases).join(""));
  },
  // What is changed either does not matter to these reads, or is found.
  async function streamedIndex(at, random) {
    const call = { inputs: [SMALL], k: 21, correct: true, out1: at("kept.fq"), force: true };
    const report = await orNull(
      normalize({ ...call, index: at.write("case", forgeIndex(random)) }),
    );
    if (!report) return report;
    const kept = readText(at("kept.fq"));
    await normalize(call);
    assertEquals(kept, readText(at("kept.fq")));
    return report;
  },
];

export async function fuzz(cases, firstSeed = 0) {
  using at = folder();
  const outcomes = { results: 0, errors: 0 };
  for (let seed = firstSeed; seed < firstSeed + cases; seed++) {
    const target = TARGETS[seed % TARGETS.length];
    const { promise: hang, reject } = Promise.withResolvers();
    const timer = setTimeout(() => reject(new Error("it hangs")), TIME_LIMIT);
    try {
      outcomes[await Promise.race([target(at, new Random(seed)), hang]) ? "results" : "errors"]++;
    } catch (cause) {
      throw new Error(`${target.name} fails with seed ${seed}`, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
  return outcomes;
}

if (import.meta.main) {
  console.log(await fuzz(Number(Deno.args[0] ?? 50_000), Number(Deno.args[1] ?? 0)));
}
