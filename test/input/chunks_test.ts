// However a file is cut into chunks, and whichever threads take them, it reads as in one stream.
import { assert, assertEquals, assertRejects } from "@std/assert";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { openRun } from "../../lib/api/session.ts";
import { kernelSetup, loadKernels } from "../../lib/kmer/kernels.ts";
import { bytesIn } from "../../lib/runtime/memory/bank.ts";
import { sideBySide } from "../../lib/runtime/threads/side_by_side.ts";
import { ThreshError } from "../../mod.ts";
import { check, randomInputs, writeInputs } from "../arbitraries.ts";
import { bgzf, bytes, fasta, fastq, folder, list, PAIR, parseFastq, readText } from "../helpers.ts";

const IN_ONE_STREAM = { threads: 1, chunkBytes: Infinity };

async function resultOf(at, options, { threads, ...tuning }) {
  try {
    const { fragments, kmers, warnings, files } = await normalizeAdapted(
      { ...options, threads, output: at("out"), force: true },
      { tuning: { bytesPerThread: 1, batchBytes: 3000, partitions: 4, ...tuning } },
    );
    return {
      fragments,
      kmers,
      warnings,
      files,
      stored: files.map(({ output }) => Deno.readFileSync(output).toBase64()),
    };
  } catch (error) {
    if (!(error instanceof ThreshError)) throw error;
    return error.message;
  }
}

/** Wrapped qualities hold lines that look like whole records, to mislead a guess. */
function misleadingReads(random) {
  return Array.from({ length: 60 }, (_, number) => {
    const bases = new TextDecoder().decode(random.bases(8 * (1 + random.below(12))));
    const lines = ["@r123456", "ACGTACGT", "+r123456", "IIIIIIII"];
    const qualities = bases.match(/.{8}/g).map((_, line) => lines[line % 4]).join("");
    return { name: `r${number} @a >b`, bases, qualities };
  });
}

const wrap = (text) => text.match(/.{1,8}/g).join("\n");
const FORMS = [
  fastq,
  (reads) => fastq(reads).replaceAll("\n", "\r\n"),
  (reads) => fastq(reads).replaceAll("\n", "\r"),
  (reads) =>
    reads.map((read) => `@${read.name}\n${wrap(read.bases)}\n+\n${wrap(read.qualities)}\n\n`).join(
      "",
    ),
  fasta,
  (reads) => reads.map(({ name, bases }) => `>${name}\n;note\n${wrap(bases)}`).join("\n"),
];
const PACKINGS = [
  (data) => data,
  (data) => gzipSync(data),
  (data) => zstdCompressSync(data),
  (data) => bgzf(data, 500),
  (data) =>
    Buffer.concat([
      bgzf(data.subarray(0, 2000), 300),
      gzipSync(data.subarray(2000)),
      Buffer.alloc(9),
    ]),
];

Deno.test("any form and packing gives the same bytes in chunks, and a bad letter the same message", () =>
  check(90, {
    seed: fc.nat(),
    form: fc.nat(FORMS.length - 1),
    packing: fc.nat(PACKINGS.length - 1),
    chunkBytes: fc.constantFrom(90, 400, 1500),
    threads: fc.constantFrom(1, 1, 1, 1, 3),
    isBroken: fc.boolean(),
  }, async ({ seed, form, packing, isBroken, ...machine }) => {
    using at = folder();
    const random = new Random(seed);
    const reads = misleadingReads(random);
    const broken = random.below(reads.length);
    if (isBroken) reads[broken].bases = `${reads[broken].bases.slice(1)}#`;
    const options = {
      k: 5,
      inputs: [at.write("in", PACKINGS[packing](bytes(FORMS[form](reads))))],
    };
    const expected = await resultOf(at, options, IN_ONE_STREAM);
    if (isBroken) assert(expected.includes(`record ${broken + 1}, line`), expected);
    else assertEquals(expected.fragments.in, reads.length);
    assertEquals(await resultOf(at, options, machine), expected);
  }));

Deno.test("damaged compression gives one message at any number of threads", () =>
  check(
    12,
    { seed: fc.nat(), packing: fc.integer({ min: 1, max: 4 }), isCut: fc.boolean() },
    async ({ seed, packing, isCut }) => {
      using at = folder();
      const random = new Random(seed);
      const data = PACKINGS[packing](bytes(fastq(misleadingReads(random))));
      const place = 20 + random.below(data.length - 60);
      const inputs = [
        at.write("in", isCut ? data.subarray(0, place) : data.with(place, data[place] ^ 0x10)),
      ];
      const onOne = await resultOf(at, { k: 5, inputs }, { threads: 1, chunkBytes: 700 });
      if (isCut) assert(onOne.includes("cut short"), onOne);
      assertEquals(await resultOf(at, { k: 5, inputs }, { threads: 4, chunkBytes: 700 }), onOne);
    },
  ));

