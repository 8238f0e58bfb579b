// For a pass that decides nothing, but makes something of each batch, on any thread.
import type { KernelSetup } from "../../kmer/kernels.ts";
import type { AppendFile } from "../../runtime/files/extents.ts";
import { Registry } from "../../runtime/threads/registry.ts";
import type { Fragment } from "./fragment.ts";

/** One thread's part. */
export interface Collecting<Result> {
  /** `number` is the fragment's in its batch. */
  see(fragment: Fragment, number: number): void;
  endBatch(): Result;
}

/** A collector and its state, in a form that can be sent to a worker. */
export interface Collector<_Result = unknown> {
  name: string;
  state: unknown;
}

/**
 * The thread's file is in scratch. The pass leaves the kernel's workspace alone from LIST_SLOTS on, and the
 * rest of it while a fragment is seen.
 */
type Opener<State, Result> = (
  state: State,
  kernel: KernelSetup,
  file: AppendFile,
) => Collecting<Result>;

const openers = new Registry<Opener<never, unknown>>("collector");

/** `state` holds numbers and shared arrays. */
export function defineCollector<State, Result>(
  name: string,
  open: Opener<State, Result>,
): (state: State) => Collector<Result> {
  openers.define(name, open);
  return (state) => ({ name, state });
}

export function openCollector(
  { name, state }: Collector,
  kernel: KernelSetup,
  file: AppendFile,
): Collecting<unknown> {
  return openers.get(name)(state as never, kernel, file);
}
