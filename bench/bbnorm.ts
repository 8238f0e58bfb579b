// deno task bench:bbnorm [SET...]
//
// Gives `thresh bbnorm` and bbnorm.sh the same words.
import { join } from "@std/path";
import { formatCount } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { type Cost, findProgram, markdownTable, measure, THRESH, workFolder } from "./measure.ts";
import { type BenchSet, findSet } from "./sets.ts";

const SETS = ["artic", "gut", "mito", "mouse", "miseq", "mock", "wgs"];
const DEFAULTS = "target=100 min=5";
const ONE_PASS = "target=20 min=2 passes=1";

async function run(
  program: string[],
  { files }: BenchSet,
  words: string,
): Promise<Cost & { pairs: number }> {
  using work = workFolder();
  const kept = join(work.path, "kept.fq");
  const cost = await measure([
    ...program,
    ...[
      "-Xmx4g",
      "threads=2",
      `in=${files[0]}`,
      `in2=${files[1]}`,
      `out=${kept}`,
      `tmpdir=${work.path}`,
    ],
    ...words.split(" "),
  ]);
  return { ...cost, pairs: (await count({ inputs: [kept], k: 63 })).fragments.in / 2 };
}

if (!findProgram("bbnorm.sh")) {
  throw new Error("Cannot compare without bbnorm.sh, from Debian's bbmap");
}
const rows: string[][] = [];
for (const name of Deno.args.length ? Deno.args : SETS) {
  const set = await findSet(name);
  if (!set) continue;
  // BBNorm takes minutes for each run on wgs.
  for (const words of name === "wgs" ? [DEFAULTS] : [DEFAULTS, ONE_PASS]) {
    const [theirs, ours] = [
      await run(["bbnorm.sh"], set, words),
      await run([...THRESH, "bbnorm"], set, words),
    ];
    const excess = 100 * (ours.pairs / theirs.pairs - 1);
    rows.push([
      `\`${name}\``,
      `\`${words}\``,
      formatCount(theirs.pairs),
      `${formatCount(ours.pairs)} (${excess < 0 ? "−" : "+"}${Math.abs(excess).toFixed(1)}%)`,
      [theirs, ours].map(({ seconds }) => seconds.toFixed(1)).join(", "),
      [theirs, ours].map(({ peakMegabytes }) => Math.round(peakMegabytes)).join(", "),
    ]);
    console.error(rows.at(-1)!.join("  "));
  }
}
const table = markdownTable([
  "Set",
  "Words",
  "Pairs: BBNorm",
  "thresh",
  "Seconds: BBNorm, thresh",
  "Peak MB",
], rows);
console.log(table);
