import type { Heap } from "../../runtime/memory/heap.ts";
import type { ReadSet } from "../inputs.ts";
import { Records } from "./records.ts";

/** Records, and the input that they come from. */
export class TextBatch extends Records {
  /** Whether it ends its input. */
  isLast = false;
  /** For each of the input's carried files: a record for each fragment. */
  readonly carried: Records[] = [];

  constructor(heap: Heap, readonly set: ReadSet) {
    super(heap);
  }

  override [Symbol.dispose](): void {
    for (const records of this.carried) records[Symbol.dispose]();
    super[Symbol.dispose]();
  }
}
