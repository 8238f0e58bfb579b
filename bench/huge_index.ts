// deno task bench:huge
//
// Builds, saves and queries an index of more than 2^32 k-mers and more than 4 GiB. It needs 12 GB of
// memory and 40 GB of disk, and fails if an answer is wrong.
import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { countTuned } from "../lib/api/count.ts";
import { draw } from "../lib/normalize/rules/random.ts";
import { formatBytes, formatCount } from "../lib/runtime/units.ts";
import { openIndex } from "../mod.ts";
import { workFolder } from "./measure.ts";

/** The longer the k-mers, the more of them share a tig, and the less memory this takes. */
const K = 63;
const READS = 440_000;
const READ_BASES = 10_000;
const BASES_PER_DRAW = 16;
/** Every 1000th read is given twice. */
const copiesOf = (read: number): number => read % 1000 ? 1 : 2;

const FOUR_LETTERS = Uint32Array.from({ length: 256 }, (_, codes) => {
  return [0, 1, 2, 3].reduce(
    (word, at) => word | "ACGT".charCodeAt(codes >> 2 * at & 3) << 8 * at,
    0,
  );
});

function basesOf(read: number): Uint8Array {
  const words = new Uint32Array(READ_BASES / 4);
  for (let at = 0; at < words.length; at += 4) {
    const codes = draw(1, (read * READ_BASES + at * 4) / BASES_PER_DRAW) * 2 ** 32;
    for (let byte = 0; byte < 4; byte++) words[at + byte] = FOUR_LETTERS[codes >>> 8 * byte & 255];
  }
  return new Uint8Array(words.buffer);
}

function* fasta(): Generator<Uint8Array> {
  const header = new TextEncoder().encode("\n>r\n");
  for (let read = 0; read < READS; read++) {
    for (let copy = 0; copy < copiesOf(read); copy++) yield* [header, basesOf(read)];
  }
}

using work = workFolder();
const output = join(work.path, "index");
const inputs = [ReadableStream.from(fasta())];
const { kmers, index_bytes } = await countTuned({ inputs, k: K, output }, { partitions: 4096 });
assert(kmers.distinct > 2 ** 32 && index_bytes! > 2 ** 32);

using index = await openIndex(output);
let asked = 0;
let higher = 0;
for (let read = 0; read < READS; read += 500) {
  for (const abundance of index.abundances(new TextDecoder().decode(basesOf(read)))) {
    assert(abundance >= copiesOf(read), `read ${read}`);
    asked++;
    higher += Number(abundance > copiesOf(read));
  }
}
// A few dozen of so many random k-mers occur twice by chance, and one may be among those asked.
assert(higher <= 2, `${higher} k-mers are too abundant`);
assertEquals(index.distinct, kmers.distinct);
console.log(
  `${formatCount(kmers.distinct)} k-mers in ${formatBytes(index_bytes!)}; ${
    formatCount(asked)
  } looked up, ${higher} above their read's copies`,
);
