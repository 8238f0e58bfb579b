import { assert, assertEquals, assertMatch, assertStringIncludes } from "@std/assert";
import { join, toFileUrl } from "@std/path";
import { chromium } from "playwright-core";
import { findProgram } from "../../bench/measure.ts";
import { normalize } from "../../mod.ts";
import {
  fasta,
  folder,
  lacks,
  PAIR,
  parseFastq,
  randomBases,
  readText,
  succeed,
  TESTDATA,
} from "../helpers.ts";
import { countKmers, Counts, kmersOf } from "../models/kmers.ts";

const HOSTILE = `<img src=x onerror="document.title='run'"><!--<script>$&.fq`;

Deno.test("the charts of a small run are exact", async () => {
  using at = folder();
  const { files, fragments } = await normalize({
    inputs: [PAIR[0]],
    output: at("out"),
    method: "diginorm",
    depth: 5,
  });
  const [spectrum, depth, saturation] = JSON.parse(
    /id="chart-data">(.*?)<\/script>/.exec(readText(at("out/report.html")))[1],
  );
  [PAIR[0], files[0].output].forEach((path, series) => {
    const reads = parseFastq(readText(path));
    const counts = countKmers(reads, { k: 20 });
    const histogram = new Counts().add(counts.values());
    const medians = new Counts().add(
      reads.map((read) =>
        kmersOf(read, { k: 20 }).map((kmer) => counts.of(kmer)).sort((a, b) => a - b)[40]
      ),
    );
    // Up to here, each abundance has a bin of its own.
    for (let abundance = 1; abundance <= 25; abundance++) {
      assertEquals(spectrum.series[series].y[abundance - 1] ?? 0, histogram.of(abundance));
      assertEquals(
        Math.round(
          depth.series[series].y[abundance - 1] * Math.log2((abundance + 0.5) / (abundance - 0.5)),
        ),
        medians.of(abundance),
      );
    }
  });
  assertEquals([saturation.x.at(-1), saturation.series[0].y.at(-1)], [
    fragments.in,
    fragments.kept,
  ]);
});

Deno.test("in a browser the page draws its charts offline, fits, and keeps names as text", {
  ignore: lacks("chromium"),
}, async () => {
  using at = folder();
  const inputs = [{ single: at.write(HOSTILE, readText(PAIR[0])) }, { single: PAIR[1] }];
  await normalize({ inputs, output: at("cover") });
  await normalize({ inputs, output: at("sketch"), method: "diginorm", sketch: "4M" });
  const strays = [1, 2, 3, 4].map((seed) => ({
    name: `r${seed}`,
    bases: randomBases(900, 9 + seed),
  }));
  await normalize({
    inputs: [...inputs, at.write("strays.fa", fasta(strays))],
    output: at("corrected"),
    correct: true,
    minContig: 1000,
  });
  const browser = await chromium.launch({ executablePath: findProgram("chromium") });
  try {
    for (
      const [name, width, verdict, charts] of [
        ["cover", 1280, /guarantee holds/, 2],
        ["cover", 360, /guarantee holds/, 2],
        ["sketch", 800, /No guarantee/, 0],
        ["corrected", 800, /every trusted k-mer in the islands that stay/, 4],
      ]
    ) {
      const page = await browser.newPage({ viewport: { width, height: 800 } });
      const events = [];
      page.on("pageerror", (error) => events.push(error.message));
      page.on("request", (request) => events.push(request.url()));
      const url = toFileUrl(at(name, "report.html")).href;
      await page.goto(url);
      assertEquals([events, await page.title()], [[url], "thresh report"]);
      assertMatch(await page.textContent("h1"), /^Kept [\d.]+% of the reads/);
      assertMatch(await page.textContent(".verdict"), verdict);
      assertEquals(await page.textContent("td.name"), inputs[0].single);
      assert(await page.evaluate("document.documentElement.scrollWidth") <= width);
      const hasBlueLine = `[...document.querySelectorAll("canvas")].map((canvas) =>
        canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.join().includes("11,98,196,255"))`;
      assertEquals(await page.evaluate(hasBlueLine), Array(charts).fill(true));
    }
  } finally {
    await browser.close();
  }
});

Deno.test("MultiQC reads the custom content, with a row for each file of each run", {
  ignore: lacks("multiqc"),
}, async () => {
  using at = folder();
  const { files } = await normalize({
    inputs: [PAIR[0], at.write(HOSTILE, readText(PAIR[1]))],
    output: at("out"),
  });
  await normalize({ inputs: [PAIR[0]], output: at("out/other/out"), method: "diginorm" });
  const cut = [
    "a.trim",
    "a.ccs",
    "a_ccs_1",
    "a_ccs_2",
    "a_trimmed",
    "a",
    "runs_a",
    "a_qual",
    "a_qual2",
  ];
  const inputs = cut.map((name) => at.write(`${name}.fq`, readText(join(TESTDATA, "small.fq"))));
  for (const place of ["files", "ccs"]) await normalize({ inputs, output: at("out", place) });
  for (const name of cut) {
    await normalize({ inputs: [at(`${name}.fq`)], output: at("out/named"), name });
  }
  // Later versions cut at more endings.
  at.write("multiqc_config.yaml", "no_version_check: true\nextra_fn_clean_exts: [_qual]\n");
  await succeed(["multiqc", "out"], { cwd: at() });
  assertStringIncludes(
    readText(at("multiqc_data/multiqc_thresh_table.txt")),
    `\tcover\t1500\t${files[0].reads.kept}\t`,
  );
  assertEquals(readText(at("multiqc_data/multiqc_thresh_table.txt")).match(/reads_1/g).length, 2);
  const rows = readText(at("multiqc_data/multiqc_thresh_table.txt")).trim().split("\n").slice(1);
  assertEquals(rows.length, 3 + 3 * cut.length);
  assert(!readText(at("multiqc_report.html")).includes("<img src=x"));
});
