// What a path leads to.
import process from "node:process";

export const STANDARD_STREAM = "-";

/** Undefined for whatever is not a path that can be looked at. */
export function statOf(path: unknown): Deno.FileInfo | undefined {
  try {
    return typeof path === "string" && path !== STANDARD_STREAM ? Deno.statSync(path) : undefined;
  } catch {
    return undefined;
  }
}

export function isFolder(path: unknown): path is string {
  return statOf(path)?.isDirectory ?? false;
}

/** None for whatever is not a folder that can be listed. */
export function namesIn(folder: string): string[] {
  try {
    return [...Deno.readDirSync(folder)].map(({ name }) => name);
  } catch {
    return [];
  }
}

export function isLink(path: string): boolean {
  try {
    return Deno.lstatSync(path).isSymlink;
  } catch {
    return false;
  }
}

/** Equal for two paths that lead to one file, through whatever links. */
export function identityOf(info: Pick<Deno.FileInfo, "dev" | "ino">): string {
  return `${info.dev}:${info.ino}`;
}

/** Of the file that standard input or output is redirected to, if it is. */
export function identityOfStream(stream: "input" | "output"): string | undefined {
  // Loading this module takes megabytes, which most runs can spare themselves.
  const info = process.getBuiltinModule("node:fs").fstatSync(stream === "input" ? 0 : 1);
  return info.isFile() ? identityOf(info) : undefined;
}

/** Undefined if nothing is there. `-` is standard input. */
export function identityAt(path: string): string | undefined {
  if (path === STANDARD_STREAM) return identityOfStream("input");
  const info = statOf(path);
  return info && identityOf(info);
}
