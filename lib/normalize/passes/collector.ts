// For a pass that decides nothing, but makes something of each batch, on any thread.
import type { KernelSetup } from "../../kmer/kernels.ts";
import type { AppendFile } from "../../runtime/files/extents.ts";
import { Registry } from "../../runtime/threads/registry.ts";
import type { Fragment } from "./fragment.ts";

/** One thread's part. */
export interface Collecting<Result> {
  /** `number` is the fragment's in its batch. */
  see(fragment: Fragment, number: number): void;
  /** The file is in scratch. */
  endBatch(file: AppendFile): Result;
}

/** A collector and its state, in a form that can be sent to a worker. */
export interface Collector<_Result = unknown> {
  name: string;
  state: unknown;
}

const openers = new Registry<(state: never, kernel: KernelSetup) => Collecting<unknown>>(
  "collector",
);

/** `state` holds numbers and shared arrays. The kernel's workspace is free while a fragment is seen. */
export function defineCollector<State, Result>(
  name: string,
  open: (state: State, kernel: KernelSetup) => Collecting<Result>,
): (state: State) => Collector<Result> {
  openers.define(name, open);
  return (state) => ({ name, state });
}

export function openCollector(
  { name, state }: Collector,
  kernel: KernelSetup,
): Collecting<unknown> {
  return openers.get(name)(state as never, kernel);
}
