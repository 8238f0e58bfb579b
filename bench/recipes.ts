// deno task bench:recipes ["An isolate"...]
//
// Runs each recipe (or those named) of docs/recipes.md as a user would paste it, and prints what it gave.
import { join } from "@std/path";
import { formatCount, formatShare, sum } from "../lib/runtime/units.ts";
import { judgeContigs } from "./contigs.ts";
import { execute, readReport, THRESH, workFolder } from "./measure.ts";
import { chosenParts, docPath } from "./publish.ts";
import { type BenchSet, filterReads, findSet, readFasta } from "./sets.ts";
import { simulate } from "./simulate.ts";

const SET_FOR: Record<string, string> = {
  "An isolate": "miseq",
  "A metagenome": "sparse",
  "A co-assembly": "sparse",
  "RNA-seq": "airway",
  "Viral amplicons": "artic",
  "Long reads": "ont",
  "A hybrid assembly": "hybrid",
};
const RECIPE = /^## (.+)\n\n```sh\n([^`]+)```\n\nThe result is `(.+?)`/gm;

/** Takes the folder, and then the words of thresh. */
const PRELUDE = 'set -eo pipefail; cd "$1"; shift; words=("$@"); thresh() { "${words[@]}" "$@"; }';

const RAW_FILES = ["raw_1.fq.gz", "raw_2.fq.gz", "long.fq.gz"];

/** `ont`, and pairs from each of its members at 200×. */
async function hybridSet(folder: string): Promise<BenchSet | undefined> {
  const long = await findSet("ont");
  if (!long) return undefined;
  const sources = readFasta(long.truth!).map((bases) => new TextEncoder().encode(bases));
  const weights = sources.map(({ length }) => length);
  const [readLength, mates] = [150, [1, 2].map((mate) => join(folder, `simulated_${mate}.fq`))];
  const fragments = Math.round(200 * sum(weights, Number) / 2 / readLength);
  simulate(
    { sources, weights, fragments, readLength, insert: 400, errorRate: 0.004, seed: 1 },
    mates,
  );
  return { ...long, name: "hybrid", files: [...mates, ...long.files] };
}

function compress(file: string, to: string): Promise<string> {
  return execute(["bash", "-c", 'gzip -cdf "$0" | gzip -1 > "$1"', file, to]);
}

/** Writes the raw files that a recipe starts from. For a co-assembly, the pairs are dealt to three samples. */
async function writeRaw({ files }: BenchSet, script: string, folder: string): Promise<void> {
  if (!script.includes("raw/")) {
    const names = files.length === 1 ? RAW_FILES.slice(-1) : RAW_FILES;
    for (const [at, file] of files.entries()) await compress(file, join(folder, names[at]));
    return;
  }
  Deno.mkdirSync(join(folder, "raw"));
  for (const sample of [0, 1, 2]) {
    const mates = [1, 2].map((mate) => join(folder, "raw", `sample${sample}_${mate}.fq`));
    await filterReads(files, mates, (_, number) => number % 3 === sample);
    await execute(["gzip", "-1", ...mates]);
  }
}

const titles = chosenParts(Object.keys(SET_FOR));
for (
  const [, title, script, result] of Deno.readTextFileSync(docPath("recipes.md")).matchAll(RECIPE)
) {
  if (!titles.includes(title)) continue;
  using work = workFolder();
  const set = await (SET_FOR[title] === "hybrid" ? hybridSet(work.path) : findSet(SET_FOR[title]));
  if (!set) continue;
  await writeRaw(set, script, work.path);
  await execute(["bash", "-c", `${PRELUDE}\n${script}`, "bash", work.path, ...THRESH]);
  const { bases } = readReport(join(work.path, "kept"));
  const contigs = join(work.path, result);
  const { aun, covered } = await judgeContigs(contigs, set.truth!);
  console.log([
    title,
    `\`${set.name}\``,
    formatShare(bases.kept, bases.in),
    formatCount(readFasta(contigs).length),
    (aun / 1000).toPrecision(3),
    formatShare(covered, 1),
  ].join(" | "));
}
