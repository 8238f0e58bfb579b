// Loads the WebAssembly kernels. Each function is described where it is written, in ./kernels.
import type { Area } from "../runtime/memory/bank.ts";
import type { Heap } from "../runtime/memory/heap.ts";
import { isMemory64 } from "../runtime/memory/memories.ts";
import {
  COUNTER_KERNELS_32,
  COUNTER_KERNELS_64,
  type CounterKernels,
  type Kernels,
  NARROW_KERNELS,
  WIDE_KERNELS,
} from "./compiled.ts";
import { NARROW_MAX_K, WORKSPACE_BYTES } from "./layout.ts";

/** Addresses that come back from them are signed: use `>>> 0`. */
export type { CounterKernels, Kernels };

/** Which words are counted. */
export interface KmerShape {
  k: number;
  stranded: boolean;
}

/** What any thread needs to make its own instance. */
export interface KernelSetup extends KmerShape {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  workspace: number;
}

export interface KernelCallbacks {
  writeBlock?(segment: number, bytes: number): void;
  sealChunk?(chunk: number, bytes: number): void;
  flushLeftovers?(pile: number, chunk: number, end: number): void;
  flushTigs?(): void;
  flushLinks?(bytes: number): void;
  enterBank?(bank: number, firstCut: number, mirror: number): void;
}

/** The memories that kernels/far.ts reaches. The default is the instance's own. */
export interface FarMemories {
  index?: WebAssembly.Memory;
  chunks?: WebAssembly.Memory;
}

export function isWide(k: number): boolean {
  return k > NARROW_MAX_K;
}

/** What the kernels take for one k-mer. */
export function kmerBytes(k: number): number {
  return isWide(k) ? 16 : 8;
}

const modules = new Map<string, WebAssembly.Module>();

function moduleOf(source: string): WebAssembly.Module {
  if (!modules.has(source)) {
    modules.set(source, new WebAssembly.Module(Uint8Array.fromBase64(source)));
  }
  return modules.get(source)!;
}

/** For an instance whose workspace starts this area. */
export function setupIn({ memory, address }: Area, { k, stranded }: KmerShape): KernelSetup {
  const module = moduleOf(isWide(k) ? WIDE_KERNELS : NARROW_KERNELS);
  return { k, stranded, module, memory, workspace: address };
}

/** For an instance that sees the batches. Its workspace lasts until `scope` ends. */
export function kernelSetup(heap: Heap, scope: DisposableStack, shape: KmerShape): KernelSetup {
  return setupIn(scope.use(heap.allocate(WORKSPACE_BYTES, "a thread's workspace")), shape);
}

export function loadKernels(
  { module, memory, workspace, k, stranded }: KernelSetup,
  callbacks: KernelCallbacks = {},
  { index = memory, chunks = memory }: FarMemories = {},
): Kernels {
  const unexpected = (): never => {
    throw new Error("Cannot answer a kernel: this instance has no such callback");
  };
  const { exports } = new WebAssembly.Instance(module, {
    env: { memory, index, chunks },
    host: {
      writeBlock: unexpected,
      sealChunk: unexpected,
      enterBank: unexpected,
      flushLeftovers: unexpected,
      flushTigs: unexpected,
      flushLinks: unexpected,
      ...callbacks,
    },
  });
  const kernels = exports as unknown as Kernels;
  kernels.configure(workspace, k, stranded);
  return kernels;
}

/** They share the workspace of `setup`, and reach an array in the memory `counters`. */
export function loadCounterKernels(
  { memory, workspace, k, stranded }: KernelSetup,
  counters: WebAssembly.Memory = memory,
): CounterKernels {
  const module = moduleOf(isMemory64(counters) ? COUNTER_KERNELS_64 : COUNTER_KERNELS_32);
  const { exports } = new WebAssembly.Instance(module, { env: { memory, counters } });
  const kernels = exports as unknown as CounterKernels;
  kernels.configure(workspace, k, stranded);
  return kernels;
}
