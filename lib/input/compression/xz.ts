// The library's stream holds one lock from a file's start to its end, so two mate files on one thread would
// wait for each other for ever. So its WebAssembly decoder is called directly. The xz streams of a file are
// found here, since each has its own needs.
// deno-lint-ignore-file no-import-prefix -- lib/std.ts says why
import * as exported from "npm:xz-decompress@0.2.3";
import { crc32 } from "../../runtime/crc32.ts";
import { MIB } from "../../runtime/units.ts";
import {
  type ByteSource,
  type Feed,
  hasBytesAt,
  littleEndian,
  sourceOfChunks,
} from "../files/feed.ts";
import { cutShort, Damage, damaged, type DecoderContext, skipPadding } from "./decoder.ts";

const MAGIC = "\xfd7zXZ\0";
/** Of a stream's header, and of its footer. */
const FRAME_BYTES = 12;
const CHECK_TYPE_AT = 7;
const SHA256_CHECK = 10;
const LZMA2_FILTER = "\x21\x01";
const LETTER_Y = 0x59;
/** The library's limit, which is what `xz -9` uses. */
const MAX_DICTIONARY_BYTES = 2 ** 26;
/** The decoder's code, state and buffers. */
const FIXED_BYTES = 4 * MIB;

// The words at a context's address.
const BUFFER_BYTES = 0;
const INPUT = 1;
const INPUT_USED = 2;
const OUTPUT = 4;
const OUTPUT_MADE = 5;
const CONTEXT_WORDS = 6;

// What a step returns. Anything else is damage.
const GOING_ON = 0;
const STREAM_ENDED = 1;
const UNSUPPORTED_OPTIONS = 6;

interface Decoder {
  memory: WebAssembly.Memory;
  create_context(): number;
  destroy_context(context: number): void;
  supply_input(context: number, bytes: number): void;
  get_next_output(context: number): number;
}

/** The bundler of Deno 2.8 gives this package no default export. */
const library = exported.default ?? exported;
const statics = library.XzReadableStream as unknown as {
  _getModuleInstance(): Promise<void>;
  _moduleInstance: { exports: Decoder };
};
let lastLoading: Promise<unknown> = Promise.resolve();

/** A decoder of its own for each open file, and the context that it last had. */
function decoderSlot(): { decoder: Promise<Decoder>; context?: number } {
  // The library leaves each new instance in one place, so they are made one at a time.
  const decoder = lastLoading.then(() => statics._getModuleInstance()).then(() =>
    statics._moduleInstance.exports
  );
  lastLoading = decoder.catch(() => {});
  return { decoder };
}

function unsupported(what: string): Damage {
  return new Damage(`xz with ${what} is not supported; pipe it through \`xz -dc\``);
}

/** A footer is a CRC-32, the six bytes that it covers, and "YZ". */
function isFooter(bytes: Uint8Array, at: number): boolean {
  return bytes[at + 10] === LETTER_Y && hasBytesAt(bytes, "YZ", at + 10) &&
    crc32(bytes.subarray(at + 4, at + 10)) === littleEndian(bytes.subarray(at, at + 4));
}

/** Ends with an empty piece, which tells the decoder to finish. */
async function* piecesOfStream(feed: Feed): AsyncGenerator<Uint8Array> {
  for (let isLast = false; !isLast;) {
    if (!await feed.has(FRAME_BYTES)) throw cutShort("xz");
    const bytes = feed.ahead;
    let at = 0;
    while (at + FRAME_BYTES <= bytes.length && !(isLast = isFooter(bytes, at))) at += 4;
    yield feed.take(isLast ? at + FRAME_BYTES : at);
  }
  yield new Uint8Array();
}

/** From the first block's header; 0 for a stream without blocks. */
function dictionaryBytes(stream: Uint8Array): number {
  const header = stream.subarray(FRAME_BYTES, FRAME_BYTES + stream[FRAME_BYTES] * 4);
  const filter = header.findLastIndex((_, at) => hasBytesAt(header, LZMA2_FILTER, at));
  const code = Math.min(header[filter + LZMA2_FILTER.length], 40);
  return filter < 0 || !(code >= 0) ? 0 : (2 + code % 2) * 2 ** (11 + (code >> 1));
}

/** Each piece is valid until the next is asked for. */
async function* decodeStream(
  feed: Feed,
  decoder: Decoder,
  context: number,
): AsyncGenerator<Uint8Array> {
  // A step may grow the memory, which ends every view of it.
  const words = (): Uint32Array => new Uint32Array(decoder.memory.buffer, context, CONTEXT_WORDS);
  for await (let piece of piecesOfStream(feed)) {
    do {
      const input = piece.subarray(0, words()[BUFFER_BYTES]);
      new Uint8Array(decoder.memory.buffer).set(input, words()[INPUT]);
      decoder.supply_input(context, input.length);
      words()[OUTPUT_MADE] = 0;
      const status = decoder.get_next_output(context);
      if (status === UNSUPPORTED_OPTIONS) throw unsupported("a filter such as --delta or --x86");
      if (status !== GOING_ON && status !== STREAM_ENDED) {
        throw damaged("xz", `error code ${status}`);
      }
      piece = piece.subarray(words()[INPUT_USED]);
      yield new Uint8Array(decoder.memory.buffer, words()[OUTPUT], words()[OUTPUT_MADE]);
      if (status === STREAM_ENDED) return;
    } while (piece.length);
  }
  throw damaged("xz", "a stream goes on past its footer");
}

async function* decodeStreams(
  feed: Feed,
  { borrow, reserve }: DecoderContext,
): AsyncGenerator<Uint8Array> {
  const slot = borrow(decoderSlot);
  const decoder = await slot.decoder;
  while (await skipPadding(feed)) {
    await feed.has(64);
    if (!hasBytesAt(feed.ahead, MAGIC.slice(0, feed.ahead.length))) {
      throw new Damage("something that is not xz follows the xz data");
    }
    if (feed.ahead[CHECK_TYPE_AT] === SHA256_CHECK) throw unsupported("SHA-256 checks");
    const dictionary = dictionaryBytes(feed.ahead);
    if (dictionary > MAX_DICTIONARY_BYTES) throw unsupported("a dictionary over 64 MiB");
    reserve(dictionary + FIXED_BYTES);
    if (slot.context !== undefined) decoder.destroy_context(slot.context);
    slot.context = decoder.create_context();
    yield* decodeStream(feed, decoder, slot.context);
  }
}

export function decode(feed: Feed, context: DecoderContext): ByteSource {
  return sourceOfChunks(decodeStreams(feed, context));
}
