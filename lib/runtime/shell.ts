// Words for commands that users are meant to paste into a POSIX shell.

export function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** So that no program takes it for a flag. */
export function pathWord(path: string): string {
  return quote(path.startsWith("-") ? `./${path}` : path);
}
