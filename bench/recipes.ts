// deno task bench:recipes
//
// Runs each recipe of docs/recipes.md as a user would paste it, and updates that page.
import { join } from "@std/path";
import { formatCount, formatShare } from "../lib/runtime/units.ts";
import { judgeContigs } from "./contigs.ts";
import { execute, markdownTable, readReport, THRESH, workFolder } from "./measure.ts";
import { docPath, publish } from "./publish.ts";
import { findSet, readFasta } from "./sets.ts";

const SET_FOR: Record<string, string> = {
  "An isolate": "miseq",
  "A metagenome": "mock",
  "RNA-seq": "airway",
  "Viral amplicons": "artic",
  "Long reads": "nano",
};
const RECIPE = /^## (.+)\n\n```sh\n([^`]+)```\n\nThe result is `(.+?)`/gm;

/** Takes the folder, and then the words of thresh. */
const PRELUDE = 'set -eo pipefail; cd "$1"; shift; words=("$@"); thresh() { "${words[@]}" "$@"; }';

const rows: string[][] = [];
for (
  const [, title, script, result] of Deno.readTextFileSync(docPath("recipes.md")).matchAll(RECIPE)
) {
  const set = await findSet(SET_FOR[title]);
  if (!set) continue;
  using work = workFolder();
  for (const [mate, file] of set.files.entries()) {
    const raw = join(work.path, set.files.length === 2 ? `raw_${mate + 1}.fq.gz` : "raw.fq.gz");
    await execute(["bash", "-c", 'gzip -cdf "$0" | gzip -1 > "$1"', file, raw]);
  }
  await execute(["bash", "-c", `${PRELUDE}\n${script}`, "bash", work.path, ...THRESH]);
  const { bases } = readReport(join(work.path, "kept"));
  const contigs = join(work.path, result);
  const { aun, covered } = await judgeContigs(contigs, set.truth!);
  rows.push([
    title,
    `\`${set.name}\``,
    formatShare(bases.kept, bases.in),
    formatCount(readFasta(contigs).length),
    (aun / 1000).toPrecision(3),
    formatShare(covered, 1),
  ]);
  console.error(rows.at(-1)!.join(", "));
}
const head = ["Recipe", "Set", "Trimmed bases kept", "Contigs", "auN, kb", "Covered"];
publish("recipes.md", "recipes", markdownTable(head, rows));
