// All the memory that threads share. Only the main thread allocates, against the budget. Space freed
// by one phase is reused by the next, so a run's peak is that of its largest phase.
import { ThreshError } from "../errors.ts";
import { formatBytes, GIB, largest, MIB, sum } from "../units.ts";
import { type ArraySpec, type ArraySpecs, specBytes } from "./arrays.ts";
import { Bank, type Block, bytesIn, padded } from "./bank.ts";
import type { Budget } from "./budget.ts";
import { BANK_BYTES, type Introduce, newMemory, reserving } from "./memories.ts";
import { HUGE_PAGE_BYTES, preferHugePages, releasePages } from "./pages.ts";

/** The rest of the first bank is kept for batches, which can be in no other. */
const FIRST_BANK_SHARE = 3 / 8;
/** A larger array has a buffer of its own, which nothing but another such array can reuse. */
const MAX_ARRAY_IN_BANK = 512 * MIB;
/** Huge pages for an array's ends also fill unused room beside it, which a run at its limit cannot spare. */
const MARGIN_SHARE = 1 / 128;

/** Those cannot reuse the banks either, so with plenty of memory the threads' areas leave most untouched. */
export const AREAS_SHARE: number = 1 / 3;
const MODEST_AREAS_BYTES = 256 * MIB;

/** Workspaces, sorting, and the least that work on partitions takes. */
export const LEAST_BUFFER_BYTES: number = 12 * MIB;

type Taken<T> = { array: T; isFresh: boolean };

/** With what comes before its span. */
function roomOf({ type, to }: ArraySpec): number {
  return to * type.BYTES_PER_ELEMENT;
}

export function hasOwnBuffer(spec: ArraySpec): boolean {
  return roomOf(spec) > MAX_ARRAY_IN_BANK;
}

export class Heap {
  /** Of the first bank. */
  readonly memory: WebAssembly.Memory;
  readonly bytes: Uint8Array;
  /** The first cannot be introduced: the workers have not started. */
  readonly #banks: Bank[] = [new Bank(newMemory(BANK_BYTES))];
  /** Kept for reuse, since they cannot be freed on demand. */
  readonly #spareBuffers: { buffer: ArrayBufferLike; room: number; bytes: number }[] = [];
  #taken = 0;
  /** Of all arrays that have had a buffer of their own. */
  ownBufferBytes = 0;

  /**
   * `bankBytes` is how far areas fill a bank before another is opened, and `reachBytes` the largest
   * buffer that is made a WebAssembly memory.
   */
  constructor(
    readonly budget: Budget,
    readonly bankBytes: number,
    readonly reachBytes: number,
    readonly introduce: Introduce,
  ) {
    this.memory = this.#banks[0].memory;
    this.bytes = new Uint8Array(this.memory.buffer);
  }

