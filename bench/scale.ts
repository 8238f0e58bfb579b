// deno task bench:scale
//
// How thresh scales: to ten times `soil`, under tight memory, and past 2^32. It needs
// 40 GB of disk, fails if a limit or a count does not hold, and updates docs/performance.md.
import { assert, assertEquals } from "@std/assert";
import { fromFileUrl, join } from "@std/path";
import { isFolder, statOf } from "../lib/runtime/files/paths.ts";
import { formatCount, formatShare, largest, MIB } from "../lib/runtime/units.ts";
import { count, type Report, verify } from "../mod.ts";
import { type Cost, markdownTable, measure, readReport, THRESH, workFolder } from "./measure.ts";
import { publish } from "./publish.ts";
import { findSet, largeMetagenome, standardSets } from "./sets.ts";

type Measured = Cost & Omit<Report, "seconds"> & { phases: Report["seconds"] };

const rows: string[][] = [];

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
    "-1",
    files[0],
    "-2",
    files[1],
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

using work = workFolder();
const { wgs, rna } = await standardSets();
const small = await run(wgs.files, work.path, 1024, "--threads", "2");
const soil = await findSet("soil");
if (!soil) throw new Error("Cannot measure scaling without the set soil");
const shallow = await run(soil.files, work.path, 256, "--threads", "2");
const measured = { wgs: small, rna: await run(rna.files, work.path), soil: shallow };
const onEach = (figures: number[]): string =>
  Object.keys(measured).map((name, at) => `${figures[at].toFixed(2)} on \`${name}\``).join(", ");
const indexBytes: number[] = [];
for (const { files: inputs } of [wgs, rna, soil]) {
  const saved = await count({ inputs, k: 22, output: join(work.path, "index"), force: true });
  indexBytes.push(saved.index_bytes! / saved.kmers.distinct);
}
rows.push(["Index file, bytes for each distinct k-mer", onEach(indexBytes)]);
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
    `${Math.round((await run(wgs.files, work.path, 256, ...flags)).peakMegabytes)} MB`,
  ]);
}
const tight = await run(soil.files, work.path, 256, "--threads", "2", "--method", "winnow");
rows.push([
  "Peak on `soil` with `--memory 256M --threads 2 --method winnow`",
  `${Math.round(tight.peakMegabytes)} MB`,
]);
const tiny = [1, 2].map((mate) =>
  fromFileUrl(import.meta.resolve(`../testdata/reads_${mate}.fq.gz`))
);
rows.push(["A run on `testdata/`", `${(await run(tiny, work.path)).seconds} s`]);

const files = largeMetagenome();
const output = join(work.path, "big");
const big = await run(files, output, 1024, "--threads", "2");
const scratch = join(work.path, "scratch");
let largestFile = 0;
const watch = setInterval(() => largestFile = Math.max(largestFile, largestFileIn(scratch)), 5000);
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
  `${big.seconds.toFixed(0)} s, ${slowdown.toFixed(2)}× the time per base of \`soil\` under 256M; ${
    Math.round(big.peakMegabytes)
  } MB; ${
    (big.peak_scratch_bytes / big.bases.in).toFixed(2)
  } bytes of scratch a base; \`verify\` passes`,
]);

const histogram = join(work.path, "histogram");
await count({ inputs: [polyA(44_000, 100_021)], k: 22, histogram });
assertEquals(Deno.readTextFileSync(histogram), "4400000000 1\n");
rows.push(["One k-mer seen 4,400,000,000 times", "counted exactly"]);
publish("performance.md", "scale", markdownTable(["Measure", "Result"], rows));
