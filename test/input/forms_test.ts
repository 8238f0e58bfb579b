// Every form in which people save the same reads gives the same output.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { Buffer } from "node:buffer";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { count, normalize } from "../../mod.ts";
import {
  assertFails,
  bgzf,
  bytes,
  fasta,
  fastq,
  folder,
  lacksPublicData,
  list,
  PAIR,
  parseFastq,
  PUBLIC_DATA,
  randomBases,
  readText,
  TESTDATA,
} from "../helpers.ts";

const READS = [
  ...parseFastq(readText(PAIR[0])).slice(0, 300),
  {
    name: "caf\xc3\xa9 at the start ",
    bases: randomBases(60, 7),
    qualities: `@${"I".repeat(29)}+${"I".repeat(29)}`,
  },
  { name: "empty", bases: "", qualities: "" },
  { name: "short", bases: "ACGT", qualities: "@+II" },
  { name: "last", bases: `${randomBases(40, 8).toLowerCase()}NRY.-u`, qualities: "I".repeat(46) },
];
const FASTQ = fastq(READS);
const FASTA = fasta(READS);
const wrap = (text, width) => text.replace(new RegExp(`(.{${width}})(?=.)`, "g"), "$1\n");
const wrappedFastq = READS.map(({ name, bases, qualities }) =>
  `@${name}\n${wrap(bases, 30)}\n+${name}\n${wrap(qualities, 30)}\n`
).join("");
const wrappedFasta = READS.map(({ name, bases }) =>
  `;before\n>${name}\n;inside\n${wrap(bases, 7)}\n`
).join("");
const utf16 = (text) => Buffer.from(`\ufeff${bytes(text).toString("utf8")}`, "utf16le");
const halves = (text, encode) =>
  [text.slice(0, 1001), text.slice(1001)].map((half) => encode(bytes(half)));

const FORMS = {
  "CRLF": (text) => text.replaceAll("\n", "\r\n"),
  "CR": (text) => text.replaceAll("\n", "\r"),
  "no final newline": (text) => text.slice(0, -1),
  "blank lines": (text) => `\n \r\n${text.replace(/\n([@>]s0)/g, "\n\n\t\n$1")}\n\n`,
  "trailing blanks": (text) => text.replace(/^([ACGT]+|[F:,]+)$/gm, "$1 \t"),
  "UTF-8 marks": (text) => `\xef\xbb\xbf${text.replace(/\n([@>]last)/, "\n\xef\xbb\xbf$1")}`,
  "UTF-16 LE": utf16,
  "UTF-16 BE": (text) => utf16(text).swap16(),
  "gzip": (text) => gzipSync(bytes(text)),
  "gzip twice": (text) => gzipSync(gzipSync(bytes(text))),
  "joined gzips with padding": (text) =>
    Buffer.concat([...halves(text, gzipSync), gzipSync(""), Buffer.alloc(700)]),
  "BGZF with an end block inside": (text) => Buffer.concat(halves(text, bgzf)),
  "zstd frames": (text) =>
    Buffer.concat([bytes("\x50\x2a\x4d\x18\x01\0\0\0x"), ...halves(text, zstdCompressSync)]),
};

async function reduce(content, options = {}) {
  using at = folder();
  const call = {
    inputs: [at.write("reads.txt", content)],
    output: at("out"),
    compress: "none",
    ...options,
  };
  const report = await normalizeAdapted(call, { tuning: { batchBytes: 3000 } });
  return [report.fragments, report.kmers, readText(report.files[0].output)];
}

for (const [name, save] of Object.entries(FORMS)) {
  Deno.test(`${name}: the same result, plain or wrapped, as FASTQ or FASTA`, async () => {
    for (const [clean, wrapped] of [[FASTQ, wrappedFastq], [FASTA, wrappedFasta]]) {
      const expected = await reduce(clean);
      assertStringIncludes(expected[2], "caf\xc3\xa9 at the start \n");
      assertEquals(await reduce(save(clean)), expected);
      assertEquals(await reduce(save(wrapped)), expected);
    }
  });
}

Deno.test("headers, bases and qualities are kept byte for byte, Latin-1 too", async () => {
  const text = fastq([{
    name: "M\xfcller\tx ",
    bases: `${randomBases(30).toLowerCase()}NnuU.-RY`,
  }]);
  assertEquals((await reduce(text))[2], text);
});

