// What the host can call.
export { configure, loadedSum, spaceMinimizers } from "./settings.ts";
export { scan, scannedLines, scannedRecords, scannedTo, textBytes } from "./text/scan.ts";
export { faultByte, faultLine } from "./text/scan.ts";
export { endOfWholeLines, nextMarkedLine } from "./text/lines.ts";
export { pack, packedBases, packedDigest, packedKmers } from "./text/pack.ts";
export { hasEmptyFragment, mostKmers } from "./text/pack.ts";
export { exceeds64, findOffsetSigns, firstHighRow, firstLowRow } from "./text/offsets.ts";
export { highReads, lowReads, wideReads } from "./text/offsets.ts";
export { adopt, adoptedBytes } from "./text/adopt.ts";
export { gather } from "./text/gather.ts";
export {
  basesBeforeKmer,
  describeBatch,
  doubtsOffset,
  qualitySum,
  unpackRead,
} from "./text/packed.ts";
export { basesOffset, gradesOffset } from "./text/packed.ts";
export { copyBytes, flushBuckets, openBuckets } from "./superkmer/buckets.ts";
export { scatter } from "./superkmer/scatter.ts";
export { countSuperKmers, expandMerged, openMerger, resetMerger } from "./count/merge.ts";
export { openTable, resetTable, sealTable, tableSize, useColumn } from "./count/table.ts";
export {
  copyKeys,
  countSpilled,
  emptyTable,
  findKeys,
  spillAgain,
  spillTable,
} from "./count/table.ts";
export { dumpTable } from "./count/dump.ts";
export { buildHash, fillCells, hashWords } from "./index/hash_build.ts";
export { openShard } from "./index/shard.ts";
export { probeShard } from "./index/probe.ts";
export { lookUpReads, openIndex } from "./index/lookup.ts";
export { hashBatch } from "./superkmer/sketch_hash.ts";
export { finishNumbering, listSuperKmers, openNumbering, takeCounts } from "./count/number.ts";
export { divideLeftovers, finishLeftovers, openLeftovers } from "./count/leftovers.ts";
export { openPost, startPartition } from "./count/post.ts";
export { addStrips, markStrips, openDelivery, rankStrips, sortStrips } from "./count/deliver.ts";
export { listStrips, startStripList, writeSlots } from "./select/strips.ts";
export { quantileOfBytes, rangeOfBytes } from "./select/ranks.ts";
export { closePage, groupChunk, nextPage, startGroup, startPages } from "./count/groups.ts";
