// deno task bench:reduction
//
// What thin, winnow, cover and khmer keep of each set.
import { formatCount, formatShare } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { markdownTable, workFolder } from "./measure.ts";
import { byKhmer, byThresh } from "./read_sets.ts";
import { type BenchSet, setsNamed, trueKmersMissing } from "./sets.ts";

const REAL = ["artic", "mito", "airway", "gut", "mouse", "na12878"];
const SIMULATED = ["pair", "repeats", "mock", "miseq", "wgs", "rna"];
const compared = [...["thin", "winnow", "cover"].map(byThresh), ...byKhmer()];

async function rowOf(set: BenchSet): Promise<string[]> {
  const { name, files, truth } = set;
  const input = await count({ inputs: files, k: 22 });
  const neverSequenced = truth ? await trueKmersMissing(truth, files) : 0;
  const cells = [`\`${name}\``];
  for (const { filesOf } of compared) {
    using work = workFolder();
    const kept = await filesOf(set, work.path, 1);
    const { fragments, kmers } = await count({ inputs: kept, k: 22 });
    const lost = truth && formatCount(await trueKmersMissing(truth, kept) - neverSequenced);
    const share = formatShare(fragments.in, input.fragments.in);
    cells.push(`${share}; ${formatCount(kmers.distinct)}${lost ? ` (${lost})` : ""}`);
  }
  return cells;
}

const rows: string[][] = [];
for await (const set of setsNamed([...REAL, ...SIMULATED])) rows.push(await rowOf(set));
const head = ["Set", ...compared.map(({ label }) => label)];
console.log(markdownTable(head, rows));
