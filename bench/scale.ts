// deno task bench:scale [heavy] [sets]
//
// How thresh scales: where one minimizer dominates, to ten times `soil`, under tight memory, and past 2^32.
// The sets need 40 GB of disk. It fails if a limit or a count does not hold.
import { assert, assertEquals } from "@std/assert";
import { fromFileUrl, join } from "@std/path";
import { isFolder, statOf } from "../lib/runtime/files/paths.ts";
import { formatCount, formatShare, largest, MIB } from "../lib/runtime/units.ts";
import { count, type Report, verify } from "../mod.ts";
import { type Cost, markdownTable, measure, readReport, THRESH, workFolder } from "./measure.ts";
import { chosenParts } from "./publish.ts";
import { findSet, largeMetagenome, standardSets } from "./sets.ts";
import { Random } from "./simulate.ts";

type Measured = Cost & Omit<Report, "seconds"> & { phases: Report["seconds"] };

async function run(
  files: string[],
  output: string,
  mebibytes?: number,
  ...flags: string[]
): Promise<Measured> {
  const limit = mebibytes ? ["--memory", `${mebibytes}M`] : [];
  const cost = await measure([
    ...THRESH,
    "normalize",
    ...files,
    "-o",
    output,
    "--force",
    ...limit,
    ...flags,
  ]);
  assert(
    cost.peakMegabytes * 1e6 < (mebibytes ?? Infinity) * MIB,
    `${cost.peakMegabytes} MB is over the limit`,
  );
  const report = readReport(output);
  return { ...report, ...cost, phases: report.seconds };
}

/** At any depth. */
function largestFileIn(path: string): number {
  if (!isFolder(path)) return statOf(path)?.size ?? 0;
  return largest([...Deno.readDirSync(path)], ({ name }) => largestFileIn(join(path, name)));
}

function polyA(reads: number, length: number): ReadableStream<Uint8Array> {
  const record = new TextEncoder().encode(`>a\n${"A".repeat(length)}\n`);
  return new ReadableStream({
    pull: (controller) => reads-- ? controller.enqueue(record) : controller.close(),
  });
}

/** Reads of 20 random bases, 40 A's and 20 random bases. Nearly all their 63-mers share a few minimizers. */
function writeHeavyMinimizer(path: string, megabases: number): void {
  const [random, decoder] = [new Random(1), new TextDecoder()];
  const flank = (): string => decoder.decode(random.bases(20));
  for (let written = 0; written < megabases; written++) {
    const reads = Array.from(
      { length: 1e6 / 80 },
      () => `>r\n${flank()}${"A".repeat(40)}${flank()}\n`,
    );
    Deno.writeTextFileSync(path, reads.join(""), { append: written > 0 });
  }
}

async function measureHeavyMinimizer(folder: string): Promise<string> {
  const sizes = [20, 200];
  for (const size of sizes) writeHeavyMinimizer(join(folder, `heavy${size}.fa`), size);
  const table: string[][] = [];
  for (const mebibytes of [128, 512, 8192]) {
    const runs: Measured[] = [];
    for (const size of sizes) {
      const flags = ["--method", "thin", "--correct", "-k", "63", "--threads", "2"];
      runs.push(
        await run([join(folder, `heavy${size}.fa`)], join(folder, "heavy"), mebibytes, ...flags),
      );
    }
    const ratio = runs[1].phases.count / runs[0].phases.count;
    assert(ratio <= 15, `ten times the reads took ${ratio} times as long to count`);
    const cells = runs.map(({ phases, peakMegabytes }) =>
      `${phases.count.toFixed(1)} s, ${Math.round(peakMegabytes)} MB`
    );
    table.push([`${mebibytes}M`, ...cells, ratio.toFixed(1)]);
  }
  return markdownTable([
    "`--memory`",
    ...sizes.map((size) => `${size} megabases`),
    "Ratio of times",
  ], table);
}

