// The WebAssembly memory that all threads share. Only the main thread allocates. Space freed by one
// phase is reused by the next, so a run's peak is that of its largest phase.
import type { Budget } from "./budget.ts";
import { ThreshError } from "../errors.ts";
import { formatBytes, sum } from "../units.ts";

const PAGE_BYTES = 65536;
/**
 * Deno checks the bounds of every WebAssembly memory access. When all memories have one fixed size,
 * that is a comparison with a constant. It is a little under 4 GiB, so that no address wraps round.
 */
export const MEMORY_PAGES = 65520;
const HEAP_BYTES = MEMORY_PAGES * PAGE_BYTES;
/** A cache line, and also the gap after each block that kernels may overrun. */
const ALIGNMENT = 64;
const PURPOSE = "the working buffers";

export interface Block extends Disposable {
  readonly address: number;
  readonly bytes: number;
}

export interface SharedArrayType<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** The first page is left for the kernels' constants. */
export const FIRST_ADDRESS = PAGE_BYTES;

function reserving<T>(bytes: number, reserve: () => T): T {
  try {
    return reserve();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new ThreshError(
      "memory",
      `Cannot reserve ${
        formatBytes(bytes)
      } of address space: raise ulimit -d and ulimit -v, which count memory that is never used, and limit thresh with --memory`,
    );
  }
}

/** Its pages cost nothing until they are touched. */
export function createMemory(): WebAssembly.Memory {
  return reserving(
    HEAP_BYTES,
    () => new WebAssembly.Memory({ initial: MEMORY_PAGES, maximum: MEMORY_PAGES, shared: true }),
  );
}

/** The space that a buffer takes when others follow it. */
export function padded(bytes: number): number {
  return (Math.ceil(bytes / ALIGNMENT) + 1) * ALIGNMENT;
}

/** Lays buffers out one after another. `end` is the address after the last. */
export function layOut<Name extends string>(
  address: number,
  sizes: Record<Name, number>,
): Record<Name | "end", number> {
  const addresses = {} as Record<Name | "end", number>;
  for (const name in sizes) {
    addresses[name] = address;
    address += padded(sizes[name]);
  }
  addresses.end = address;
  return addresses;
}

export class Heap {
  readonly memory: WebAssembly.Memory;
  readonly bytes: Uint8Array;
  /** In order of address. */
  readonly #blocks: Block[] = [];
  #highWater = FIRST_ADDRESS;
  /** Arrays too large for the heap, kept for reuse since they cannot be freed on demand. */
  readonly #spareBuffers: SharedArrayBuffer[] = [];
  #outsideCount = 0;

  constructor(readonly budget: Budget) {
    this.memory = createMemory();
    this.bytes = new Uint8Array(this.memory.buffer);
  }

  /** What the budget still allows, counting freed space. */
  get free(): number {
    return this.budget.free + this.#highWater - FIRST_ADDRESS - this.#inUse;
  }

  /** The part of that which fits into this heap. */
  get available(): number {
    return Math.min(this.free, this.bytes.length - FIRST_ADDRESS - this.#inUse);
  }

  get #inUse(): number {
    return sum(this.#blocks, (block) => padded(block.bytes));
  }

  /** Its contents are arbitrary. `purpose` completes "Cannot hold ...". */
  allocate(bytes: number, purpose: string): Block {
    let address = FIRST_ADDRESS;
    let index = 0;
    for (const next of this.#blocks) {
      if (next.address - address >= padded(bytes)) break;
      address = next.address + padded(next.bytes);
      index++;
    }
    const end = address + padded(bytes);
    if (end > this.#highWater) {
      const missing = Math.max(end - this.#highWater - this.budget.free, end - this.bytes.length);
      if (missing > 0) throw this.budget.shortage(purpose, missing);
      this.budget.reserve(PURPOSE, end - FIRST_ADDRESS);
      this.#highWater = end;
    }
    const block: Block = {
      address,
      bytes,
      [Symbol.dispose]: () => {
        const at = this.#blocks.indexOf(block);
        if (at >= 0) this.#blocks.splice(at, 1);
      },
    };
    this.#blocks.splice(index, 0, block);
    return block;
  }

  /** A zeroed array of any length, which every thread can see, until `scope` ends. */
  array<T>(scope: DisposableStack, type: SharedArrayType<T>, length: number, purpose: string): T {
    const bytes = length * type.BYTES_PER_ELEMENT;
    // A quarter of the address space stays free for batches.
    if (this.#inUse + bytes > HEAP_BYTES * 0.75) {
      return new type(this.#bufferOutside(scope, bytes, purpose), 0, length);
    }
    const fresh = this.#highWater;
    const { address } = scope.use(this.allocate(bytes, purpose));
    this.bytes.fill(0, address, Math.min(address + bytes, fresh));
    return new type(this.memory.buffer, address, length);
  }

  /** Accounts for memory that lives outside the heap. */
  reserveOutside(bytes: number, purpose: string): void {
    if (bytes > this.budget.free) throw this.budget.shortage(purpose, bytes - this.budget.free);
    this.budget.reserve(`${purpose} ${this.#outsideCount++}`, bytes);
  }

  #bufferOutside(scope: DisposableStack, bytes: number, purpose: string): SharedArrayBuffer {
    const spare = this.#spareBuffers.findIndex((buffer) => buffer.byteLength >= bytes);
    if (spare < 0) this.reserveOutside(bytes, purpose);
    const buffer = spare < 0
      ? reserving(bytes, () => new SharedArrayBuffer(bytes))
      : this.#spareBuffers.splice(spare, 1)[0];
    if (spare >= 0) new Uint8Array(buffer).fill(0);
    scope.defer(() => void this.#spareBuffers.push(buffer));
    return buffer;
  }
}
