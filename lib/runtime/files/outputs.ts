// Outputs are written under hidden names, and renamed only once the whole run has succeeded. A file that
// appears meanwhile is somebody else's, and stays even with `force`.
import { basename, dirname, join, normalize, resolve } from "../../std.ts";
import { ThreshError, usageError, writing } from "../errors.ts";
import { isGranted } from "../machine.ts";
import { typed } from "../wording.ts";
import type { Guard } from "./guard.ts";
import {
  FileOutput,
  MAX_STEM_LETTERS,
  type Output,
  PERMISSIONS,
  StreamOutput,
  versionOf,
} from "./output.ts";
import { identityOf, identityOfStream, isLink, STANDARD_STREAM, statOf } from "./paths.ts";
import { removeIfPresent } from "./scratch.ts";

export type OutputTarget = string | WritableStream<Uint8Array>;

const OWNER_READS_AND_WRITES = 0o600;

export interface Claim {
  /** Another way out than `--force`, if it exists. */
  orElse?: string;
  /** Whether the run succeeds even if it must go under another name. */
  isOptional?: boolean;
  /** It starts as a copy of the file that exists, so that a run that fails leaves that as it was. */
  appends?: boolean;
}

/** Any other fault, such as a loop of links, is the reason why the path cannot be written. */
function statIfPresent(path: string): Deno.FileInfo | undefined {
  try {
    return Deno.statSync(path);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return undefined;
    throw error;
  }
}

function keyOf(target: OutputTarget): OutputTarget {
  return typeof target !== "string" || target === STANDARD_STREAM ? target : normalize(target);
}

/** Undefined stands for a result that is not wanted. */
export function requireDistinct(targets: (OutputTarget | undefined)[]): void {
  const keys = targets.flatMap((target) => target ? keyOf(target) : []);
  const twice = keys.find((key, at) => keys.indexOf(key) < at);
  const name = typeof twice === "string" ? twice : "one stream";
  if (twice) throw usageError(`Cannot write two results to ${name}`);
}

/** Where a name leads, whether or not anything is there yet. A loop has failed before this. */
function followLinks(path: string): string {
  while (isLink(path)) path = resolve(Deno.realPathSync(dirname(path)), Deno.readLinkSync(path));
  return path;
}

export class Outputs implements Disposable {
  readonly #byTarget = new Map<OutputTarget, Output>();
  /** For each file that will be replaced or made, the name that was asked for. */
  readonly #byPlace = new Map<string, string>();
  readonly #createdFolders: string[] = [];
  /** The version of each file that is to go with the run that this one replaces. */
  readonly #retired = new Map<string, string>();
  readonly #optional = new Set<Output>();
  /** What watched folders held at the start. */
  readonly #namesIn = new Map<string, Set<string>>();

  constructor(readonly force: boolean, readonly guard: Guard) {}

  /** The commit removes it, unless it has been replaced by then or the guard keeps it. */
  retire(path: string): void {
    if (!this.guard.whyKept(path)) this.#retired.set(path, versionOf(Deno.statSync(path)));
  }

  /** For a folder in which outputs are claimed only later, once a pipe has shown its format. */
  watch(folder: string): void {
    try {
      const entries = statIfPresent(folder) ? [...Deno.readDirSync(folder)] : [];
      this.#namesIn.set(resolve(folder), new Set(entries.map(({ name }) => name)));
    } catch {
      // The first claim names the fault, if writing there is one.
    }
  }

