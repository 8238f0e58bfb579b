// Finds out what a file is from its content, and peels off compression and text encoding.
import { MIB } from "../../runtime/units.ts";
import { openBam } from "../bam/fastq.ts";
import type { PairList } from "../bam/pair_list.ts";
import { BAM_MAGIC } from "../bam/records.ts";
import { Damage, type DecoderContext } from "../compression/decoder.ts";
import { COMPRESSION_FORMATS } from "../compression/formats.ts";
import { type ByteSource, Feed, feedBuffer, hasBytesAt, sourceOfChunks } from "./feed.ts";

export type ReadFormat = "fastq" | "fasta";

export interface Content {
  text: ByteSource;
  /** Undefined if the file is blank. */
  format: ReadFormat | undefined;
  compression: string | undefined;
  /** Only for BAM, whose `text` is FASTQ: what its flags say of mates. */
  pairs?: PairList;
  /** How many layers of compression and encoding lie over the text. */
  layers: number;
}

export function isPlainGzip({ layers, compression }: Content): boolean {
  return layers === 1 && compression === "gzip";
}

/** Enough for a tar header. */
const SNIFF_BYTES = 512;
/** Downloads are sometimes compressed twice. */
const MAX_LAYERS = 3;
/** Transcoding allocates its output. This much piles up between two garbage collections. */
const GARBAGE_BYTES = 36 * MIB;

const FOREIGN: [signature: RegExp, description: string][] = [
  [/^CRAM/, "it is a CRAM file; convert it with `samtools fastq`"],
  [/^@(HD\tVN|SQ\tSN|RG\tID|PG\tID):/, "it is a SAM file; convert it with `samtools fastq`"],
  [/^NCBI\.sra/, "it is an SRA archive; convert it with `fasterq-dump`"],
  [/^.{257}ustar[^!-~]/s, "it is a tar archive; unpack it with `tar -xf`"],
  [/^PK[^ -~]{2}/, "it is a zip archive; unpack it with `unzip`"],
  [/^7z\xbc\xaf/, "it is a 7-Zip archive; unpack it with `7z x`"],
  [/^.HDF\r\n/s, "it is an HDF5 file, such as FAST5; basecall it first"],
  [/^\s*<(!doctype|html|head|body|\?xml)/i, "it is an HTML or XML page; did the download fail?"],
  [/^version https:\/\/git-lfs/, "it is a Git LFS pointer; fetch the file with `git lfs pull`"],
  [/^THRESHIX/, "it is a thresh index; pass it with --index"],
  [/^(\xff\xfe\0\0|\0\0\xfe\xff)/, "it is UTF-32 text; convert it with `iconv -f UTF-32 -t UTF-8`"],
  [/^([@>]\0|\0[@>])/, "it seems to be UTF-16 without a byte-order mark; save it as UTF-8"],
];

/** By the byte-order mark. */
export function utf16Encoding(start: Uint8Array): string | undefined {
  if (hasBytesAt(start, "\xff\xfe\0\0")) return undefined;
  if (hasBytesAt(start, "\xff\xfe")) return "utf-16le";
  if (hasBytesAt(start, "\xfe\xff")) return "utf-16be";
}

async function* transcode(feed: Feed, encoding: string): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  for (let stream = true; stream;) {
    stream = await feed.has(1);
    try {
      yield new TextEncoder().encode(decoder.decode(feed.take(Infinity), { stream }));
    } catch {
      throw new Damage("its UTF-16 text is damaged or cut short");
    }
  }
}

function asLatin1(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}

async function formatOf(feed: Feed): Promise<ReadFormat | undefined> {
  for (let bytes = SNIFF_BYTES;; bytes *= 2) {
    const hasMore = await feed.has(bytes);
    const start = asLatin1(feed.ahead.subarray(0, bytes)).replace(/^\xef\xbb\xbf/, "");
    const foreign = FOREIGN.find(([signature]) => signature.test(start));
    if (foreign) throw new Damage(foreign[1]);
    const first = /[^ \t\r\n]/.exec(start);
    if (first?.[0] === "@") return "fastq";
    if (first?.[0] === ">" || first?.[0] === ";") return "fasta";
    if (first) {
      const line = start.slice(0, first.index).split(/\r\n?|\n/).length;
      throw new Damage(`it is not FASTQ or FASTA: line ${line} starts with neither '@' nor '>'`);
    }
    if (!hasMore) return undefined;
  }
}

/** `contextFor` takes the number of layers that have been peeled off. `marksMates` is for BAM. */
export async function sniff(
  raw: ByteSource,
  contextFor: (layers: number) => DecoderContext,
  marksMates: boolean,
): Promise<Content> {
  const feedOf = (source: ByteSource): Feed => new Feed(source, contextFor(0).borrow(feedBuffer));
  let feed = feedOf(raw);
  let layers = 0;
  let compression: string | undefined;
  while (layers < MAX_LAYERS) {
    await feed.has(4);
    const format = COMPRESSION_FORMATS.find(({ matches }) => matches(feed.ahead));
    if (!format) break;
    compression ??= format.name;
    feed = feedOf((await format.load()).decode(feed, contextFor(layers++)));
  }
  if (hasBytesAt(feed.ahead, BAM_MAGIC)) {
    const bam = await openBam(feed, contextFor(layers), marksMates);
    return { ...bam, format: "fastq", compression, layers: layers + 1 };
  }
  const encoding = utf16Encoding(feed.ahead);
  if (encoding) {
    contextFor(layers++).reserve(GARBAGE_BYTES);
    feed = feedOf(sourceOfChunks(transcode(feed, encoding)));
  }
  return { format: await formatOf(feed), text: feed.read, compression, layers };
}
