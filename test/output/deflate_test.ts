// The kernel that compresses reads, against zlib.
import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Buffer } from "node:buffer";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { Random } from "../../bench/simulate.ts";
import { loadKernels, setupIn } from "../../lib/kmer/kernels.ts";
import { BANK_BYTES, newMemory } from "../../lib/runtime/memory/memories.ts";
import { check } from "../arbitraries.ts";
import { bytes, fasta, PAIR, parseFastq, randomBases, readText } from "../helpers.ts";

const [TEXT_AT, OUTPUT_AT] = [2 ** 20, 2 ** 21];
const MOST_BYTES = 65_535;
const memory = newMemory(BANK_BYTES);
const heap = new Uint8Array(memory.buffer);
const kernels = loadKernels(setupIn({ memory, address: 1024 }, { k: 22, stranded: false }));
const READS = readText(PAIR[0]);

/** `around` fills the memory on both sides of the text. */
function deflated(text, around = 0) {
  heap.fill(around, TEXT_AT - 1000, TEXT_AT + text.length + 1000).set(text, TEXT_AT);
  return Buffer.from(
    heap.slice(OUTPUT_AT, OUTPUT_AT + kernels.deflate(OUTPUT_AT, TEXT_AT, text.length)),
  );
}

/** Each makes a piece of about so many bytes, which may follow `before`. */
const PIECES = [
  (random, length) => bytes(READS.substr(random.below(100_000), length)),
  (random, length) => random.bases(length),
  (random, length) => Buffer.alloc(length, "F\n@Aa"[random.below(5)]),
  (random, length) => Uint8Array.from({ length }, () => random.below(256)),
  // Each byte is half as common as the last, which asks for the longest codes.
  (random, length) => Uint8Array.from({ length }, () => Math.clz32(random.below(2 ** 31))),
  (random, length) => bytes(`\n@${Array.from({ length }, () => random.below(4)).join("")}`),
  (random, length, before) => before.subarray(random.below(before.length + 1)).subarray(0, length),
];

Deno.test("any bytes come back from zlib, whatever lies around them", () =>
  check(400, {
    seed: fc.nat(),
    kinds: fc.array(fc.nat(PIECES.length - 1), { minLength: 1, maxLength: 12 }),
  }, ({ seed, kinds }) => {
    const random = new Random(seed);
    const text = kinds.reduce((before, kind) => {
      const length = 1 + random.below(2 ** random.below(18));
      return Buffer.concat([before, PIECES[kind](random, length, before)]);
    }, Buffer.from("@")).subarray(0, MOST_BYTES);
    const stored = deflated(text);
    assert(text.equals(inflateRawSync(stored)));
    assert(stored.length <= text.length + 5);
    for (const around of [text.at(-1), 10, 67]) assert(stored.equals(deflated(text, around)));
  }));

Deno.test("a stretch is found again up to the farthest distance, and no further", () => {
  const stretch = randomBases(2000);
  const sizes = [32_768, 32_769].map((distance) => {
    const text = bytes(stretch.padEnd(distance, "F") + stretch);
    assertEquals(inflateRawSync(deflated(text)), text);
    return deflated(text).length;
  });
  assert(sizes[0] < 0.7 * sizes[1], `${sizes}`);
});

Deno.test("reads come out no larger than at zlib's level 2, and copies of reads far smaller", () => {
  const reads = parseFastq(READS);
  const blockOf = (text) => bytes(text).subarray(0, MOST_BYTES);
  for (const text of [READS, fasta(reads)].map(blockOf)) {
    assert(deflated(text).length <= deflateRawSync(text, { level: 2 }).length);
  }
  const copies = reads.map((read, at) => ({ ...read, bases: reads[at % 20].bases }));
  assert(deflated(blockOf(fasta(copies))).length < deflated(blockOf(fasta(reads))).length / 2);
});
