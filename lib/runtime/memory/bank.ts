// One shared WebAssembly memory, and which parts of it are in use.
import { ThreshError } from "../errors.ts";
import { formatBytes } from "../units.ts";

const PAGE_BYTES = 65536;
/**
 * Deno checks the bounds of every WebAssembly memory access. When all memories have one fixed size,
 * V8 need not load it again for each. It is a little under 4 GiB, so that no address wraps round.
 */
export const MEMORY_PAGES = 65520;
export const BANK_BYTES: number = MEMORY_PAGES * PAGE_BYTES;
/** V8's limit for a memory with 64-bit addresses, which only an array that outgrows a bank gets. */
export const MEMORY64_PAGES: number = 2 ** 18;
export const MEMORY64_BYTES: number = MEMORY64_PAGES * PAGE_BYTES;
/** The first page is left for the kernels' constants. */
const FIRST_ADDRESS = PAGE_BYTES;
/** A cache line, and also the gap after each block that kernels may overrun. */
const ALIGNMENT = 64;

/** Plain data, which can be sent to a thread. */
export interface Area {
  readonly memory: WebAssembly.Memory;
  readonly address: number;
  readonly bytes: number;
}

export type Block = Area & Disposable;

/** It is freed when all who hold it have let go. */
export class SharedBlock {
  #holders = 0;

  constructor(readonly block: Block) {}

  hold(): Disposable {
    const hold = new DisposableStack();
    this.#holders++;
    hold.defer(() => void (--this.#holders || this.block[Symbol.dispose]()));
    return hold;
  }
}

export function bytesIn({ memory, address, bytes }: Area): Uint8Array {
  return new Uint8Array(memory.buffer, address, bytes);
}

export function reserving<T>(bytes: number, reserve: () => T): T {
  try {
    return reserve();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const message = `Cannot reserve ${formatBytes(bytes)} of address space: raise ulimit -d and ` +
      "ulimit -v, which count memory that is never used, and limit thresh with --memory";
    throw new ThreshError("memory", message);
  }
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

const memoriesByBuffer = new WeakMap<ArrayBufferLike, WebAssembly.Memory>();

/** Lets this thread tell which arrays are in that memory. */
export function registered(memory: WebAssembly.Memory): WebAssembly.Memory {
  memoriesByBuffer.set(memory.buffer, memory);
  return memory;
}

export function memoryOf(buffer: ArrayBufferLike): WebAssembly.Memory | undefined {
  return memoriesByBuffer.get(buffer);
}

export function isMemory64(memory: WebAssembly.Memory): boolean {
  return memory.buffer.byteLength > BANK_BYTES;
}

/** Its pages cost nothing until they are touched. */
export function newMemory(bytes: number): WebAssembly.Memory {
  const pages = Math.ceil(bytes / PAGE_BYTES);
  const [address, size] = bytes > BANK_BYTES ? ["i64", BigInt(pages)] : ["i32", pages];
  // Deno's types do not know 64-bit memories.
  const limits = { address, initial: size as number, maximum: size as number, shared: true };
  return registered(reserving(bytes, () => new WebAssembly.Memory(limits)));
}

export class Bank {
  readonly memory: WebAssembly.Memory = newMemory(BANK_BYTES);
  /** Nothing from here on has ever been used. */
  highWater: number = FIRST_ADDRESS;
  /** The end that the blocks would have without gaps between them. */
  inUse: number = FIRST_ADDRESS;
  /** In order of address. */
  readonly #blocks: Block[] = [];

  /** Where a block of this size would end: in the first gap that holds it. */
  endFor(bytes: number): number {
    let end = FIRST_ADDRESS + padded(bytes);
    for (const next of this.#blocks) {
      if (end <= next.address) break;
      end = next.address + padded(next.bytes) + padded(bytes);
    }
    return end;
  }

  /** The widest stretch that is free, if the bank may grow by this much. */
  widestGap(growth: number): number {
    let [widest, end] = [0, FIRST_ADDRESS];
    for (const { address, bytes } of this.#blocks) {
      widest = Math.max(widest, address - end);
      end = address + padded(bytes);
    }
    return Math.max(widest, this.highWater + growth - end);
  }

  take(bytes: number): Block {
    const end = this.endFor(bytes);
    const block: Block = {
      memory: this.memory,
      address: end - padded(bytes),
      bytes,
      [Symbol.dispose]: () => {
        const at = this.#blocks.indexOf(block);
        if (at < 0) return;
        this.#blocks.splice(at, 1);
        this.inUse -= padded(bytes);
      },
    };
    this.#blocks.splice(this.#blocks.findLastIndex(({ address }) => address < end) + 1, 0, block);
    this.inUse += padded(bytes);
    this.highWater = Math.max(this.highWater, end);
    return block;
  }
}