Deno.test("a stream that comes a byte at a time is read whole", async () => {
  const content = bytes(
    wrappedFastq.slice(0, wrappedFastq.indexOf("@s0.9/")).replaceAll("\n", "\r\n"),
  );
  for (const data of [content, gzipSync(content)]) {
    const inputs = [ReadableStream.from([...data].map((byte) => Uint8Array.of(byte)))];
    assertEquals((await count({ inputs, k: 21 })).kmers.total, 9 * 80);
  }
});

Deno.test("51 bases with N in the middle have two 25-mers", async () => {
  using at = folder();
  const inputs = [at.write("in.fa", `>r\n${randomBases(25)}N${randomBases(25, 2)}\n`)];
  assertEquals((await count({ inputs, k: 25 })).kmers, { total: 2, distinct: 2 });
});

for (
  const options of [{}, { order: "abundance" }, { method: "rock" }, {
    method: "neatfreq",
    selection: "targeted",
    depth: 1,
  }, { method: "diginorm", sketch: "16M" }]
) {
  Deno.test(`a 2-megabase read and 60,000 A's pass: ${JSON.stringify(options)}`, async () => {
    const long = { name: "long", bases: randomBases(2e6) };
    const [fragments, , text] = await reduce(
      fastq([...READS, long, { name: "a", bases: "A".repeat(60_000) }]),
      { ...options, memory: "200M" },
    );
    assertEquals([fragments.in, fragments.no_kmers], [READS.length + 2, 2]);
    assert(text.includes(fastq([long])));
  });
}

Deno.test("no reads give an empty output and a warning", async () => {
  for (const content of ["", "\n\n", gzipSync("")]) {
    for (
      const options of [{}, { method: "rock" }, { method: "neatfreq", selection: "targeted" }, {
        method: "diginorm",
        sketch: "1M",
      }, { target: "50%" }]
    ) {
      using at = folder();
      const report = await normalize({
        inputs: [at.write("in.fq", content)],
        output: at("out"),
        ...options,
      });
      assertEquals([readText(report.files[0].output), report.warnings], ["", [
        `${at("in.fq")} holds no reads`,
      ]]);
    }
  }
});

for (const [extension, compression] of [["bz2", "bzip2"], ["xz", "xz"], ["zst", "zstd"]]) {
  Deno.test(`${compression}: several streams, in both mate files, whatever the name`, async () => {
    using at = folder();
    const stream = Deno.readFileSync(join(TESTDATA, `small.fq.${extension}`));
    const plain = readText(join(TESTDATA, "small.fq")).repeat(3);
    const [packed, clean] = await Promise.all(
      [Buffer.concat([stream, stream, stream]), plain].map((content, form) =>
        normalize({
          inputs: [{
            mates: [
              at.write(`${form}a.fq`, content),
              at.write(`${form}b.fq.${extension}`, content),
            ],
          }],
          output: at(`out${form}`),
        })
      ),
    );
    assertEquals(
      packed.files.map((file) => [file.compression, file.output]),
      ["0a", "0b"].map((name) => [compression, at(`out0/${name}.fq.gz`)]),
    );
    assertEquals([packed.fragments, readText(packed.files[1].output)], [
      clean.fragments,
      readText(clean.files[1].output),
    ]);
  });
}

Deno.test("Phred+64 selects the same reads as Phred+33", async () => {
  const names = ([, , text]) => parseFastq(text).map(({ name }) => name);
  const reads = READS.slice(0, 300).map((read, at) => ({
    ...read,
    bases: read.bases.slice(at % 30),
    qualities: read.qualities.slice(at % 30),
  }));
  const shifted = reads.map((read) => ({
    ...read,
    qualities: read.qualities.replace(
      /./g,
      (score) => String.fromCharCode(score.charCodeAt(0) + 31),
    ),
  }));
  const rock = { method: "rock", depth: 2, minQuality: 20 };
  const expected = names(await reduce(fastq(reads), rock));
  assertEquals(names(await reduce(fastq(shifted), rock)), expected);
  assertEquals(names(await reduce(fastq(shifted), { ...rock, phred: 64 })), expected);
  assert(names(await reduce(fastq(shifted), { ...rock, phred: 33 })).join() !== expected.join());
  // Only "@" and "F": high in Phred+33, and nothing that says otherwise.
  const high = fastq(
    reads.map((read) => ({ ...read, qualities: read.qualities.replace(/[^F]/g, "@") })),
  );
  assertEquals(names(await reduce(high, rock)), names(await reduce(high, { ...rock, phred: 33 })));
  await assertFails(() => reduce(fastq([...shifted, ...reads]), rock), "input", "--phred");
  await assertFails(() => reduce(fastq(reads), { ...rock, phred: 64 }), "input", "too low");
});

