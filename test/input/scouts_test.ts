// With many threads, a gzip file gets its checkpoints before it is read at all.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { constants, crc32, gzipSync } from "node:zlib";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { openRun } from "../../lib/api/session.ts";
import { scoutJob } from "../../lib/input/chunks/scout_job.ts";
import { scoutCheckpoints } from "../../lib/input/chunks/scouts.ts";
import { rangesBetween } from "../../lib/input/compression/checkpoints.ts";
import { Resumer } from "../../lib/input/compression/resume.ts";
import { joinCrc32 } from "../../lib/runtime/crc32_join.ts";
import { ExtentReader } from "../../lib/runtime/files/extents.ts";
import { check } from "../arbitraries.ts";
import { bgzf, bytes, folder, PAIR, readText } from "../helpers.ts";

/** Some names have bytes above 127, which no made-up window may be taken for. */
const TEXT = bytes(PAIR.map(readText).join("").replaceAll("@s0.1", "@\xff\x80s0.1"));
const CHUNK_BYTES = 12_000;
const SMALL_BLOCKS = { memLevel: 2 };

/** The text by the scouts' checkpoints, or undefined if they give up. */
async function scoutedText(at, stored) {
  const file = { path: at.write("in.gz", stored), bytes: stored.length };
  const tuning = { chunkBytes: CHUNK_BYTES };
  using run = openRun({ threads: 1, scratch: at() }, { inputBytes: 0 }, tuning);
  const scouting = run.pool.open(scoutJob, () => run.heap.memory);
  const checkpoints = await scoutCheckpoints({ run, scouting, width: 1 }, file);
  if (!checkpoints) return undefined;
  using reader = new ExtentReader();
  using resumer = new Resumer();
  return Buffer.concat([...rangesBetween(checkpoints, reader)].map((range) => {
    const text = new Uint8Array(range.after.bytes - range.before.bytes);
    resumer.inflate(range, stored.subarray(range.offset, range.offset + range.bytes), text);
    return text;
  }));
}

Deno.test("two checksums join to that of both texts", () =>
  check(
    100,
    { first: fc.uint8Array({ minLength: 1 }), bytes: fc.integer({ min: 1, max: 70_000 }) },
    ({ first, bytes }) => {
      const second = TEXT.subarray(0, bytes);
      assertEquals(
        joinCrc32(crc32(first), crc32(second), bytes),
        crc32(Buffer.concat([first, second])),
      );
    },
  ));

Deno.test("the scouts' checkpoints give the text, for any members", async () => {
  let found = 0;
  await check(25, {
    cuts: fc.array(fc.nat(TEXT.length), { maxLength: 4 }),
    level: fc.integer({ min: 2, max: 9 }),
    memLevel: fc.constantFrom(1, 2),
    padding: fc.nat(3),
  }, async ({ cuts, padding, ...setting }) => {
    using at = folder();
    const ends = [...cuts.sort((a, b) => a - b), TEXT.length];
    const stored = Buffer.concat(ends.flatMap((end, member) => [
      gzipSync(TEXT.subarray(ends[member - 1] ?? 0, end), setting),
      Buffer.alloc(padding),
    ]));
    const text = await scoutedText(at, stored);
    assert(!text || TEXT.equals(text));
    found += Number(text !== undefined);
  });
  assert(found >= 15, `${found}`);
});

Deno.test("scouts give up on a file that is unusual, cut short or of the wrong length", async () => {
  using at = folder();
  const sound = gzipSync(TEXT, SMALL_BLOCKS);
  assert(TEXT.equals(await scoutedText(at, sound)));
  const files = [
    gzipSync(TEXT),
    gzipSync(TEXT, { level: 0 }),
    gzipSync(TEXT, { ...SMALL_BLOCKS, strategy: constants.Z_FIXED }),
    bgzf(TEXT),
    sound.subarray(0, -100),
    Buffer.concat([sound, bytes("junk")]),
    Buffer.from(sound).fill(1, sound.length - 1),
  ];
  for (const stored of files) assertEquals(await scoutedText(at, stored), undefined);
});

/** Returns the kept reads and whether the first pass had checkpoints from its start, or else the fault. */
async function resultOf(at, stored, threads) {
  let isScouted;
  const onProgress = ({ fraction }) => {
    if (!fraction) return;
    const [{ name }] = Deno.readDirSync(at("scratch"));
    const files = [...Deno.readDirSync(at(`scratch/${name}`))].filter((own) =>
      /^gzip/.test(own.name)
    );
    isScouted ??= files.some((own) =>
      Deno.statSync(at(`scratch/${name}/${own.name}`)).size > TEXT.length
    );
  };
  const inputs = [{ single: at.write("in.fq.gz", stored) }];
  const options = { inputs, threads, scratch: at("scratch"), output: at("out"), force: true };
  try {
    const tuning = { bytesPerThread: 1, chunkBytes: CHUNK_BYTES, batchBytes: 4000 };
    await normalizeAdapted({ ...options, onProgress }, { tuning });
    return { isScouted, kept: Deno.readFileSync(at("out/in.fq.gz")).toBase64() };
  } catch ({ message }) {
    return message;
  }
}

Deno.test("a run with scouts writes the same bytes, and finds a wrong checksum", async () => {
  using at = folder();
  const stored = gzipSync(TEXT, SMALL_BLOCKS);
  const few = await resultOf(at, stored, 2);
  assertEquals(await resultOf(at, stored, 12), { isScouted: true, kept: few.kept });
  stored[stored.length - 8] ^= 1;
  assertStringIncludes(
    await resultOf(at, stored, 12),
    "in.fq.gz: the gzip data is damaged (wrong checksum)",
  );
});

Deno.test("with scouts, no flipped bit passes", async () => {
  using at = folder();
  const random = new Random(1);
  for (let turn = 0; turn < 4; turn++) {
    const stored = gzipSync(TEXT, SMALL_BLOCKS);
    stored[100 + random.below(stored.length - 200)] ^= 1 << random.below(8);
    assertStringIncludes(await resultOf(at, stored, 12), "Cannot read");
  }
});
