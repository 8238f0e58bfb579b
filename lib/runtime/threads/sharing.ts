// V8 takes each shared memory that reaches a worker for gigabytes of new garbage, and collects all it has.
// So a memory is sent to a worker only once, and after that by its number.
import type { ArrayType } from "../memory/arrays.ts";
import { memoryOf, registered } from "../memory/memories.ts";

type Shared = WebAssembly.Memory | ArrayBufferLike;

/** Stands for a memory, or for an array in one. */
interface Reference {
  sharedNumber: number;
  /** Only the first time. */
  shared?: Shared;
  view?: { type: string; byteOffset: number; length: number };
}

type View = ArrayBufferView & { length: number };

/** A copy of plain data, in which `replace` has had its say on every value. */
function mapped(value: unknown, replace: (value: object) => unknown): unknown {
  if (typeof value !== "object" || value === null) return value;
  const replaced = replace(value);
  if (replaced) return replaced;
  if (Array.isArray(value)) return value.map((item) => mapped(item, replace));
  if (Object.getPrototypeOf(value) !== Object.prototype) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapped(item, replace)]),
  );
}

/** What one worker has been sent. */
export class Sender {
  readonly #numbers = new Map<Shared, number>();

  pack(data: unknown): unknown {
    return mapped(data, (value): Reference | undefined => {
      if (value instanceof WebAssembly.Memory) return this.#refer(value);
      if (!ArrayBuffer.isView(value) || value.buffer instanceof ArrayBuffer) return undefined;
      const { buffer, byteOffset, length, constructor } = value as View;
      const view = { type: constructor.name, byteOffset, length };
      return { ...this.#refer(memoryOf(buffer) ?? buffer), view };
    });
  }

  #refer(shared: Shared): Reference {
    if (this.#numbers.has(shared)) return { sharedNumber: this.#numbers.get(shared)! };
    this.#numbers.set(shared, this.#numbers.size);
    return { sharedNumber: this.#numbers.size - 1, shared };
  }
}

/** It must get all that its sender packs, in that order. */
export class Receiver {
  readonly #received: Shared[] = [];

  unpack(data: unknown): unknown {
    return mapped(data, (value) => {
      if (!("sharedNumber" in value)) return undefined;
      const { sharedNumber, shared, view } = value as Reference;
      const own = this.#received[sharedNumber] ??= shared!;
      // Each time, since a memory has another buffer once it has grown.
      if (own instanceof WebAssembly.Memory) registered(own);
      if (!view) return own;
      const type = Reflect.get(globalThis, view.type) as ArrayType<unknown>;
      return new type(
        own instanceof WebAssembly.Memory ? own.buffer : own,
        view.byteOffset,
        view.length,
      );
    });
  }
}
