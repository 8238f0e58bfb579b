// Where a file's chunks come from: ranges that any thread can decode, or one stream, or the one and
// then the other. The ranges of a gzip file lie between its BGZF blocks, or between its checkpoints.
import { crc32 } from "../../runtime/crc32.ts";
import { joinCrc32 } from "../../runtime/crc32_join.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import { bytesOf } from "../../runtime/memory/arrays.ts";
import { PairList } from "../bam/pair_list.ts";
import { rangesBetween, type Resumable } from "../compression/checkpoints.ts";
import { damaged } from "../compression/decoder.ts";
import { fillFrom } from "../files/feed.ts";
import type { ReadFile } from "../files/read_file.ts";
import { type Content, isPlainGzip } from "../files/sniff.ts";
import type { Seen } from "../files/stored_bytes.ts";
import type { ChunkJobs } from "./chunk_jobs.ts";
import { bgzfRanges, plainRanges, type Range } from "./ranges.ts";
import type { ScanResult, ScanTask } from "./scan_job.ts";

export interface Chunk extends Omit<ScanResult, "seen" | "crc"> {
  isLast: boolean;
  /** Called in the order of the chunks, before each is used. */
  accept?(): void;
}

export class ChunkSource {
  readonly pairs: PairList | undefined;
  readonly isInRanges: boolean;
  readonly #ranges: Iterator<Range | Resumable> | undefined;
  #nextRange: Range | Resumable | undefined;
  /** Where the ranges so far end. */
  #offset = 0;
  readonly #seen: Seen = { bytes: 0, checksum: 0 };
  /** The worker that decodes the stream. Without one, `content` does, on the main thread. */
  readonly #thread: number | undefined;
  readonly #checkpointsPath: string | undefined;
  /** Of the member so far, if it comes between checkpoints. */
  #textCrc = 0;
  #lastFill: Promise<number> = Promise.resolve(Infinity);

  /** `content` is the file as it was opened on the main thread. */
  constructor(
    readonly jobs: ChunkJobs,
    readonly file: ReadFile,
    readonly content: Content,
    resources: DisposableStack,
  ) {
    const { chunkBytes } = jobs.run.tuning;
    if (!content.layers) this.#ranges = plainRanges(file.bytes, chunkBytes);
    const isGzip = isPlainGzip(content);
    if (file.checkpoints) {
      this.#ranges = rangesBetween(file.checkpoints, resources.use(new ExtentReader()));
    } else if (isGzip) {
      this.#ranges = bgzfRanges(resources.use(Deno.openSync(file.path!)), chunkBytes);
    }
    this.#nextRange = this.#ranges?.next().value;
    this.isInRanges = this.#nextRange !== undefined;
    if (!this.isInRanges) {
      this.#thread = jobs.takeWorker(file, resources);
      if (isGzip && jobs.notesCheckpoints) this.#checkpointsPath = jobs.run.scratch.newPath("gzip");
    } else if (isGzip && !file.checkpoints) this.#thread = jobs.takeWorker(file, resources) ?? 0;
    this.pairs = content.pairs && this.#thread ? new PairList() : content.pairs;
  }

  /** Starts on the next chunk, in a block at this address. Those after the last are empty. */
  make(address: number): Promise<Chunk> {
    const range = this.#nextRange;
    if (range) {
      this.#nextRange = this.#ranges!.next().value;
      this.#offset = range.offset + range.bytes;
      return this.#fromRange(address, range);
    }
    if (this.#thread !== undefined) return this.#fromJob(address, this.#thread);
    return this.isInRanges ? this.#endOfRanges() : this.#fromContent(address);
  }

  #scan(address: number, text: ScanTask["text"]): Promise<ScanResult> | ScanResult {
    if (!text) return { bytes: 0, scanned: undefined };
    return this.jobs.scanning.run({ address, text, isFastq: this.content.format !== "fasta" });
  }

  #add({ bytes, checksum }: Seen): void {
    this.file.bytesRead = this.#seen.bytes += bytes;
    this.#seen.checksum = crc32(bytesOf(Uint32Array.of(checksum)), this.#seen.checksum);
  }

  async #fromRange(address: number, range: Range | Resumable): Promise<Chunk> {
    const { file: { path, label }, content: { layers } } = this;
    const text = { ...range, path: path!, label, isCompressed: layers > 0 };
    const { seen, crc, ...chunk } = await this.#scan(address, text);
    const accept = (): void => {
      if (seen!.bytes !== range.bytes) throw this.file.changed();
      if ("window" in range) this.#checkText(range, crc);
      this.#add(seen!);
    };
    return { ...chunk, isLast: false, accept };
  }

  /** Scouts know no checksum before a member's end. */
  #checkText({ before, after }: Resumable, crc: number | undefined): void {
    this.#textCrc = joinCrc32(before.bytes && this.#textCrc, crc ?? 0, after.bytes - before.bytes);
    if (crc !== undefined && (isNaN(after.crc) || after.crc === this.#textCrc)) return;
    const isFirstPass = !Object.keys(this.file.checksums).length;
    throw isFirstPass ? damaged("gzip", "wrong checksum") : this.file.changed();
  }

  #endOfRanges(): Promise<Chunk> {
    const { file } = this;
    // It may have grown beyond the ranges.
    const accept = (): void =>
      file.confirm("ranges", { ...this.#seen, bytes: Deno.statSync(file.path!).size });
    return Promise.resolve({ bytes: 0, scanned: undefined, isLast: true, accept });
  }

  async #fromJob(address: number, thread: number): Promise<Chunk> {
    const { jobs, file } = this;
    const { chunkBytes } = jobs.run.tuning;
    const { number, path, label, marksMates } = file;
    const { bytes, seen, decoderBytes, pairStarts, checkpoints } = await jobs.decoding.run({
      stream: {
        number,
        path: path!,
        label,
        marksMates,
        offset: this.#offset,
        checkpointsPath: this.#checkpointsPath,
      },
      address,
      bytes: chunkBytes,
      allowance: jobs.allowance(thread),
    }, thread);
    jobs.reserve(thread, decoderBytes);
    const isLast = bytes < chunkBytes;
    const accept = (): void => {
      for (const read of pairStarts) this.pairs!.add(read);
      file.bytesRead = this.#offset + seen.bytes;
      if (!isLast) return;
      file.checkpoints = checkpoints;
      if (!this.isInRanges) return file.confirm("stream", seen);
      this.#add(seen);
      file.confirm("ranges", this.#seen);
    };
    return { ...await this.#scan(address, bytes), isLast, accept };
  }

  async #fromContent(address: number): Promise<Chunk> {
    const { heap, tuning: { chunkBytes } } = this.jobs.run;
    const into = heap.bytes.subarray(address, address + chunkBytes);
    this.#lastFill = this.#lastFill
      .then((before) => before < chunkBytes ? 0 : fillFrom(this.content.text, into));
    const bytes = await this.#lastFill;
    return { ...await this.#scan(address, bytes), isLast: bytes < chunkBytes };
  }
}
