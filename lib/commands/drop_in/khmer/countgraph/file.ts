// A countgraph's file, as khmer 2 and 3 have it. Numbers are little-endian, and gzip may lie over it all.
//
//   | "OXLI" | 1: version | 1: kind | 1: has large counts | 4: k | 1: tables | 8: cells in use in the first |
//   for each table: | 8: size | its cells |
//   | 8: large counts | for each: | 8: the k-mer's number | 2: its count |
import { Damage, decoderContext } from "../../../../input/compression/decoder.ts";
import { COMPRESSION_FORMATS } from "../../../../input/compression/formats.ts";
import {
  Feed,
  feedBuffer,
  fillFrom,
  hasBytesAt,
  littleEndian,
} from "../../../../input/files/feed.ts";
import { StoredBytes } from "../../../../input/files/stored_bytes.ts";
import { inputError, systemReason, ThreshError } from "../../../../runtime/errors.ts";
import { arraySpec } from "../../../../runtime/memory/arrays.ts";
import { Recycler } from "../../../../runtime/memory/recycler.ts";
import type { Run } from "../../../../runtime/run.ts";
import { newArray } from "../../../../runtime/threads/sweep.ts";
import { MIB } from "../../../../runtime/units.ts";
import { type Countgraph, MAX_CELL, MAX_K, MAX_TABLE_CELLS } from "./countgraph.ts";

export interface StoredGraph extends Countgraph {
  /** Of k-mers whose cells are all full, by their numbers. Undefined in a graph that keeps none. */
  largeCounts?: Map<bigint, number>;
}

interface Header {
  k: number;
  tables: number;
  hasLargeCounts: boolean;
}

const MAGIC = "OXLI";
const VERSION = 4;
const COUNTGRAPH = 1;
const OTHER_KINDS: Record<number, string> = {
  2: "a nodegraph, which has no counts",
  7: "a graph from --small-count, which khmer's own --loadgraph refuses too",
};
const [VERSION_AT, KIND_AT, LARGE_AT, K_AT, TABLES_AT, HEADER_BYTES] = [4, 5, 6, 7, 11, 20];
const NUMBER_BYTES = 8;
const LARGE_COUNT_BYTES = 10;
const MAX_LARGE_COUNT = 0xffff;
/** V8's limit on a Map, and what an entry takes there with room to grow. */
const MAX_LARGE_COUNTS = 2 ** 24 - 1;
const BYTES_PER_LARGE_COUNT = 120;
/** Signals are heard between pieces. */
const PIECE_BYTES = 4 * MIB;

export function newTable(run: Run, size: number): Promise<Uint8Array> {
  return newArray(run, run.resources, arraySpec(Uint8Array, size), "the countgraph");
}

function setLargeCount(run: Run, counts: Map<bigint, number>, kmer: bigint, count: number): void {
  if (counts.size === MAX_LARGE_COUNTS && !counts.has(kmer)) {
    throw new ThreshError(
      "memory",
      `Cannot hold more than ${MAX_LARGE_COUNTS} counts above 255 in a countgraph`,
    );
  }
  counts.set(kmer, Math.min(count, MAX_LARGE_COUNT));
  run.heap.budget.reserve("the countgraph's large counts", counts.size * BYTES_PER_LARGE_COUNT);
}

/** For a k-mer whose cells were full. */
export function addLargeCount(run: Run, counts: Map<bigint, number>, kmer: bigint): void {
  setLargeCount(run, counts, kmer, (counts.get(kmer) ?? MAX_CELL) + 1);
}

function* piecesOf(table: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < table.length; at += PIECE_BYTES) yield table.subarray(at, at + PIECE_BYTES);
}

function inUse(cells: Uint8Array): number {
  let used = 0;
  for (let at = 0; at < cells.length; at++) used += Number(cells[at] !== 0);
  return used;
}

/** Of the first table, from which khmer estimates how often counts are too high. */
export async function cellsInUse(run: Run, { tables }: Countgraph): Promise<number> {
  let used = 0;
  for (const piece of piecesOf(tables[0])) {
    used += inUse(piece);
    await run.breathe();
  }
  return used;
}

async function take(feed: Feed, bytes: number, what: string): Promise<Uint8Array> {
  if (await feed.has(bytes)) return feed.take(bytes);
  throw new Damage(`it is cut short in ${what}`);
}

