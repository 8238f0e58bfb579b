// What the host can call. ../kernels.ts has the same list with its types.
export { configure, loadedSum } from "./settings.ts";
export {
  faultByte,
  faultLine,
  scan,
  scannedLines,
  scannedRecords,
  scannedTo,
  textBytes,
} from "./scan.ts";
export {
  hasEmptyFragment,
  highestQuality,
  lowestQuality,
  mostKmers,
  pack,
  packedBases,
  packedDigest,
  packedKmers,
} from "./pack.ts";
export { adopt, adoptedTo } from "./adopt.ts";
export { gather } from "./gather.ts";
export { basesBeforeKmer, describeBatch, doubtsOffset, qualitySum, unpackRead } from "./packed.ts";
export { openBuckets } from "./buckets.ts";
export { scatter } from "./scatter.ts";
export { countSuperKmers, expandMerged, openMerger, resetMerger } from "./merge.ts";
export {
  countSpilled,
  openTable,
  resetTable,
  sealTable,
  spillTable,
  tableSize,
  useColumn,
} from "./table.ts";
export { dumpTable } from "./dump.ts";
export { buildHash, fillCells, hashWords } from "./hash_build.ts";
export { openShard } from "./shard.ts";
export { probeShard } from "./probe.ts";
export { lookUpEntries, lookUpReads, openIndex } from "./lookup.ts";
export { hashBatch } from "./sketch_hash.ts";
export { finishSifting, siftSuperKmers, startSifting } from "./sift.ts";
export { findEntries } from "./join.ts";
export { closePage, groupChunk, nextPage, startGroup, startPages } from "./groups.ts";
