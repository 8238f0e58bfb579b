// From a route to its part of a loaded index. lib/index/load.ts fills these tables, which are in the instance's
// own memory. The sections that a part points to are in its partition's bank.
import { PART_ROW_WORDS, PARTITION_ROW_WORDS, RANGE_ROW_WORDS } from "../../layout.ts";
import { partOf, reduce } from "../hashes.ts";
import { highAt, lowAt } from "../superkmer/block.ts";
import { rangeOf } from "./divide.ts";

@unmanaged
export class Partition {
  firstRange: usize;
  ranges: u32;
  bank: u32;
}

@unmanaged
export class Range {
  firstPart: usize;
  /** More than one only if the range was split. */
  parts: u32;
}

@unmanaged
export class Part {
  firstSlot: u64;
  kmers: u32;
  keys: u32;
  hash: usize;
  hashEnd: usize;
  pointers: usize;
  pointerBits: u32;
  tigs: usize;
  tigBytes: u32;
}

let table: usize = 0;
let partitions: u32 = 0;
export let banks: u32 = 0;

export function openIndex(tableAt: usize, partitionCount: u32, bankCount: u32): void {
  table = tableAt;
  partitions = partitionCount;
  banks = bankCount;
}

export function partitionOf(route: u32): Partition {
  return changetype<Partition>(table + reduce(route, partitions) * PARTITION_ROW_WORDS * 4);
}

/** For the k-mer that starts there, on the index's strand. */
export function partWith(route: u32, bases: usize, start: u32): Part {
  const partition = partitionOf(route);
  const number = rangeOf(route, partitions, partition.ranges);
  const range = changetype<Range>(partition.firstRange + number * RANGE_ROW_WORDS * 4);
  if (range.parts == 1) return changetype<Part>(range.firstPart);
  const part = partOf(lowAt(bases, start), highAt(bases, start), range.parts);
  return changetype<Part>(range.firstPart + part * PART_ROW_WORDS * 4);
}
