// Gzip members (RFC 1952), one after another. zlib inflates; the framing is read here, so that
// truncation, padding and trailing junk can be told apart.
import { constants } from "node:zlib";
import { crc32 } from "../../runtime/crc32.ts";
import { type ByteSource, type Feed, hasBytesAt, littleEndian } from "../files/feed.ts";
import type { Inflated } from "./checkpoints.ts";
import {
  cutShort,
  Damage,
  damaged,
  type DecoderContext,
  skipPadding,
  takeExactly,
} from "./decoder.ts";
import { inflater, prime } from "./resume.ts";

const MAGIC = "\x1f\x8b\x08";
const HEADER_BYTES = 10;
const FLAGS_AT = 3;
const HAS_HEADER_CRC = 2;
const HAS_EXTRA = 4;
const HAS_NAME = 8;
const HAS_COMMENT = 16;
const RESERVED_FLAGS = 0xe0;

/** Returns whether the member is a BGZF block. */
async function skipHeader(feed: Feed): Promise<boolean> {
  let checksum = 0;
  async function take(count: number): Promise<Uint8Array> {
    const bytes = await takeExactly(feed, count, "gzip");
    // zlib takes an empty buffer as a request to start again.
    if (count) checksum = crc32(bytes, checksum);
    return bytes;
  }
  await feed.has(MAGIC.length);
  if (!hasBytesAt(feed.ahead, MAGIC.slice(0, feed.ahead.length))) {
    throw new Damage("something that is not gzip follows the gzip data");
  }
  const flags = (await take(HEADER_BYTES))[FLAGS_AT];
  if (flags & RESERVED_FLAGS) throw damaged("gzip", "unknown header flags");
  const isBgzf = (flags & HAS_EXTRA) !== 0 &&
    hasBytesAt(await take(littleEndian(await take(2))), "BC");
  for (const text of [HAS_NAME, HAS_COMMENT]) {
    while (flags & text && (await take(1))[0] !== 0);
  }
  if (
    flags & HAS_HEADER_CRC &&
    littleEndian(await takeExactly(feed, 2, "gzip")) !== checksum % 2 ** 16
  ) {
    throw damaged("gzip", "wrong header checksum");
  }
  return isBgzf;
}

function checkTrailer(trailer: Inflated, member: Inflated): void {
  if (trailer.crc !== member.crc) throw damaged("gzip", "wrong checksum");
  if (trailer.bytes !== member.bytes % 2 ** 32) throw damaged("gzip", "wrong length");
}

export function decode(feed: Feed, context: DecoderContext): ByteSource {
  const codec = context.borrow(inflater);
  const { witness } = context;
  let { resume } = context;
  let member: Inflated & { isBgzf: boolean } | undefined;
  let needsEndBlock = false;
  let isAtCheckpoint = false;

  function inflate(into: Uint8Array, flush: number): { used: number; made: number } {
    try {
      return codec.step(feed.ahead, into, flush);
    } catch (error) {
      throw damaged("gzip", error);
    }
  }

  return async (into) => {
    if (resume) {
      prime(codec, resume.window, (await takeExactly(feed, 1, "gzip"))[0], resume.usedBits);
      member = { crc: NaN, bytes: 0, isBgzf: false };
      resume = undefined;
    }
    while (true) {
      if (!member) {
        if (!await skipPadding(feed)) {
          if (!needsEndBlock) return 0;
          throw new Damage("the BGZF data lacks its end block, so it is probably cut short");
        }
        member = { crc: 0, bytes: 0, isBgzf: await skipHeader(feed) };
        codec.reset();
        witness?.reach(feed.taken, member);
      }
      if (!await feed.has(1)) throw cutShort("gzip");
      const room = witness?.bytesUntilDue(member) ?? Infinity;
      const { used, made } = room > 0
        ? inflate(into.subarray(0, room), constants.Z_NO_FLUSH)
        : inflate(into, constants.Z_BLOCK);
      feed.take(used);
      if (made) {
        if (!isNaN(member.crc)) member.crc = crc32(into.subarray(0, made), member.crc);
        member.bytes += made;
        witness?.see(into.subarray(0, made));
      }
      // With input and room to spare, zlib stops only at the end of a member, or of a block if it is asked to.
      const hasStopped = room <= 0 && feed.bytesAhead > 0 && made < into.length;
      isAtCheckpoint = hasStopped && (used + made > 0 || !isAtCheckpoint);
      if (isAtCheckpoint) witness!.reach(feed.taken, member);
      if (made) return made;
      if (used || isAtCheckpoint) continue;
      const end = feed.taken;
      const fields = await takeExactly(feed, 8, "gzip");
      const trailer = {
        crc: littleEndian(fields.subarray(0, 4)),
        bytes: littleEndian(fields.subarray(4)),
      };
      if (!isNaN(member.crc)) checkTrailer(trailer, member);
      witness?.reach(end, member, trailer);
      needsEndBlock = member.isBgzf && member.bytes > 0;
      member = undefined;
    }
  };
}