  /** What the budget still allows in the banks, counting freed space. */
  get free(): number {
    return this.budget.free + sum(this.#banks, (bank) => bank.highWater - bank.inUse);
  }

  /** The most of that in one piece. */
  get unbroken(): number {
    return largest(
      this.#banks.flatMap((bank) => bank.gaps(this.budget.free)),
      ({ bytes }) => bytes,
    );
  }

  /** The part of it which batches can have. */
  get available(): number {
    const [{ highWater, inUse }] = this.#banks;
    return Math.min(this.budget.free + highWater, BANK_BYTES) - inUse;
  }

  /** The most that all threads' areas should take. `isLast` says that no index will be loaded after them. */
  areasLimit(isLast = false): number {
    const { working, hasUlimit } = this.budget;
    const limit = isLast ? Infinity : Math.max(MODEST_AREAS_BYTES, working * AREAS_SHARE);
    // Under a ulimit, there may be no address space for a second bank.
    return Math.min(limit, hasUlimit ? GIB : Infinity);
  }

  /** The most bytes that one more array could have. */
  get largestArray(): number {
    const spare = largest(this.#spareBuffers, ({ bytes }) => bytes);
    return Math.max(Math.min(this.unbroken, MAX_ARRAY_IN_BANK), this.budget.free, spare);
  }

  /** In the first bank. Its contents are arbitrary. `purpose` completes "Cannot hold ...". */
  allocate(bytes: number, purpose: string): Block {
    return this.#take(this.#banks[0], bytes, purpose);
  }

  /** The same in any bank: for a kernel that is made to work there. */
  area(bytes: number, purpose: string): Block {
    return this.#take(this.#bankFor(bytes), bytes, purpose);
  }

  /** An array of any length, until `scope` ends. Only a fresh one is known to hold zeros. */
  array<T>(scope: DisposableStack, spec: ArraySpec<T>, purpose: string): Taken<T> {
    const { type, to: length } = spec;
    const bytes = roomOf(spec);
    if (!hasOwnBuffer(spec)) return this.#arrayInBank(scope, spec, purpose, false);
    const spares = this.#spareBuffers.sort((a, b) => a.room - b.room);
    const at = spares.findIndex(({ room }) => room >= bytes);
    if (at < 0) {
      this.#charge(specBytes(spec), purpose);
      this.ownBufferBytes += specBytes(spec);
      // A new buffer cannot reuse what is free.
      this.releaseUnused();
    }
    const own = at < 0
      ? { buffer: this.#newBuffer(padded(bytes)), room: bytes, bytes: specBytes(spec) }
      : spares.splice(at, 1)[0];
    preferHugePages(new Uint8Array(own.buffer, bytes - specBytes(spec), specBytes(spec)));
    scope.defer(() => void spares.push(own));
    return { array: new type(own.buffer, 0, length), isFresh: at < 0 };
  }

  #arrayInBank<T>(
    scope: DisposableStack,
    spec: ArraySpec<T>,
    purpose: string,
    keepsBytes: boolean,
  ): Taken<T> {
    const bytes = roomOf(spec);
    const bank = this.#bankFor(bytes);
    const { highWater } = bank;
    const block = scope.use(this.#take(bank, bytes, purpose));
    const { address } = block;
    // Then all threads fill its huge pages as they come to them, and this one has less to copy.
    if (!keepsBytes) releasePages(bytesIn(block));
    const margin = Math.min(HUGE_PAGE_BYTES, Math.floor(this.budget.free * MARGIN_SHARE));
    if (bytes > HUGE_PAGE_BYTES / 2) preferHugePages(bank.around(address, bytes, margin));
    return {
      array: new spec.type(bank.memory.buffer, address, spec.to),
      isFresh: address >= highWater,
    };
  }

  /**
   * As `array`, for bytes that will outlast what was allocated before them. `moveDown` returns them in the first
   * room that is free by then, so that they leave no gap.
   */
  movableArray(
    scope: DisposableStack,
    spec: ArraySpec<Uint8Array>,
    purpose: string,
  ): { array: Uint8Array; moveDown(): Uint8Array } {
    const firstPlace = scope.use(new DisposableStack());
    const { array } = this.array(firstPlace, spec, purpose);
    const moveDown = (): Uint8Array => {
      if (hasOwnBuffer(spec)) return array;
      // Freeing a block of a bank leaves its bytes as they are, so the new room may overlap the old.
      firstPlace.dispose();
      const moved = this.#arrayInBank(scope, spec, purpose, true).array;
      moved.set(array);
      return moved;
    };
    return { array, moveDown };
  }

  /** The system gets the pages that are free. The budget does not count on it. */
  releaseUnused(): void {
    for (const gap of this.#banks.flatMap((bank) => bank.gaps(0))) releasePages(bytesIn(gap));
    for (const { buffer } of this.#spareBuffers) releasePages(new Uint8Array(buffer));
  }

  /** Kernels can read one that fits a WebAssembly memory. */
  #newBuffer(bytes: number): ArrayBufferLike {
    if (bytes > this.reachBytes || this.budget.hasUlimit) {
      return reserving(bytes, () => new SharedArrayBuffer(bytes));
    }
    return newMemory(bytes, this.introduce).buffer;
  }

  /** Their contents are arbitrary. */
  arrays<Arrays>(scope: DisposableStack, specs: ArraySpecs<Arrays>, purpose: string): Arrays {
    const arrays = {} as Arrays;
    for (const name in specs) arrays[name] = this.array(scope, specs[name], purpose).array;
    return arrays;
  }

  /** Of those with room, the one that it makes grow least. */
  #bankFor(bytes: number): Bank {
    const growth = (bank: Bank): number => Math.max(0, bank.endFor(bytes) - bank.highWater);
    const [best] = this.#banks
      .filter((bank, at) => bank.endFor(bytes) <= this.bankBytes * (at ? 1 : FIRST_BANK_SHARE))
      .sort((a, b) => growth(a) - growth(b));
    if (best) return best;
    this.#banks.push(new Bank(newMemory(BANK_BYTES, this.introduce)));
    return this.#banks.at(-1)!;
  }

  #take(bank: Bank, bytes: number, purpose: string): Block {
    const end = bank.endFor(bytes);
    if (end > BANK_BYTES) {
      throw new ThreshError(
        "memory",
        `Cannot hold ${purpose}: its ${formatBytes(bytes)} must fit into one WebAssembly memory ` +
          "of 4 GiB, a limit that more memory does not lift",
      );
    }
    this.#charge(Math.max(0, end - bank.highWater), purpose);
    return bank.take(bytes);
  }

  #charge(bytes: number, purpose: string): void {
    if (bytes > this.budget.free) throw this.budget.shortage(purpose, bytes - this.budget.free);
    this.budget.reserve("the working buffers", this.#taken += bytes);
  }
}
