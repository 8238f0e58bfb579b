// A regular file's text, from chunks that other threads have made ready.
import { type Block, SharedBlock } from "../../runtime/memory/bank.ts";
import type { Tuning } from "../../runtime/run.ts";
import type { PairList } from "../bam/pair_list.ts";
import type { ReadFile } from "../files/read_file.ts";
import type { Content } from "../files/sniff.ts";
import type { ScannedRecords, Text } from "../records/scanner.ts";
import type { ChunkJobs } from "./chunk_jobs.ts";
import { type Chunk, ChunkSource } from "./chunk_source.ts";
import { chunkLayout } from "./scan_job.ts";

/** A smaller file would cost more in messages than other threads could save. */
const MIN_CHUNKS_STORED = 1 / 4;

/** It depends on the file alone, so a fault is worded the same at any `--threads`. */
export function comesInChunks({ path, bytes }: ReadFile, { chunkBytes }: Tuning): boolean {
  return path !== undefined && bytes > MIN_CHUNKS_STORED * chunkBytes;
}

export class ChunkReader implements Text, Disposable {
  readonly format: Content["format"];
  readonly compression: Content["compression"];
  readonly pairs: PairList | undefined;
  readonly #source: ChunkSource;
  readonly #depth: number;
  readonly #ahead: { block: Block; chunk: Promise<Chunk> }[] = [];
  #current: Chunk & { shared: SharedBlock; hold: Disposable } | undefined;
  #position = 0;

  constructor(
    readonly jobs: ChunkJobs,
    readonly file: ReadFile,
    content: Content,
    resources: DisposableStack,
  ) {
    this.format = content.format;
    this.compression = content.compression;
    this.#source = new ChunkSource(jobs, file, content, resources);
    this.pairs = this.#source.pairs;
    this.#depth = jobs.depth(this.#source.isInRanges);
    this.#runAhead();
  }

  #runAhead(): void {
    while (this.#ahead.length < this.#depth) {
      const block = this.jobs.run.heap.allocate(this.jobs.blockBytes, "a chunk of text");
      const chunk = this.#source.make(block.address);
      // A fault waits for its turn.
      chunk.catch(() => {});
      this.#ahead.push({ block, chunk });
    }
  }

  async #advance(): Promise<void> {
    this.#current?.hold[Symbol.dispose]();
    this.#runAhead();
    const { block, chunk } = this.#ahead[0];
    const shared = new SharedBlock(block);
    this.#current = { ...await chunk, shared, hold: shared.hold() };
    this.#ahead.shift();
    this.#position = 0;
    this.#current.accept?.();
  }

  /** `into` must be in the heap. */
  readonly text = async (into: Uint8Array): Promise<number> => {
    while (this.#position === (this.#current?.bytes ?? 0)) {
      if (this.#current?.isLast) return 0;
      await this.file.naming(this.jobs.run, () => this.#advance());
    }
    const { shared: { block: { address } }, bytes, scanned } = this.#current!;
    const stop = scanned && this.#position < scanned.from ? scanned.from : bytes;
    const count = Math.min(into.length, stop - this.#position);
    this.jobs.kernels.copyBytes(into.byteOffset, address + this.#position, count);
    this.#position += count;
    return count;
  };

  get isAtScanned(): boolean {
    return this.#position === this.#current?.scanned?.from;
  }

  takeScanned(): ScannedRecords {
    const { shared: chunk, scanned } = this.#current!;
    const { clean, table } = chunkLayout(chunk.block.address, this.jobs.run.tuning.chunkBytes);
    this.#position = scanned!.to;
    return { ...scanned!, chunk, clean, table };
  }

  [Symbol.dispose](): void {
    this.#current?.hold[Symbol.dispose]();
    // Another thread may still be writing to these.
    for (const { block, chunk } of this.#ahead) {
      chunk.then(block[Symbol.dispose], block[Symbol.dispose]);
    }
  }
}
