// One shared WebAssembly memory, and which parts of it are in use.
import { PAGE_BYTES } from "./memories.ts";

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

export class Bank {
  /** Nothing from here on has ever been used. */
  highWater: number = FIRST_ADDRESS;
  /** The end that the blocks would have without gaps between them. */
  inUse: number = FIRST_ADDRESS;
  /** In order of address. */
  readonly #blocks: Block[] = [];

  constructor(readonly memory: WebAssembly.Memory) {}

  /** Where a block of this size would end: in the first gap that holds it. */
  endFor(bytes: number): number {
    let end = FIRST_ADDRESS + padded(bytes);
    for (const next of this.#blocks) {
      if (end <= next.address) break;
      end = next.address + padded(next.bytes) + padded(bytes);
    }
    return end;
  }

  /** The stretches that are free, if the bank may grow by this much. */
  gaps(growth: number): Area[] {
    const { memory } = this;
    const starts = this.#blocks.map(({ address, bytes }) => address + padded(bytes));
    return [FIRST_ADDRESS, ...starts].map((address, at) => {
      const end = this.#blocks[at]?.address ?? this.highWater + growth;
      return { memory, address, bytes: end - address };
    });
  }

  /** A stretch with a margin at each end, as far as the bank has been used, and so charged. */
  around(address: number, bytes: number, margin: number): Uint8Array {
    const end = Math.min(this.highWater, address + bytes + margin);
    return new Uint8Array(this.memory.buffer).subarray(Math.max(0, address - margin), end);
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