  /** Fails now if it may not or cannot be written. Asking again gives the same output. */
  claim(target: OutputTarget, claim: Claim = {}): Output {
    const key = keyOf(target);
    if (!this.#byTarget.has(key)) {
      const output = typeof target === "string"
        ? writing(target, () => this.#create(target, claim))
        : new StreamOutput(target);
      this.#byTarget.set(key, output);
      if (claim.isOptional) this.#optional.add(output);
    }
    return this.#byTarget.get(key)!;
  }

  #create(path: string, { orElse, appends }: Claim): Output {
    const refuse = (reason: string): ThreshError => {
      const name = path === STANDARD_STREAM ? "standard output" : path;
      return new ThreshError("output", `Cannot write ${name}: ${reason}`, { file: path });
    };
    if (path === STANDARD_STREAM) {
      if (this.guard.reads(identityOfStream("output"))) {
        throw refuse("it leads to one of the inputs");
      }
      return new FileOutput(path);
    }
    const existing = statIfPresent(path);
    if (existing?.isDirectory) throw refuse("it is a folder");
    const whyKept = existing?.isFile && this.guard.whyKept(path);
    if (whyKept) throw refuse(whyKept);
    if (existing && (!existing.isFile || /^\/dev\/(std|fd\/)/.test(path))) {
      return new FileOutput(path);
    }
    const wasThere = existing &&
      this.#namesIn.get(resolve(dirname(path)))?.has(basename(path)) !== false;
    if (wasThere && !this.force && !appends) {
      throw refuse(
        `it exists; use ${typed("force")} to replace it${orElse ? `, or ${orElse}` : ""}`,
      );
    }

    const place = followLinks(path);
    if (place === path) this.#createFolder(dirname(path));
    const identity = `${identityOf(Deno.statSync(dirname(place)))}/${basename(place)}`;
    if (this.#byPlace.has(identity)) {
      throw refuse(`it is the same file as ${this.#byPlace.get(identity)}`);
    }
    this.#byPlace.set(identity, path);
    const stem = [...basename(place)].slice(0, MAX_STEM_LETTERS).join("");
    const partial = join(dirname(place), `.${stem}.${crypto.randomUUID().slice(0, 8)}.partial`);
    // Others may read it no more than they may the file that it replaces.
    const mode = wasThere ? existing.mode! & PERMISSIONS | OWNER_READS_AND_WRITES : undefined;
    Deno.openSync(partial, { write: true, createNew: true, mode }).close();
    const output = new FileOutput(path, partial, {
      path: place,
      replaces: wasThere ? versionOf(existing) : undefined,
    });
    try {
      if (wasThere && appends) Deno.copyFileSync(place, partial);
    } catch (error) {
      output.discard();
      throw error;
    }
    return output;
  }

  #createFolder(folder: string): void {
    if (statIfPresent(folder)) return;
    // A module may have permission for its output folder, but not for the one that this lies in.
    if (isGranted({ name: "read", path: dirname(folder) })) this.#createFolder(dirname(folder));
    Deno.mkdirSync(folder, { recursive: true });
    this.#createdFolders.unshift(folder);
  }

  /** Resolves once every output is known to be whole. */
  async finish(): Promise<void> {
    await Promise.all([...this.#byTarget.values()].map((output) => output.finish()));
  }

  /**
   * The first output claimed is renamed last, so a report's presence means that all is there. Returns
   * warnings. It fails if whoever goes on with a result would find another file under its name.
   */
  commit(): string[] {
    const tag = `run-${crypto.randomUUID().slice(0, 8)}`;
    const moved = [...this.#byTarget.values()].reverse().flatMap((output) => {
      const instead = output.commit(tag);
      return instead ? [{ output, instead }] : [];
    }).reverse();
    if (!moved.length) this.#removeRetired();
    this.#byTarget.clear();
    this.#createdFolders.length = 0;
    const taken = moved.map(({ output }) => output.path).join(", ");
    const fact = `appeared during the run and ${moved.length > 1 ? "were" : "was"} left alone; ` +
      `this run's results are whole in ${moved.map(({ instead }) => instead).join(", ")}`;
    const needed = moved.find(({ output }) => !this.#optional.has(output));
    if (!needed) return moved.length ? [`${taken} ${fact}`] : [];
    const file = needed.output.path;
    throw new ThreshError("output", `Cannot write ${file}: ${taken} ${fact}`, { file });
  }

  #removeRetired(): void {
    for (const [path, version] of this.#retired) {
      const present = statOf(path);
      if (present && versionOf(present) === version) writing(path, () => removeIfPresent(path));
    }
  }

  [Symbol.dispose](): void {
    for (const output of this.#byTarget.values()) output.discard();
    for (const folder of this.#createdFolders) {
      try {
        Deno.removeSync(folder);
      } catch {
        // Another run has put something there.
      }
    }
  }
}
