// What a path leads to.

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

export function isLink(path: string): boolean {
  try {
    return Deno.lstatSync(path).isSymlink;
  } catch {
    return false;
  }
}

/** Equal for two paths that lead to one file, through whatever links. */
export function identityOf(info: Deno.FileInfo): string {
  return `${info.dev}:${info.ino}`;
}
