// khmer's flags for a countgraph that is loaded or saved.
import { MAX_CELL, MAX_K, MAX_TABLE_CELLS, tableSizes } from "./countgraph/countgraph.ts";
import { kOfGraph } from "./countgraph/file.ts";
import { GraphRun } from "./countgraph/with_graph.ts";
import { usageError } from "../../../runtime/errors.ts";
import type { Given, Note } from "../drop_in.ts";

const SIZE_FLAGS = ["-M", "-x", "-N", "-U", "--fp-rate"];
const MAX_TABLES = 255;
const USUAL_CELLS = 1e6;

/** Units are powers of 1,000. */
function memoryOf(given: Given): number {
  const [, digits, unit] = /^(.*?)([kmgt]?)$/is.exec(given.required("-M"))!;
  const bytes = Number(digits) * 1000 ** " kmgt".indexOf(unit.toLowerCase() || " ");
  if (bytes > 0) return bytes;
  throw usageError(`Cannot use -M "${given.get("-M")}": it must be a size such as 1e9 or 8G`);
}

/** What khmer gives so many k-mers, with the best number of tables for the rate. */
function memoryForKmers(kmers: number, rate: number): number {
  const tables = Math.max(1, Math.floor(-Math.log2(rate)));
  return tables * Math.floor(-kmers / Math.log(1 - rate ** (1 / tables)));
}

function cellsPerTable(given: Given, tables: number): number {
  if (given.has("-M") && given.has("-x")) throw usageError("Cannot use -M together with -x");
  if (given.has("-M")) return memoryOf(given) / tables;
  const cells = given.number("-x", USUAL_CELLS);
  if (!given.number("-U", 0)) return cells;
  const fitting = Math.max(
    USUAL_CELLS,
    memoryForKmers(given.number("-U"), given.number("--fp-rate", 0.1)),
  );
  return Math.max(given.has("-x") ? cells : 0, fitting / tables);
}

function sizesOf(given: Given): number[] {
  const tables = given.number("-N", 4);
  if (!Number.isInteger(tables) || tables < 1 || tables > MAX_TABLES) {
    throw usageError(`Cannot use -N ${tables}: it must be from 1 to ${MAX_TABLES}`);
  }
  const cells = Math.floor(cellsPerTable(given, tables));
  const sizes = cells <= MAX_TABLE_CELLS ? tableSizes(cells, tables) : [];
  if (sizes.length === tables) return sizes;
  throw usageError(
    `Cannot make a countgraph with ${tables} tables of ${cells} cells; change -M, -x or -U`,
  );
}

/** Undefined if there is no countgraph. `k` is the one that the flags give. */
export async function graphRunOf(
  given: Given,
  k: number,
  depth: number,
  note: Note,
): Promise<GraphRun | undefined> {
  const [loaded, isSaved] = [given.get("-l"), given.has("-s")];
  const why = loaded
    ? "a loaded countgraph keeps its size"
    : "counts are exact and need no table size";
  for (const flag of loaded || !isSaved ? SIZE_FLAGS : []) {
    if (given.has(flag)) note(`${flag} has no effect: ${why}`);
  }
  if (loaded === undefined && !isSaved) return undefined;
  if (depth > MAX_CELL) {
    throw usageError(`Cannot use -C ${depth} with a countgraph: it counts to ${MAX_CELL}`);
  }
  if (loaded === undefined) {
    if (k > MAX_K) {
      throw usageError(`Cannot use -k ${k} with a countgraph: its k is at most ${MAX_K}`);
    }
    return new GraphRun({ k, start: sizesOf(given), isSaved });
  }
  const own = await kOfGraph(loaded);
  if (own !== k && given.has("-k")) note(`-k has no effect: ${loaded} has k = ${own}`);
  return new GraphRun({ k: own, start: loaded, isSaved });
}
