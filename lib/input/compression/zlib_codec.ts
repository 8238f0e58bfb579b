// node:zlib's streams allocate a buffer for every chunk, which no memory budget can follow, and
// they hide where a member ends. This drives the same native codec on the caller's buffers. It is
// the only file that touches node:zlib's undocumented `_handle`.
import type { Transform } from "node:stream";

interface Internals {
  _handle: {
    writeSync(
      flush: number,
      input: Uint8Array,
      inputOffset: number,
      inputBytes: number,
      output: Uint8Array,
      outputOffset: number,
      outputBytes: number,
      state: Uint32Array,
    ): void;
    reset(): void;
    onerror(message: string): void;
  };
  /** The room left in the output, and the input left over. */
  _writeState: Uint32Array;
}

export class ZlibCodec implements Disposable {
  readonly #stream: Transform & Internals;
  #fault: string | undefined;

  constructor(stream: Transform) {
    this.#stream = stream as Transform & Internals;
    this.#stream._handle.onerror = (message) => this.#fault = message;
  }

  step(input: Uint8Array, output: Uint8Array, flush = 0): { used: number; made: number } {
    const { _handle: handle, _writeState: state } = this.#stream;
    handle.writeSync(flush, input, 0, input.length, output, 0, output.length, state);
    if (this.#fault) throw new Error(this.#fault);
    return { used: input.length - state[1], made: output.length - state[0] };
  }

  reset(): void {
    this.#fault = undefined;
    this.#stream._handle.reset();
  }

  [Symbol.dispose](): void {
    this.#stream.destroy();
  }
}
