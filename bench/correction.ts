// deno task bench:correction [errors] [speed]
//
// Sets `thresh correct` beside Tadpole and Lighter. It updates docs/evidence.md and docs/performance.md. The
// default is both parts.
import { join } from "@std/path";
import { formatCount } from "../lib/runtime/units.ts";
import { count } from "../mod.ts";
import { execute, exists, findProgram, markdownTable, workFolder } from "./measure.ts";
import { chosenParts, publish } from "./publish.ts";
import { raceTable, type Runner, running } from "./race.ts";
import { remembered, setsNamed, trueKmersMissing } from "./sets.ts";

const K = 22;
/** Lighter must be told. For `airway`, this is the number of true 22-mers in the reads. */
const GENOME_SIZES: Record<string, number> = {
  artic: 30_000,
  mito: 17_000,
  airway: 255_000,
  na12878: 100_000,
  pair: 600_000,
  mock: 1_000_000,
  miseq: 500_000,
};

function peers(): Runner[] {
  const tadpole = findProgram("tadpole.sh") ?? ["/usr/share/bbmap/tadpole.sh"].find(exists);
  if (!tadpole || !findProgram("lighter")) {
    throw new Error("Cannot compare correctors: install Debian's bbmap and lighter");
  }
  return [{
    label: "Tadpole",
    command: ({ files }, output) => [
      ...[tadpole, "-Xmx4g", "mode=correct", "threads=1"],
      ...files.flatMap((file, mate) => [
        `in${mate + 1}=${file}`,
        `out${mate + 1}=${join(output, `${mate + 1}.fq`)}`,
      ]),
    ],
  }, {
    label: "Lighter",
    command: ({ name, files }, output) => [
      ...["lighter", "-K", String(K), String(GENOME_SIZES[name]), "-t", "1", "-od", output],
      ...files.flatMap((file) => ["-r", file]),
    ],
  }];
}

function readsIn(folder: string): string[] {
  return [...Deno.readDirSync(folder)].map(({ name }) => join(folder, name))
    .filter((path) => /\.fq(\.gz)?$/.test(path)).sort();
}

async function errorsTable(): Promise<string> {
  const rows: string[][] = [];
  for await (const set of setsNamed(Object.keys(GENOME_SIZES))) {
    const { name, files, truth } = set;
    const distinct = async (inputs: string[]): Promise<number> =>
      (await count({ inputs, k: K })).kmers.distinct;
    // A corrector may also make true k-mers that the input lacked, which must not hide a loss.
    const lostFrom = async (reads: string[]): Promise<number> =>
      await trueKmersMissing(truth!, reads) - await trueKmersMissing(truth!, [...files, ...reads]);
    const cellOf = async (reads: string[]): Promise<string> =>
      formatCount(await distinct(reads)) +
      (truth ? ` (${formatCount(await lostFrom(reads))})` : "");
    using work = workFolder();
    await execute(await running("correct").command(set, work.path));
    const cells = [await cellOf(readsIn(work.path))];
    for (const { label, command } of peers()) {
      const folder = await remembered(
        `${name}-${label}`,
        async (to) => execute(await command(set, to)),
      );
      cells.push(await cellOf(readsIn(folder)));
    }
    const trueKmers = truth
      ? formatCount(await distinct([truth]) - await trueKmersMissing(truth, files))
      : "";
    rows.push([`\`${name}\``, formatCount(await distinct(files)), trueKmers, ...cells]);
  }
  return markdownTable(["Set", "Input", "True", "`thresh correct`", "Tadpole", "Lighter"], rows);
}

function speedTable(): Promise<string> {
  return raceTable([
    [["mock", "miseq"], [running("correct", 1), ...peers()]],
    [["wgs", "rna"], [running("winnow --correct"), running("winnow")]],
    [["soil"], [running("winnow --correct -m 512M"), running("winnow -m 512M")]],
  ]);
}

const PARTS: Record<string, [page: string, table: () => Promise<string>]> = {
  errors: ["evidence.md", errorsTable],
  speed: ["performance.md", speedTable],
};
for (const name of chosenParts(Object.keys(PARTS))) {
  const [page, table] = PARTS[name];
  publish(page, `correction ${name}`, await table());
}
