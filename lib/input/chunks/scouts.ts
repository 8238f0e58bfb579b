// Finds a gzip file's checkpoints on all threads, before its first pass. That inflates it twice more, so it pays
// only where one stream would keep many threads waiting.
import type { Extent } from "../../runtime/files/extents.ts";
import { inOrder } from "../../runtime/threads/in_order.ts";
import { CheckpointWriter, WINDOW_BYTES } from "../compression/checkpoints.ts";
import type { ReadFile } from "../files/read_file.ts";
import type { ChunkJobs } from "./chunk_jobs.ts";
import {
  MOST_SCOUTED,
  resolveWindow,
  type Scouted,
  type ScoutTask,
  windowsAt,
} from "./scout_job.ts";

/** The stored bytes of a span, in chunks. Looking for its ends should be a small part of its work. */
const SPAN_CHUNKS = 2;
/** Two mates, and two files of index reads. */
const FILES_PER_INPUT = 4;
const BLOCK_BYTES = MOST_SCOUTED * 2 * WINDOW_BYTES;

/** Takes the spans in order, and gives their checkpoints the text that came before. */
class Joiner {
  #before = new Uint8Array(WINDOW_BYTES);
  #window = new Uint8Array(WINDOW_BYTES);
  #bytesBefore = 0;

  constructor(readonly heap: Uint8Array, readonly writer: CheckpointWriter) {}

  /** Returns whether all is well so far. */
  add(found: Scouted[], address: number): boolean {
    let bytes = 0;
    for (const [number, own] of found.entries()) {
      bytes = own.bytes + (own.isInFirstMember ? this.#bytesBefore : 0);
      if (own.length !== undefined && own.length !== bytes % 2 ** 32) return false;
      resolveWindow(windowsAt(this.heap, address, number), this.#before, this.#window);
      this.writer.add({ ...own, bytes }, this.#window);
    }
    [this.#before, this.#window] = [this.#window, this.#before];
    this.#bytesBefore = bytes;
    return this.writer.written !== undefined;
  }
}

/** Returns nothing if the file is small, damaged, or made in some unusual way. */
export async function scoutCheckpoints(
  { run, scouting, width }: ChunkJobs,
  file: ReadFile,
): Promise<Extent | undefined> {
  const { heap, tuning: { chunkBytes } } = run;
  const spanBytes = SPAN_CHUNKS * chunkBytes;
  const spans = Math.floor(file.bytes / spanBytes);
  if (spans < 2) return undefined;
  const path = run.scratch.newPath("gzip");
  using writer = new CheckpointWriter(path, chunkBytes);
  const joiner = new Joiner(heap.bytes, writer);
  let isWell = true;

  async function start(span: number) {
    const block = heap.allocate(BLOCK_BYTES, "the windows of a gzip file");
    const [from, to] = [span * spanBytes, span + 1 < spans ? (span + 1) * spanBytes : undefined];
    const task: ScoutTask = { path: file.path!, from, to, chunkBytes, address: block.address };
    return { block, found: await scouting!.run(task) };
  }

  function* spansWhileWell(from: number, to: number): Generator<number> {
    for (let span = from; span < to && isWell; span++) yield span;
  }

  // The other files of this input, and of those beside it, are scouted in the same room.
  const weight = FILES_PER_INPUT * width * BLOCK_BYTES;
  // The first span goes alone, as it mostly shows whether the rest are worth trying.
  for (const some of [spansWhileWell(0, 1), spansWhileWell(1, spans)]) {
    for await (const { block, found } of inOrder(run, some, start, () => weight)) {
      using _block = block;
      isWell &&= found !== undefined && joiner.add(found, block.address);
    }
  }
  if (isWell) return writer.written;
  writer[Symbol.dispose]();
  run.scratch.remove([{ path }]);
}