async function takeHeader(feed: Feed): Promise<Header> {
  await feed.has(HEADER_BYTES);
  if (!hasBytesAt(feed.ahead, MAGIC)) throw new Damage("it is not a countgraph of khmer 2 or 3");
  const bytes = await take(feed, HEADER_BYTES, "its header");
  if (bytes[VERSION_AT] !== VERSION) {
    throw new Damage(`its format has version ${bytes[VERSION_AT]}, and only ${VERSION} is known`);
  }
  if (bytes[KIND_AT] !== COUNTGRAPH) {
    throw new Damage(
      `it is ${OTHER_KINDS[bytes[KIND_AT]] ?? "a file of khmer's, but no countgraph"}`,
    );
  }
  const [k, tables] = [littleEndian(bytes.subarray(K_AT, TABLES_AT)), bytes[TABLES_AT]];
  if (k < 1 || k > MAX_K || !tables || bytes[LARGE_AT] > 1) {
    throw new Damage("its header is damaged");
  }
  return { k, tables, hasLargeCounts: bytes[LARGE_AT] === 1 };
}

/** `mostBytes` is how much the file can hold. */
async function reading<T>(
  path: string,
  reserve: (bytes: number) => void,
  read: (feed: Feed, header: Header, mostBytes: number) => T | Promise<T>,
): Promise<T> {
  using resources = new DisposableStack();
  try {
    const { isFile, size } = Deno.statSync(path);
    if (!isFile) throw new Damage("a countgraph must be a regular file");
    const context = decoderContext(resources.use(new Recycler()), resources, reserve);
    const stored = new Feed(resources.use(new StoredBytes(path)).read, feedBuffer());
    await stored.has(MAGIC.length);
    const format = COMPRESSION_FORMATS.find(({ matches }) => matches(stored.ahead));
    const feed = format
      ? new Feed((await format.load()).decode(stored, context), feedBuffer())
      : stored;
    return await read(feed, await takeHeader(feed), format ? MAX_TABLE_CELLS : size);
  } catch (error) {
    // An abort's reason may be anything.
    if (error instanceof ThreshError || !(error instanceof Error)) throw error;
    throw inputError({ file: path }, systemReason(error));
  }
}

export function kOfGraph(path: string): Promise<number> {
  return reading(path, () => {}, (_, { k }) => k);
}

/** The large counts are only checked, unless they are to be saved again. */
export function loadGraph(run: Run, path: string, keepsLargeCounts: boolean): Promise<StoredGraph> {
  const reserve = (bytes: number): void =>
    run.heap.budget.reserve("the countgraph's decoder", bytes);
  return reading(path, reserve, async (feed, header, mostBytes) => {
    const graph: StoredGraph = { k: header.k, tables: [] };
    while (graph.tables.length < header.tables) {
      const name = `table ${graph.tables.length + 1}`;
      const size = littleEndian(await take(feed, NUMBER_BYTES, name));
      if (!size || size > Math.min(mostBytes, MAX_TABLE_CELLS)) {
        throw new Damage(`it is cut short or damaged: ${name} cannot have ${size} cells`);
      }
      graph.tables.push(await newTable(run, size));
      for (const piece of piecesOf(graph.tables.at(-1)!)) {
        if (await fillFrom(feed.read, piece) < piece.length) {
          throw new Damage(`it is cut short in ${name}`);
        }
        await run.breathe();
      }
    }
    if (header.hasLargeCounts && keepsLargeCounts) graph.largeCounts = new Map();
    const what = "its large counts";
    for (let left = littleEndian(await take(feed, NUMBER_BYTES, what)); left; left--) {
      const { buffer, byteOffset } = await take(feed, LARGE_COUNT_BYTES, what);
      const entry = new DataView(buffer, byteOffset);
      const [kmer, count] = [entry.getBigUint64(0, true), entry.getUint16(NUMBER_BYTES, true)];
      if (graph.largeCounts) setLargeCount(run, graph.largeCounts, kmer, count);
    }
    if (await feed.has(1)) throw new Damage("it is damaged: there are bytes after its end");
    return graph;
  });
}

function numberBytes(value: number | bigint): Uint8Array {
  const bytes = new Uint8Array(NUMBER_BYTES);
  new DataView(bytes.buffer).setBigUint64(0, BigInt(value), true);
  return bytes;
}

export function* graphBytes(
  { k, tables, largeCounts }: StoredGraph,
  cellsInUse: number,
): Generator<Uint8Array> {
  const header = new Uint8Array(HEADER_BYTES);
  header.set(new TextEncoder().encode(MAGIC));
  header.set([VERSION, COUNTGRAPH, Number(largeCounts !== undefined), k], VERSION_AT);
  header.set([tables.length, ...numberBytes(cellsInUse)], TABLES_AT);
  yield header;
  for (const table of tables) {
    yield numberBytes(table.length);
    yield* piecesOf(table);
  }
  const entries = new DataView(new ArrayBuffer(LARGE_COUNT_BYTES * (largeCounts?.size ?? 0)));
  let at = 0;
  for (const [kmer, count] of largeCounts ?? []) {
    entries.setBigUint64(at, kmer, true);
    entries.setUint16(at + NUMBER_BYTES, count, true);
    at += LARGE_COUNT_BYTES;
  }
  yield numberBytes(largeCounts?.size ?? 0);
  yield new Uint8Array(entries.buffer);
}
