import { assert, assertEquals } from "@std/assert";
import { Random } from "../../bench/simulate.ts";
import { openRun } from "../../lib/api/session.ts";
import {
  keyList,
  keyWords,
  KmerMap,
  mapShape,
  mapSpecs,
  NOT_FOUND,
  placeBuckets,
} from "../../lib/index/kmer_map.ts";

function listOf(k, keys) {
  const list = keyList(keyWords(k), keys.length);
  list.words.set(
    keys.flatMap((key) =>
      Array.from(
        { length: list.stride },
        (_, word) => Number(BigInt.asIntN(32, key >> BigInt(32 * word))),
      )
    ),
  );
  return { ...list, count: keys.length };
}

/** `unused` entries in each bucket stand for other keys. */
async function mapOf(shape, keys, unused = 0) {
  using run = openRun({ threads: 1 }, { inputBytes: 0 }, { sliceItems: 2 ** 16 });
  const [starts, entries] = Object.values(mapSpecs(shape))
    .map(({ to }) => new Uint32Array(new SharedArrayBuffer(4 * to)));
  const shared = { ...shape, starts: starts.fill(unused, 0, -1), entries };
  const [map, list] = [new KmerMap(shared), listOf(shape.k, keys)];
  map.announce(list);
  await placeBuckets(run, shared);
  map.add(list, Uint16Array.from(keys, (_, at) => at % 1024));
  return (key) => {
    const asked = listOf(shape.k, [key]);
    map.prepare(asked);
    const entry = map.entryOf(asked, 0);
    return entry === NOT_FOUND ? undefined : { entry, value: map.valueOf(entry) };
  };
}

function randomKeys(k, count) {
  const random = new Random(k);
  const key = () =>
    Array.from({ length: k }).reduce((bits) => bits << 2n | BigInt(random.below(4)), 0n);
  return [...new Set(Array.from({ length: count }, key))];
}

Deno.test("a map has its keys, and none that differs by a bit, whether or not a word is folded away", async () => {
  for (const k of [5, 11, 16, 17, 21, 22, 32, 33, 37, 48, 49, 63]) {
    const keys = randomKeys(k, 300);
    const values = new Map(keys.map((key, at) => [key, at]));
    for (const bucketBits of [mapShape(k, keys.length).bucketBits, Math.min(2 * k, 20)]) {
      const find = await mapOf({ k, keys: keys.length, bucketBits }, keys);
      for (const key of keys) assertEquals(find(key).value, values.get(key));
      for (const key of keys.slice(0, 40)) {
        for (let bit = 0n; bit < 2 * k; bit++) {
          assertEquals(find(key ^ 1n << bit)?.value, values.get(key ^ 1n << bit));
        }
      }
    }
  }
});

Deno.test("a map's entries pass 2^32", async () => {
  // An unused entry is 0, so no key may be.
  const keys = randomKeys(15, 200).map((key) => key | 1n << 29n);
  const find = await mapOf({ k: 15, keys: 5 * 2 ** 30, bucketBits: 22 }, keys, 1280);
  assertEquals(keys.map((key) => find(key).value), [...keys.keys()]);
  assert(keys.some((key) => find(key).entry > 2 ** 32));
});