const MANY = { threads: 13, chunkBytes: 1000, sifts: true };

Deno.test("inputs that are read side by side give the result of one thread", () =>
  check(
    3,
    { seed: fc.nat(), method: fc.constantFrom("cover", "winnow") },
    async ({ seed, method }) => {
      using at = folder();
      const inputs = [
        { mates: PAIR },
        ...writeInputs(at, [seed, seed + 1].flatMap((seed) => randomInputs(seed, 21))),
        PAIR[0],
      ];
      assertEquals(
        await resultOf(at, { inputs, method }, MANY),
        await resultOf(at, { inputs, method }, IN_ONE_STREAM),
      );
    },
  ));

Deno.test("of several damaged inputs the first is named, though a later one fails sooner", async () => {
  using at = folder();
  const reads = fastq(parseFastq(readText(PAIR[0])));
  const inputs = [
    at.write("late.gz", gzipSync(`${reads}@x\n#\n`)),
    at.write("soon", `${reads.slice(0, reads.indexOf("\n@", 2e5) + 1)}@x\n#\n`),
  ];
  const message = await resultOf(at, { inputs }, MANY);
  assert(message.includes("late.gz: record"), message);
  assertEquals(list(at()), ["late.gz", "soon"]);
});

for (const [name, pack] of [["plain", 0], ["gzip", 1], ["BGZF", 3]]) {
  Deno.test(`a ${name} file in chunks that changes between the passes is an error`, async () => {
    using at = folder();
    const text = fastq(misleadingReads(new Random(1)));
    const write = (text) => at.write("in", PACKINGS[pack](bytes(text)));
    const changes = [text.replace("r30", "r31"), text + text.slice(0, text.indexOf("@r1 "))];
    for (const changed of changes) {
      const onProgress = ({ phase }) => phase === "count" && write(changed);
      const message = await resultOf(at, { k: 5, inputs: [write(text)], onProgress }, {
        threads: 2,
        chunkBytes: 700,
      });
      assert(message.includes("changed while"), message);
    }
  });
}

Deno.test("the searches for lines find what a string's do, and nothing outside their text", async () => {
  using run = openRun({ memory: "256M", threads: 1 }, { inputBytes: 0 });
  const kernels = loadKernels(kernelSetup(run.heap, run.resources, { k: 22, stranded: false }));
  const room = bytesIn(run.heap.allocate(1000, "a test"));
  const around = "\n@".repeat(16);
  const words = fc.array(fc.constantFrom("\n", "\r", "@", "A", "A".repeat(7), "A".repeat(33)));
  await check(1000, { words }, ({ words }) => {
    const text = words.join("");
    room.set(bytes(around + text + around));
    const from = room.byteOffset + around.length;
    const end = from + text.length;
    const wholeLines = text.replace(/\r$/, "").replace(/[^\r\n]+$/, "");
    assertEquals(kernels.endOfWholeLines(from, end) - from, wholeLines.length);
    assertEquals(
      kernels.nextMarkedLine(from, end, bytes("@")[0]) - from,
      text.indexOf("\n@") + 1 || text.length,
    );
  });
});

Deno.test("sideBySide keeps each source's order, and has no more open than it may", async () => {
  let open = 0;
  let mostOpen = 0;
  const source = (name, count, fails) =>
    async function* () {
      mostOpen = Math.max(mostOpen, ++open);
      for (let item = 0; item < count; item++) yield `${name}${item}`;
      open--;
      if (fails) throw new Error(name);
    };
  const items = await Array.fromAsync(
    sideBySide([source("a", 5), source("b", 2), source("c", 3)], 2),
  );
  assertEquals([mostOpen, items.slice(0, 2)], [2, ["a0", "b0"]]);
  assertEquals(items.toSorted((a, b) => a[0].localeCompare(b[0])).join(""), "a0a1a2a3a4b0b1c0c1c2");
  await assertRejects(
    () => Array.fromAsync(sideBySide([source("a", 9, true), source("b", 1, true)], 2)),
    Error,
    "a",
  );
});
