import { MIB } from "../units.ts";

type OwnArray = Uint8Array | Int32Array | Float64Array;

/**
 * A longer array in place of a thread's own, without its contents. A large one is freed now: left to the
 * garbage collector, those of ever longer reads would add up beyond what the budget allows for.
 */
export function regrown<T extends OwnArray>(array: T, length: number): T {
  if (array.byteLength > MIB) (array.buffer as ArrayBuffer).transfer(0);
  return new (array.constructor as new (length: number) => T)(length);
}
