// Inputs that can be read only once: standard input, FIFOs and web streams.
import { STANDARD_STREAM } from "../../runtime/files/paths.ts";
import type { Run } from "../../runtime/run.ts";
import { MIB } from "../../runtime/units.ts";
import { type ByteSource, sourceOfChunks } from "./feed.ts";

/** How far one mate's pipe may run ahead of the other's when a single program writes both. */
export const READ_AHEAD_BYTES = 8 * MIB;

/** Returns at once: opening a FIFO waits for its writer, who may first open another. */
export function openPipe(
  run: Run,
  origin: string | ReadableStream<Uint8Array>,
  resources: DisposableStack,
): ByteSource {
  const source = Promise.try(async (): Promise<ByteSource> => {
    if (origin === STANDARD_STREAM) return async (into) => await Deno.stdin.read(into) ?? 0;
    if (typeof origin !== "string") {
      const reader = origin.getReader();
      resources.defer(() => void reader.cancel().catch(() => {}));
      const next = (): Promise<IteratorResult<Uint8Array>> => reader.read() as never;
      return sourceOfChunks({ [Symbol.asyncIterator]: () => ({ next }) });
    }
    const file = await Deno.open(origin);
    if (resources.disposed) file.close();
    else resources.use(file);
    return async (into) => await file.read(into) ?? 0;
  });
  // A failure to open is reported by the first read.
  source.catch(() => {});
  return (into) => run.unlessAborted(source.then((read) => read(into)));
}

/** Keeps draining a pipe, so that its writer is free to serve the other mate. */
export function readAhead(source: ByteSource): ByteSource {
  const ring = new Uint8Array(READ_AHEAD_BYTES);
  let written = 0;
  let taken = 0;
  let hasEnded = false;
  let pending: Promise<void> | undefined;

  function pump(): void {
    if (pending || hasEnded || written - taken === ring.length) return;
    const start = written % ring.length;
    const room = ring.subarray(start, start + ring.length - (written - taken));
    pending = Promise.try(source, room).then((count) => {
      written += count;
      hasEnded = count === 0;
      pending = undefined;
      pump();
    });
    // A failure stays in `pending` until the reader gets there.
    pending.catch(() => {});
  }

  pump();
  return async (into) => {
    while (written === taken && !hasEnded) await pending;
    const start = taken % ring.length;
    const piece = ring.subarray(start, start + Math.min(into.length, written - taken));
    into.set(piece);
    taken += piece.length;
    pump();
    return piece.length;
  };
}
