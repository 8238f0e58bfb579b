// Zstandard (RFC 8878). The library decodes and checks each frame, but says nothing when the last
// one is cut short, so the frames are walked here.
import { constants, createZstdDecompress } from "node:zlib";
import { MIB } from "../../runtime/units.ts";
import { type ByteSource, type Feed, hasBytesAt, littleEndian } from "../files/feed.ts";
import {
  cutShort,
  Damage,
  damaged,
  type DecoderContext,
  skipPadding,
  takeExactly,
} from "./decoder.ts";
import { ZlibCodec } from "./zlib_codec.ts";

const MAGIC = "\x28\xb5\x2f\xfd";
const SKIPPABLE_MAGIC_TAIL = "\x2a\x4d\x18";
const SINGLE_SEGMENT = 32;
const HAS_CHECKSUM = 4;
const DICTIONARY_ID_BYTES = [0, 1, 2, 4];
const CONTENT_SIZE_BYTES = [0, 2, 4, 8];
const RUN_LENGTH_BLOCK = 1;
const MAX_WINDOW_LOG = 31;

async function skipFrame(feed: Feed): Promise<void> {
  let left = littleEndian((await takeExactly(feed, 8, "zstd")).subarray(4));
  while (left) {
    if (!await feed.has(1)) throw cutShort("zstd");
    left -= feed.take(left).length;
  }
}

/** The frames, a header or block at a time. */
async function* pieces(feed: Feed, context: DecoderContext): AsyncGenerator<Uint8Array> {
  const take = (count: number): Promise<Uint8Array> => takeExactly(feed, count, "zstd");
  while (await skipPadding(feed)) {
    if (!await feed.has(MAGIC.length + 1)) throw cutShort("zstd");
    if (hasBytesAt(feed.ahead, SKIPPABLE_MAGIC_TAIL, 1)) {
      await skipFrame(feed);
      continue;
    }
    if (!hasBytesAt(feed.ahead, MAGIC)) {
      throw new Damage("something that is not zstd follows the zstd data");
    }
    const flags = feed.ahead[MAGIC.length];
    const isSingle = (flags & SINGLE_SEGMENT) !== 0;
    const sizeBytes = CONTENT_SIZE_BYTES[flags >> 6] || Number(isSingle);
    const fixedBytes = MAGIC.length + (isSingle ? 1 : 2);
    const header = await take(fixedBytes + DICTIONARY_ID_BYTES[flags & 3] + sizeBytes);
    const descriptor = header[fixedBytes - 1];
    const window = isSingle
      ? littleEndian(header.subarray(-sizeBytes))
      : 2 ** (10 + (descriptor >> 3)) * (1 + (descriptor & 7) / 8);
    if (window > 2 ** MAX_WINDOW_LOG) throw damaged("zstd", "impossible window size");
    context.reserve(window + MIB);
    yield header;

    for (let isLast = false; !isLast;) {
      const blockHeader = await take(3);
      const fields = littleEndian(blockHeader);
      yield blockHeader;
      isLast = (fields & 1) === 1;
      yield await take((fields >> 1 & 3) === RUN_LENGTH_BLOCK ? 1 : fields >> 3);
    }
    if (flags & HAS_CHECKSUM) yield await take(4);
  }
}

function decompressor(): ZlibCodec {
  const params = { [constants.ZSTD_d_windowLogMax]: MAX_WINDOW_LOG };
  return new ZlibCodec(createZstdDecompress({ params }));
}

export function decode(feed: Feed, context: DecoderContext): ByteSource {
  const codec = context.borrow(decompressor);
  codec.reset();
  const source = pieces(feed, context);
  let rest: Uint8Array = new Uint8Array();
  let mayHoldMore = false;

  return async (into) => {
    while (true) {
      while (!rest.length && !mayHoldMore) {
        const next = await source.next();
        if (next.done) return 0;
        rest = next.value;
      }
      try {
        const { used, made } = codec.step(rest, into);
        if (!used && !made && rest.length) throw new Error("the decoder is stuck");
        rest = rest.subarray(used);
        mayHoldMore = made === into.length;
        if (made) return made;
      } catch (error) {
        throw damaged("zstd", error);
      }
    }
  };
}
