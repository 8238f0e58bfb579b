// What the host can call.
export { configure, loadedSum, spaceMinimizers } from "./settings.ts";
export { scan, scannedLines, scannedRecords, scannedTo, textBytes } from "./scan.ts";
export { faultByte, faultLine } from "./scan.ts";
export { pack, packedBases, packedDigest, packedKmers } from "./pack.ts";
export { hasEmptyFragment, highestQuality, lowestQuality, mostKmers } from "./pack.ts";
export { adopt, adoptedBytes } from "./adopt.ts";
export { gather } from "./gather.ts";
export { basesBeforeKmer, describeBatch, doubtsOffset, qualitySum, unpackRead } from "./packed.ts";
export { copyBytes, flushBuckets, openBuckets } from "./buckets.ts";
export { scatter } from "./scatter.ts";
export { countSuperKmers, expandMerged, openMerger, resetMerger } from "./merge.ts";
export { openTable, resetTable, sealTable, tableSize, useColumn } from "./table.ts";
export { copyKeys, countSpilled, emptyTable, findKeys, spillTable } from "./table.ts";
export { dumpTable } from "./dump.ts";
export { buildHash, fillCells, hashWords } from "./hash_build.ts";
export { openShard } from "./shard.ts";
export { probeShard } from "./probe.ts";
export { lookUpReads, openIndex } from "./lookup.ts";
export { hashBatch } from "./sketch_hash.ts";
export { finishNumbering, listSuperKmers, openNumbering, takeCounts } from "./number.ts";
export { openLeftovers } from "./leftovers.ts";
export { openPost, startPartition } from "./post.ts";
export { addStrips, markStrips, openDelivery, rankStrips, sortStrips } from "./deliver.ts";
export {
  addToBytes,
  compareCopied,
  compareCounters,
  openCounters,
  touchCounters,
  touchRead,
} from "./counters.ts";
export { listStrips, startStripList, writeSlots } from "./strips.ts";
export { closePage, groupChunk, nextPage, startGroup, startPages } from "./groups.ts";
