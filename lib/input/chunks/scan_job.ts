// Any thread gets a chunk's text, guesses where its first record starts, and scans from there. The
// scanner takes those records only if it arrives at that place itself, so a wrong guess is harmless.
import { type Kernels, type KernelSetup, loadKernels } from "../../kmer/kernels.ts";
import { NO_LIMIT, RECORD_WORDS } from "../../kmer/layout.ts";
import { inputError, systemReason } from "../../runtime/errors.ts";
import { layOut } from "../../runtime/memory/bank.ts";
import { Recycler } from "../../runtime/memory/recycler.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { END_BLOCK, MAX_BLOCK_BYTES } from "../compression/bgzf.ts";
import type { Resumable } from "../compression/checkpoints.ts";
import { damaged, decoderContext } from "../compression/decoder.ts";
import { decode } from "../compression/gzip.ts";
import { Resumer } from "../compression/resume.ts";
import { Feed, feedBuffer, fillFrom } from "../files/feed.ts";
import { type Seen, StoredBytes } from "../files/stored_bytes.ts";
import { MAX_BATCH_READS } from "../records/records.ts";
import { ADDED_BY_CLEANING } from "../records/scanner.ts";
import type { Range } from "./ranges.ts";

type ScanSetup = KernelSetup & { chunkBytes: number };

export interface ScanTask {
  address: number;
  isFastq: boolean;
  /** How much text is there already, or where to get it. */
  text: number | (Range | Resumable) & { path: string; label: string; isCompressed: boolean };
}

/** Whole records, in their clean form. `from` and `to` say where they are in the raw text. */
export interface Scanned {
  from: number;
  to: number;
  records: number;
  lines: number;
  cleanBytes: number;
}

export interface ScanResult {
  bytes: number;
  scanned: Scanned | undefined;
  seen?: Seen;
  /** Of the text between two checkpoints. Left out if the stored bytes do not give that. */
  crc?: number;
}

const [FASTQ_MARK, FASTA_MARK] = new TextEncoder().encode("@>");
/** Lines of qualities may start like headers. */
const MAX_GUESSES = 8;

export function chunkLayout(address: number, chunkBytes: number) {
  const raw = rawBytes(chunkBytes);
  return layOut(address, {
    raw,
    clean: raw + ADDED_BY_CLEANING,
    table: MAX_BATCH_READS * RECORD_WORDS * 4,
  });
}

/** One byte more than a range may hold shows if it holds too much. */
function rawBytes(chunkBytes: number): number {
  return Math.max(chunkBytes, MAX_BLOCK_BYTES) + 1;
}

function scanFromGuess(
  kernels: Kernels,
  bytes: number,
  { raw, clean, table }: ReturnType<typeof chunkLayout>,
  isFastq: boolean,
): Scanned | undefined {
  const mark = isFastq ? FASTQ_MARK : FASTA_MARK;
  const end = kernels.endOfWholeLines(raw, raw + bytes) >>> 0;
  for (let from = raw, guesses = 0; guesses < MAX_GUESSES; guesses++) {
    if ((from = kernels.nextMarkedLine(from, end, mark) >>> 0) === end) break;
    kernels.scan(isFastq, from, end, false, clean, NO_LIMIT, table, 1, MAX_BATCH_READS);
    if (!kernels.scannedRecords.value) continue;
    return {
      from: from - raw,
      to: (kernels.scannedTo.value >>> 0) - raw,
      records: kernels.scannedRecords.value,
      lines: kernels.scannedLines.value,
      cleanBytes: kernels.textBytes.value,
    };
  }
}

async function inflateBlocks(
  stored: StoredBytes,
  into: Uint8Array,
  recycler: Recycler,
): Promise<number> {
  using borrowed = new DisposableStack();
  const context = decoderContext(recycler, borrowed, () => {});
  // The decoder takes blocks without an end block for a cut file.
  let ending = END_BLOCK;
  const feed = new Feed((buffer) => {
    const count = stored.read(buffer);
    if (count) return count;
    const { length } = ending;
    buffer.set(ending);
    ending = new Uint8Array();
    return length;
  }, context.borrow(feedBuffer));
  const bytes = await fillFrom(decode(feed, context), into);
  if (bytes === into.length) throw damaged("gzip", "wrong length");
  return bytes;
}

function resumer(): Resumer {
  return new Resumer();
}

/** `spare` has as much room as `into`. */
async function load(
  text: ScanTask["text"],
  [into, spare]: Uint8Array[],
  recycler: Recycler,
): Promise<Omit<ScanResult, "scanned">> {
  if (typeof text === "number") return { bytes: text };
  try {
    using stored = new StoredBytes(text.path, text.offset, text.bytes);
    if ("window" in text) {
      using borrowed = new DisposableStack();
      const bytes = spare.subarray(0, await fillFrom(stored.read, spare));
      const crc = recycler.lend(resumer, borrowed).inflate(text, bytes, into);
      const made = crc === undefined ? 0 : text.after.bytes - text.before.bytes;
      return { bytes: made, seen: stored.seen, crc };
    }
    const bytes = text.isCompressed
      ? inflateBlocks(stored, into, recycler)
      : fillFrom(stored.read, into);
    return { bytes: await bytes, seen: stored.seen };
  } catch (error) {
    throw inputError({ file: text.label }, systemReason(error));
  }
}

export const scanJob = defineJob("scan", (setup: ScanSetup, resources) => {
  const kernels = loadKernels(setup);
  const recycler = resources.use(new Recycler());
  return {
    async run({ address, isFastq, text }: ScanTask): Promise<ScanResult> {
      const addresses = chunkLayout(address, setup.chunkBytes);
      const buffers = [addresses.raw, addresses.clean]
        .map((at) => new Uint8Array(setup.memory.buffer, at, rawBytes(setup.chunkBytes)));
      const loaded = await load(text, buffers, recycler);
      return { ...loaded, scanned: scanFromGuess(kernels, loaded.bytes, addresses, isFastq) };
    },
  };
});
