// Cuts a file into stretches that can be decoded apart from each other.
import { blockBytesOf, HEADER_BYTES, MAX_BLOCK_BYTES } from "../compression/bgzf.ts";
import { littleEndian } from "../files/feed.ts";

export interface Range {
  offset: number;
  bytes: number;
}

/** A block ends with the size of its text. */
const SIZE_BYTES = 4;

export function* plainRanges(fileBytes: number, textBytes: number): Generator<Range> {
  for (let offset = 0; offset < fileBytes; offset += textBytes) {
    yield { offset, bytes: Math.min(textBytes, fileBytes - offset) };
  }
}

/**
 * Whole blocks with up to `textBytes` of text, or one block. They stop before the last block that
 * looks right, so that the stream decoder judges the end, and whatever else may follow.
 */
export function* bgzfRanges(file: Deno.FsFile, textBytes: number): Generator<Range> {
  const seam = new Uint8Array(SIZE_BYTES + HEADER_BYTES);
  const header = seam.subarray(SIZE_BYTES);
  let range: Range = { offset: 0, bytes: 0 };
  let text = 0;
  file.readSync(header);
  for (let blockBytes = blockBytesOf(header); blockBytes; blockBytes = blockBytesOf(header)) {
    const end = range.offset + range.bytes;
    file.seekSync(end + blockBytes - SIZE_BYTES, Deno.SeekMode.Start);
    const isWhole = file.readSync(seam) === seam.length;
    const blockText = littleEndian(seam.subarray(0, SIZE_BYTES));
    if (!isWhole || !blockBytesOf(header) || blockText > MAX_BLOCK_BYTES) break;
    if (range.bytes && text + blockText > textBytes) {
      yield range;
      range = { offset: end, bytes: 0 };
      text = 0;
    }
    range.bytes += blockBytes;
    text += blockText;
  }
  if (range.bytes) yield range;
}
