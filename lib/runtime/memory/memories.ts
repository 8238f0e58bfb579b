// Makes shared WebAssembly memories, whose pages cost nothing until they are touched.
import { ThreshError } from "../errors.ts";
import { formatBytes } from "../units.ts";
import { typed } from "../wording.ts";

export const PAGE_BYTES = 65536;
/**
 * Deno checks the bounds of every WebAssembly memory access. When all memories have one fixed size,
 * V8 need not load it again for each. It is a little under 4 GiB, so that no address wraps round.
 */
export const MEMORY_PAGES = 65520;
export const BANK_BYTES: number = MEMORY_PAGES * PAGE_BYTES;
/** V8's limit for a memory with 64-bit addresses, which only an array that outgrows a bank gets. */
export const MEMORY64_PAGES: number = 2 ** 18;
export const MEMORY64_BYTES: number = MEMORY64_PAGES * PAGE_BYTES;

/** Hands a memory to every worker, and tells whether all have it. */
export type Introduce = (memory: WebAssembly.Memory) => boolean;

export function reserving<T>(bytes: number, reserve: () => T): T {
  try {
    return reserve();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    const message = `Cannot reserve ${formatBytes(bytes)} of address space: raise ulimit -d and ` +
      `ulimit -v, which count memory that is never used, and limit thresh by its ${
        typed("memory")
      }`;
    throw new ThreshError("memory", message);
  }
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

/**
 * V8 counts a memory towards a thread's heap, at the size that it had when the thread got it, and
 * from 8 GiB on it collects garbage without pause. So this one starts empty, goes to the workers, and
 * is grown through a copy that is then dropped. Without `introduce`, they get it later, and count it.
 */
export function newMemory(bytes: number, introduce?: Introduce): WebAssembly.Memory {
  const [address, toPages] = bytes > BANK_BYTES ? ["i64", BigInt] : ["i32", Number];
  // Deno's types do not know 64-bit memories.
  const maximum = toPages(Math.ceil(bytes / PAGE_BYTES)) as number;
  const limits = { address, initial: toPages(0) as number, maximum, shared: true };
  const memory = reserving(bytes, () => new WebAssembly.Memory(limits));
  // A worker that got it while it grew might miss the new size.
  if (introduce && !introduce(memory)) return newMemory(bytes);
  reserving(bytes, () => structuredClone(memory).grow(maximum));
  return registered(memory);
}
