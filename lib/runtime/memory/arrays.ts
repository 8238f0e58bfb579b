// Arrays that every thread can see, described before they are made, so that a run can add them up.
import { sum } from "../units.ts";

/** The numbers `from` up to `to`. */
export interface Span {
  from: number;
  to: number;
}

export interface ArrayType<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** An array of which only the span is used. */
export interface ArraySpec<T = unknown> extends Span {
  type: ArrayType<T>;
}

export type ArraySpecs<Arrays = Record<string, unknown>> = {
  [Name in keyof Arrays]: ArraySpec<Arrays[Name]>;
};

export type Counters = Uint8Array | Uint16Array | Uint32Array;

export function arraySpec<T>(type: ArrayType<T>, span: Span | number): ArraySpec<T> {
  return { type, ...typeof span === "number" ? { from: 0, to: span } : span };
}

/** No wider than `highest` needs. */
export function counterSpec(highest: number, span: Span | number): ArraySpec<Counters> {
  const type = highest < 2 ** 8 ? Uint8Array : highest < 2 ** 16 ? Uint16Array : Uint32Array;
  return arraySpec<Counters>(type, span);
}

/** For an array with `each` elements for each number of the span, or one for several. */
export function scaled({ from, to }: Span, each: number): Span {
  return { from: Math.floor(from * each), to: Math.ceil(to * each) };
}

export function specBytes({ type, from, to }: ArraySpec): number {
  return (to - from) * type.BYTES_PER_ELEMENT;
}

export function totalBytes(specs: ArraySpec[]): number {
  return sum(specs, specBytes);
}

export function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}