Deno.test("uniformly high qualities are Phred+33, and the reports say so", async () => {
  using at = folder();
  for (const scores of ["FGHIJKLMN", "IS", "X"]) {
    const reads = READS.map((read) => ({
      ...read,
      qualities: scores.repeat(100).slice(0, read.bases.length),
    }));
    const call = { inputs: [at.write("in.fq", fastq(reads))], minQuality: 20, k: 25 };
    const { files, kmers } = await normalize({
      ...call,
      output: at("out"),
      method: "rock",
      force: true,
    });
    assertEquals([files[0].phred, kmers.total], [
      33,
      (await count({ ...call, minQuality: undefined })).kmers.total,
    ]);
    assertStringIncludes(readText(at("out/report.html")), "taken as Phred+33");
    assertEquals((await count(call)).phred, [33]);
  }
});

Deno.test("a run that keeps no read warns, with the likely cause", async () => {
  using at = folder();
  const input = (name, bases) => [at.write(name, fastq([{ name: "r", bases }]))];
  const [short, gapped] = [input("short.fq", "ACGTACGTAC"), input("gapped.fq", "ACGTN".repeat(20))];
  const inputs = [at.write("in.fq", FASTQ)];
  for (
    const [options, cause] of [
      [{ inputs: short }, "10 bases on average, fewer than -k 22"],
      [{ inputs: gapped, method: "diginorm", sketch: "1M" }, "only A, C, G and T"],
      [{ inputs, method: "rock", minQuality: 60 }, "--min-quality 60"],
      [{ inputs, method: "trinity", minDepth: 9999 }, "shallower than --min-depth 9999"],
      [{ inputs, minAbundance: 9999 }, "--min-abundance is 9999"],
    ]
  ) {
    const { warnings } = await normalize({ output: at("out"), force: true, ...options });
    assertEquals(warnings.length, 1, cause);
    for (const text of ["No read was kept: ", cause]) assertStringIncludes(warnings[0], text);
  }
  assertStringIncludes((await count({ inputs: short, k: 21 })).warnings[0], "There are no k-mers");
});

Deno.test("odd paths, equal names and mixed formats get distinct outputs", async () => {
  using at = folder();
  const inputs = [
    at.write("a b/réads.fq", FASTQ),
    at.write("c/réads.fq", FASTQ),
    at.write("report.json", FASTA),
    new Blob([FASTA]).stream(),
  ];
  await normalize({ inputs, output: at("ré sultat") });
  assertEquals(list(at("ré sultat")), [
    "reads_4.fa",
    "report.3.json",
    "report.html",
    "report.json",
    "réads.2.fq",
    "réads.fq",
    "thresh_mqc.json",
  ]);
});

const SUITE = {
  example: [3, 75],
  tricky: [4, 144],
  zero_length: [5, 280],
  wrapping: [3, 410],
  longreads: [10, 3665],
  misc_: [4, 153],
  sanger_full: [2, 188],
  illumina_full: [2, 126],
  solexa_full: [2, 136],
};

Deno.test("the FASTQ format's own test files", { ignore: lacksPublicData }, async () => {
  const names = list(join(PUBLIC_DATA, "fastq-suite"));
  assert(names.length >= 34);
  for (const name of names) {
    const path = join(PUBLIC_DATA, "fastq-suite", name);
    const call = () => count({ inputs: [path], k: 21 });
    if (name.startsWith("error_")) {
      const { place } = await assertFails(call, "input", name, "record ", "line ");
      // A record has four lines, and the fault is in it or in the header after it.
      assert(
        place.line > 4 * (place.record - 1) && place.line <= 4 * place.record + 1,
        `${name}: ${place.line}`,
      );
    } else {
      const { fragments, bases } = await call();
      assertEquals(
        [fragments.in, bases.in],
        Object.entries(SUITE).find(([start]) => name.startsWith(start))[1],
        name,
      );
    }
  }
});
