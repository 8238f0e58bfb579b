// deno task bench:reduction
//
// What thin, winnow, cover and khmer keep of each set. Updates docs/evidence.md.
import { formatCount, formatShare } from "../lib/runtime/units.ts";
import { count, normalize } from "../mod.ts";
import { markdownTable, workFolder } from "./measure.ts";
import { keptBy, otherNormalizers } from "./programs.ts";
import { publish } from "./publish.ts";
import { type BenchSet, findSet, trueKmersMissing } from "./sets.ts";

const SETS = ["artic", "mito", "airway", "gut", "mouse", "mock", "miseq", "wgs", "rna"];
const khmer = otherNormalizers().find(({ label }) => label === "khmer");

async function rowsOf(set: BenchSet): Promise<string[][]> {
  const { name, files, truth } = set;
  const input = await count({ inputs: files, k: 22 });
  const neverSequenced = truth ? await trueKmersMissing(truth, files) : 0;
  const rowOf = async (label: string, kept: string[]): Promise<string[]> => {
    const { fragments, kmers } = await count({ inputs: kept, k: 22 });
    return [
      "",
      label,
      formatCount(fragments.in / 2),
      formatShare(fragments.in, input.fragments.in),
      formatCount(kmers.distinct),
      truth ? formatCount(await trueKmersMissing(truth, kept) - neverSequenced) : "",
    ];
  };
  const rows: string[][] = [];
  for (const method of ["thin", "winnow", "cover"] as const) {
    using work = workFolder();
    const report = await normalize({
      inputs: [{ mates: [files[0], files[1]] }],
      output: work.path,
      method,
    });
    rows.push(await rowOf(`\`${method}\``, report.files.map(({ output }) => output)));
  }
  if (khmer) rows.push(await rowOf(khmer.label, [await keptBy(khmer, set)]));
  rows[0][0] = `\`${name}\``;
  return rows;
}

const rows: string[][] = [];
for (const name of SETS) {
  const set = await findSet(name);
  if (set) rows.push(...await rowsOf(set));
}
const head = ["Set", "Method", "Pairs kept", "Share", "Distinct 22-mers", "True 22-mers lost"];
publish("evidence.md", "reduction", markdownTable(head, rows));
