// One thread decodes a file that cannot be cut into ranges, a chunk at a time.
import { inputError, systemReason, ThreshError } from "../../runtime/errors.ts";
import type { Extent } from "../../runtime/files/extents.ts";
import { Recycler } from "../../runtime/memory/recycler.ts";
import { defineJob } from "../../runtime/threads/jobs.ts";
import { sum } from "../../runtime/units.ts";
import { CheckpointWriter } from "../compression/checkpoints.ts";
import { type DecoderContext, decoderContext } from "../compression/decoder.ts";
import { decode } from "../compression/gzip.ts";
import { Feed, feedBuffer, fillFrom } from "../files/feed.ts";
import { type Content, sniff } from "../files/sniff.ts";
import { type Seen, StoredBytes } from "../files/stored_bytes.ts";

export interface StreamPlace {
  /** The file's number in the run. */
  number: number;
  path: string;
  label: string;
  marksMates: boolean;
  /** Above 0, a gzip member starts here. */
  offset: number;
  /** Where in scratch a gzip file's checkpoints are to go, if they are wanted. */
  checkpointsPath: string | undefined;
}

export interface DecodeTask {
  stream: StreamPlace;
  address: number;
  bytes: number;
  /** The most memory that the decoders may take. */
  allowance: number;
}

export interface Decoded {
  /** Less than was asked for only at the end. */
  bytes: number;
  seen: Seen;
  /** If it is above the allowance, the rest means nothing. */
  decoderBytes: number;
  pairStarts: number[];
  checkpoints: Extent | undefined;
}

class Stream implements Disposable {
  readonly #resources = new DisposableStack();
  readonly #needsByLayer: number[] = [];
  #allowance = 0;
  #stored: StoredBytes | undefined;
  #checkpoints: CheckpointWriter | undefined;
  #content: Pick<Content, "text" | "pairs"> | undefined;
  #last: Promise<Decoded> | undefined;

  constructor(readonly place: StreamPlace, readonly recycler: Recycler) {}

  get #decoderBytes(): number {
    return sum(this.#needsByLayer, (bytes) => bytes ?? 0);
  }

  #contextFor(layer: number): DecoderContext {
    const context = decoderContext(this.recycler, this.#resources, (bytes) => {
      this.#needsByLayer[layer] = Math.max(bytes, this.#needsByLayer[layer] ?? 0);
      if (this.#decoderBytes > this.#allowance) throw new RangeError("its decoder is too large");
    });
    return { ...context, witness: this.#checkpoints };
  }

  async #open(chunkBytes: number): Promise<Pick<Content, "text" | "pairs">> {
    const { path, offset, marksMates, checkpointsPath } = this.place;
    if (checkpointsPath) {
      this.#checkpoints = this.#resources.use(new CheckpointWriter(checkpointsPath, chunkBytes));
    }
    const { read } = this.#stored = this.#resources.use(new StoredBytes(path, offset));
    if (!offset) return await sniff(read, (layer) => this.#contextFor(layer), marksMates);
    const context = this.#contextFor(0);
    return { text: decode(new Feed(read, context.borrow(feedBuffer)), context) };
  }

  async #fill(into: Uint8Array, allowance: number): Promise<Decoded> {
    let bytes = 0;
    if (!this.#resources.disposed) {
      this.#allowance = allowance;
      try {
        bytes = await fillFrom((this.#content ??= await this.#open(into.length)).text, into);
      } catch (error) {
        if (error instanceof ThreshError) throw error;
        // The main thread has the budget, and words that fault.
        if (this.#decoderBytes <= allowance) {
          throw inputError({ file: this.place.label }, systemReason(error));
        }
      } finally {
        if (bytes < into.length) this[Symbol.dispose]();
      }
    }
    const pairStarts = this.#content?.pairs?.takeAll() ?? [];
    const checkpoints = this.#checkpoints?.written;
    // A run may have thousands of streams.
    if (this.#resources.disposed) this.#content = this.#checkpoints = undefined;
    const seen = { ...this.#stored!.seen };
    return { bytes, seen, decoderBytes: this.#decoderBytes, pairStarts, checkpoints };
  }

  /** Calls take turns, and after a fault all fail. */
  fill(into: Uint8Array, allowance: number): Promise<Decoded> {
    return this.#last = Promise.resolve(this.#last).then(() => this.#fill(into, allowance));
  }

  [Symbol.dispose](): void {
    this.#resources.dispose();
  }
}

export const decodeJob = defineJob("decode", (memory: WebAssembly.Memory, resources) => {
  const recycler = resources.use(new Recycler());
  const streams = new Map<number, Stream>();
  return {
    run({ stream, address, bytes, allowance }: DecodeTask): Promise<Decoded> {
      if (!streams.has(stream.number)) {
        streams.set(stream.number, resources.use(new Stream(stream, recycler)));
      }
      const into = new Uint8Array(memory.buffer, address, bytes);
      return streams.get(stream.number)!.fill(into, allowance);
    },
  };
});
