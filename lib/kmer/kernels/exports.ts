// What the host can call.
export { configure, loadedSum } from "./settings.ts";
export { startTigs, tigBytes } from "./tigs.ts";

export { adopt, adoptedBytes } from "./text/adopt.ts";
export { gather } from "./text/gather.ts";
export { endOfWholeLines, nextMarkedLine } from "./text/lines.ts";
export { exceeds64, findOffsetSigns, firstHighRow, firstLowRow } from "./text/offsets.ts";
export { highReads, lowReads, wideReads } from "./text/offsets.ts";
export { pack, packedBases, packedDigest, packedKmers } from "./text/pack.ts";
export { hasEmptyFragment, mostKmers, turnedDigest } from "./text/pack.ts";
export { describeBatch } from "./text/described.ts";
export { basesBeforeKmer, doubtsOffset, qualitySum } from "./text/packed.ts";
export { basesOffset, gradesOffset, unpackRead } from "./text/packed.ts";
export { scan, scannedLines, scannedRecords, scannedTo, textBytes } from "./text/scan.ts";
export { faultByte, faultLine } from "./text/scan.ts";

export { deflate } from "./deflate/block.ts";

export { copyBytes, flushBuckets, openBuckets } from "./superkmer/buckets.ts";
export { scatter } from "./superkmer/scatter.ts";
export { hashBatch } from "./superkmer/sketch_hash.ts";

export { addStrips, markStrips, openDelivery, rankStrips, sortStrips } from "./count/deliver.ts";
export { dumpTable } from "./count/dump.ts";
export { closePage, groupChunk, nextPage, startGroup, startPages } from "./count/groups.ts";
export { divideLeftovers, finishLeftovers, openLeftovers } from "./count/leftovers.ts";
export { openListing } from "./count/list_tigs.ts";
export { openMerger, resetMerger } from "./count/merge.ts";
export { finishNumbering, listSuperKmers, openNumbering } from "./count/number.ts";
export { startSet, takeCounts } from "./count/number.ts";
export { openPost, startPartition } from "./count/post.ts";
export { emptyTable, openTable } from "./count/table.ts";

export { openCache } from "./index/cache.ts";
export { divideTigs, splitRange } from "./index/divide.ts";
export { addRecords, startPart } from "./index/link.ts";
export { lookUpAsked, lookUpBatch } from "./index/lookup.ts";
export { openIndex } from "./index/parts.ts";
export { buildHash, keyCount } from "./index/perfect_hash.ts";
export { probeCuts } from "./index/probe.ts";
export { largeCounts, markedKmers, writePart } from "./index/write_part.ts";

export { finishLinks, listLinks, startLinks } from "./select/links.ts";
export { quantileOfBytes, rangeOfBytes, rangeWhereFull, splitBytes } from "./select/ranks.ts";
export {
  findFetched,
  listLowKmers,
  listStrips,
  startStripList,
  writeSlots,
} from "./select/strips.ts";
