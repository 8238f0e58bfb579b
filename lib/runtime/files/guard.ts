// The files that a run must not replace, whatever its flags: those that it reads, and the results of
// other runs. Every output passes this one check.
import { identityAt } from "./paths.ts";

export interface Guarded {
  /** Every file that the run reads, or that another stage of it does. `-` is standard input. */
  reads?: string[];
  /** Why a file that exists belongs to another run, if it does. */
  whyTaken?(path: string): string | undefined;
}

export class Guard {
  readonly #read: Set<string>;

  constructor(readonly guarded: Guarded) {
    this.#read = new Set(guarded.reads?.flatMap((path) => identityAt(path) ?? []));
  }

  reads(identity: string | undefined): boolean {
    return this.#read.has(identity!);
  }

  /** Why the file that `path` leads to must stay, if it must. */
  whyKept(path: string): string | undefined {
    return this.reads(identityAt(path)) ? "it is one of the inputs" : this.guarded.whyTaken?.(path);
  }
}
