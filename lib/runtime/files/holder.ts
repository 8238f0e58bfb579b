// Freeing gigabytes can take a file system seconds, in which no signal is heard. A file that another
// process has open loses its name at once, and is freed when that process ends.
import process from "node:process";
import { isGranted } from "../machine.ts";

/** ext4 and XFS. A network file system would keep such a file under another name. */
export const LOCAL_FILE_SYSTEMS: number[] = [0xef53, 0x58465342];

/** Has `sleep` hold the files open for a second, where that is possible and allowed. */
export function holdBriefly(paths: string[]): void {
  if (!(["run", "sys", "env"] as const).every((name) => isGranted({ name }))) return;
  const { closeSync, openSync, statfsSync } = process.getBuiltinModule("node:fs");
  const { spawn } = process.getBuiltinModule("node:child_process");
  using opened = new DisposableStack();
  try {
    if (!LOCAL_FILE_SYSTEMS.includes(statfsSync(paths[0]).type)) return;
    const files = paths.map((path) => opened.adopt(openSync(path, "r"), closeSync));
    const holder = spawn("sleep", ["1"], { stdio: ["ignore", "ignore", "ignore", ...files] });
    holder.on("error", () => {}).unref();
  } catch {
    // The run then waits for the file system.
  }
}
