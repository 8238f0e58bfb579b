import type { Heap } from "../../runtime/memory/heap.ts";
import type { ReadSet } from "../inputs.ts";
import { Records } from "./records.ts";

/** Records, and the input that they come from. */
export class TextBatch extends Records {
  /** Whether it ends its input. */
  isLast = false;

  constructor(heap: Heap, readonly set: ReadSet) {
    super(heap);
  }
}
