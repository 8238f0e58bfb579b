// A gzip file is inflated once in a stream, and after that from checkpoints, on any thread.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { constants, gzipSync } from "node:zlib";
import { tunedCommand } from "../../bench/measure.ts";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { CheckpointWriter, rangesBetween } from "../../lib/input/compression/checkpoints.ts";
import { decode } from "../../lib/input/compression/gzip.ts";
import { Resumer } from "../../lib/input/compression/resume.ts";
import { Feed, feedBuffer, fillFrom } from "../../lib/input/files/feed.ts";
import { ExtentReader } from "../../lib/runtime/files/extents.ts";
import { check } from "../arbitraries.ts";
import {
  assertSameReads,
  bytes,
  folder,
  lacks,
  PAIR,
  readText,
  run,
  simulatePair,
  succeed,
} from "../helpers.ts";

const TEXT = bytes(readText(PAIR[0]));
/** Each gives blocks of another kind or size. */
const SETTINGS = [
  { memLevel: 1 },
  { memLevel: 4, level: 2 },
  { memLevel: 3, level: 9 },
  { memLevel: 2, strategy: constants.Z_FIXED },
  { memLevel: 5, strategy: constants.Z_HUFFMAN_ONLY },
  { level: 0 },
];

/** Inflates in pieces of any size, as the first pass does. Returns the text, and the checkpoints. */
async function firstPass(stored, path, chunkBytes, random) {
  using checkpoints = new CheckpointWriter(path, chunkBytes);
  let read = 0;
  const feed = new Feed((into) => {
    const piece = stored.subarray(read, read + Math.min(into.length, 1 + random.below(20_000)));
    into.set(piece);
    read += piece.length;
    return piece.length;
  }, feedBuffer());
  const source = decode(feed, { borrow: (make) => make(), witness: checkpoints });
  const text = new Uint8Array(TEXT.length + 1);
  const count = await fillFrom((into) => source(into.subarray(0, 1 + random.below(50_000))), text);
  return { text: text.subarray(0, count), written: checkpoints.written };
}

/** The text of each range, which is undefined if its bytes are not what they were. */
function secondPass(stored, written, chunkBytes) {
  using reader = new ExtentReader();
  using resumer = new Resumer();
  return [...rangesBetween(written, reader)].map((range) => {
    const own = Uint8Array.from(stored.subarray(range.offset, range.offset + range.bytes));
    const text = new Uint8Array(chunkBytes);
    if (resumer.inflate(range, own, text) === undefined) return undefined;
    return text.subarray(0, range.after.bytes - range.before.bytes);
  });
}

Deno.test("the ranges between checkpoints give the text, for any blocks and members", async () => {
  let mostRanges = 0;
  await check(60, {
    seed: fc.nat(),
    cuts: fc.array(fc.nat(TEXT.length), { maxLength: 4 }),
    setting: fc.constantFrom(...SETTINGS),
  }, async ({ seed, cuts, setting }) => {
    using at = folder();
    const random = new Random(seed);
    const ends = [...cuts.sort((a, b) => a - b), TEXT.length];
    const stored = Buffer.concat(ends.flatMap((end, member) => [
      gzipSync(TEXT.subarray(ends[member - 1] ?? 0, end), setting),
      Buffer.alloc(random.below(3)),
    ]));
    const chunkBytes = (setting.level === 0 ? 200_000 : 60_000) + random.below(30_000);
    const { text, written } = await firstPass(stored, at("checkpoints"), chunkBytes, random);
    assert(TEXT.equals(text));
    const texts = secondPass(stored, written, chunkBytes);
    assert(TEXT.equals(Buffer.concat(texts)));
    mostRanges = Math.max(mostRanges, texts.length);
  });
  assert(mostRanges >= 8, `${mostRanges}`);
});

Deno.test("a range that has changed gives no text", async () => {
  using at = folder();
  const stored = gzipSync(TEXT, SETTINGS[0]);
  const { written } = await firstPass(stored, at("checkpoints"), 40_000, new Random(1));
  stored[stored.length >> 1] ^= 4;
  assertEquals(secondPass(stored, written, 40_000).filter((text) => !text).length, 1);
});

Deno.test("there are no checkpoints where a block outgrows a chunk, or members are tiny", async () => {
  using at = folder();
  const tiny = Array.from(
    { length: TEXT.length / 1000 + 1 },
    (_, at) => TEXT.subarray(1000 * at, 1000 * at + 1000),
  );
  for (const stored of [gzipSync(TEXT), Buffer.concat(tiny.map((text) => gzipSync(text)))]) {
    const { text, written } = await firstPass(stored, at("checkpoints"), 20_000, new Random(1));
    assert(TEXT.equals(text));
    assertEquals(written, undefined);
  }
});

function mateFiles(at, change = (text) => text) {
  return PAIR.map((path, mate) =>
    at.write(`reads_${mate + 1}.fq.gz`, gzipSync(bytes(change(readText(path))), SETTINGS[0]))
  );
}

const RULE = { method: "thin", correct: true };
const TUNING = { bytesPerThread: 1, chunkBytes: 40_000 };

function runOn(at, mates, threads, onProgress) {
  const options = { inputs: [{ mates }], threads, output: at(`out${threads}`), onProgress };
  return normalizeAdapted({ ...options, ...RULE }, { tuning: TUNING });
}

Deno.test("many threads take scratch for checkpoints, and write the same bytes as few", async () => {
  using at = folder();
  const mates = mateFiles(at);
  const [few, many] = [await runOn(at, mates, 3), await runOn(at, mates, 4)];
  assertSameReads(at("out3"), at("out4"));
  assert(many.peak_scratch_bytes - few.peak_scratch_bytes > readText(PAIR[0]).length);
});

const OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"];

Deno.test("a run on a disk that is too small for checkpoints does without them", {
  ignore: lacks("unshare") || (await run([...OWN_MOUNTS, "true"])).code !== 0,
}, async () => {
  using at = folder();
  const texts = simulatePair(at, 20_000, 8000).map((path) => Deno.readFileSync(path));
  const mates = texts.map((text, mate) =>
    at.write(`reads_${mate + 1}.fq.gz`, gzipSync(text, SETTINGS[0]))
  );
  const diskBytes = 1.7 * (texts[0].length + texts[1].length);
  const ample = await runOn(at, mates, 4);
  assert(ample.peak_scratch_bytes > diskBytes);

  Deno.mkdirSync(at("disk"));
  const mount = `mount -t tmpfs -o size=${Math.floor(diskBytes)} none "$0" && exec "$@"`;
  const options = { inputs: [{ mates }], threads: 4, output: at("small"), scratch: at("disk") };
  const command = tunedCommand("tuned.ts", { ...options, ...RULE }, TUNING);
  await succeed([...OWN_MOUNTS, "sh", "-c", mount, at("disk"), ...command]);
  assertSameReads(at("out4"), at("small"));
});

Deno.test("a file with checkpoints that changes between the passes is an error", async () => {
  using at = folder();
  const changes = [
    () => mateFiles(at, (text) => text.replace("\n+\n", "\n+ \n")),
    ([path]) => Deno.writeFileSync(path, gzipSync("@x\nA\n+\nI\n"), { append: true }),
    ([path]) => Deno.writeFileSync(path, Deno.readFileSync(path).fill(7, 20_000, 20_004)),
  ];
  for (const change of changes) {
    const mates = mateFiles(at);
    const onProgress = ({ phase, fraction }) => phase === "count" && !fraction && change(mates);
    const fault = await runOn(at, mates, 4, onProgress).catch((error) => error);
    assertStringIncludes(String(fault), "changed while");
  }
});