async function measureSets(folder: string): Promise<string> {
  const rows: string[][] = [];
  const { wgs, rna } = await standardSets();
  const small = await run(wgs.files, folder, 1024, "--threads", "2");
  const soil = await findSet("soil");
  if (!soil) throw new Error("Cannot measure scaling without the set soil");
  const shallow = await run(soil.files, folder, 256, "--threads", "2");
  const measured = { wgs: small, rna: await run(rna.files, folder), soil: shallow };
  const onEach = (figures: number[]): string =>
    Object.keys(measured).map((name, at) => `${figures[at].toFixed(2)} on \`${name}\``).join(", ");
  rows.push([
    "Scratch, bytes for each base",
    onEach(Object.values(measured).map((report) => report.peak_scratch_bytes / report.bases.in)),
  ]);
  for (const name of ["wgs", "soil"] as const) {
    const { total, ...phases } = measured[name].phases;
    const shares = Object.entries(phases).map(([phase, seconds]) =>
      `${phase} ${formatShare(seconds, total)}`
    );
    rows.push([`Where the time goes, \`cover\` on \`${name}\``, shares.join(", ")]);
  }
  for (const flags of [["--threads", "64"], ["--threads", "64", "--method", "winnow"]]) {
    rows.push([
      `Peak on \`wgs\` with \`--memory 256M ${flags.join(" ")}\``,
      `${Math.round((await run(wgs.files, folder, 256, ...flags)).peakMegabytes)} MB`,
    ]);
  }
  const tight = await run(soil.files, folder, 256, "--threads", "2", "--method", "winnow");
  rows.push([
    "Peak on `soil` with `--memory 256M --threads 2 --method winnow`",
    `${Math.round(tight.peakMegabytes)} MB`,
  ]);
  const tiny = [1, 2].map((mate) =>
    fromFileUrl(import.meta.resolve(`../testdata/reads_${mate}.fq.gz`))
  );
  rows.push(["A run on `testdata/`", `${(await run(tiny, folder)).seconds} s`]);

  const files = largeMetagenome();
  const output = join(folder, "big");
  const big = await run(files, output, 1024, "--threads", "2");
  const scratch = join(folder, "scratch");
  let largestFile = 0;
  const watch = setInterval(
    () => largestFile = Math.max(largestFile, largestFileIn(scratch)),
    5000,
  );
  // One thread has one scratch file for all partitions, whose offsets then pass 4 GiB.
  const checked = await verify({ inputs: files, kept: output, threads: 1, scratch });
  clearInterval(watch);
  assert(checked.ok, `${checked.kmers.under_quota} k-mers are under quota`);
  assert(big.kmers.total > 2 ** 32, `only ${big.kmers.total} k-mers`);
  assert(largestFile > 2 ** 32, `no offset in scratch passed 4 GiB: the most was ${largestFile}`);
  assertEquals([checked.kmers.distinct, big.kmers.total], [
    big.kmers.distinct,
    big.fragments.in * 2 * 129,
  ]);
  const slowdown = big.seconds / big.bases.in / (shallow.seconds / shallow.bases.in);
  rows.push([
    `${formatCount(big.bases.in)} bases, ${
      formatCount(big.kmers.distinct!)
    } distinct k-mers, \`--memory 1G\``,
    `${big.seconds.toFixed(0)} s, ${
      slowdown.toFixed(2)
    }× the time per base of \`soil\` under 256M; ${Math.round(big.peakMegabytes)} MB; ${
      (big.peak_scratch_bytes / big.bases.in).toFixed(2)
    } bytes of scratch a base; \`verify\` passes`,
  ]);

  const histogram = join(folder, "histogram");
  await count({ inputs: [polyA(44_000, 100_021)], k: 22, histogram });
  assertEquals(Deno.readTextFileSync(histogram), "4400000000 1\n");
  rows.push(["One k-mer seen 4,400,000,000 times", "counted exactly"]);
  return markdownTable(["Measure", "Result"], rows);
}

using work = workFolder();
const parts = chosenParts(["heavy", "sets"]);
if (parts.includes("heavy")) {
  console.log(await measureHeavyMinimizer(work.path));
}
if (parts.includes("sets")) console.log(await measureSets(work.path));
