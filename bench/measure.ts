// Running programs and measuring them from outside. Needs GNU time at /usr/bin/time.
import { fromFileUrl } from "@std/path";
import type { Report } from "../mod.ts";

export interface Cost {
  seconds: number;
  cpuSeconds: number;
  peakMegabytes: number;
}

export const THRESH: string[] = [
  Deno.execPath(),
  "run",
  "-A",
  fromFileUrl(import.meta.resolve("../cli.ts")),
];

/** For a script of this folder that takes `normalize`'s options and a tuning, as tuned.ts does. */
export function tunedCommand(script: string, options: object, tuning: object): string[] {
  const path = fromFileUrl(import.meta.resolve(`./${script}`));
  return [...THRESH.slice(0, -1), path, JSON.stringify(options), JSON.stringify(tuning)];
}

/** Returns what the program printed; throws if it fails. */
export async function execute([program, ...args]: string[]): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, { args }).output();
  const decoder = new TextDecoder();
  if (!success) {
    throw new Error(
      `Cannot run ${[program, ...args].join(" ")}:\n${decoder.decode(stderr).slice(-2000)}`,
    );
  }
  return decoder.decode(stdout);
}

export async function measure(command: string[]): Promise<Cost> {
  const log = Deno.makeTempFileSync();
  try {
    // Otherwise one program pays for writing out the files of the one before.
    await execute(["sync"]);
    await execute(["/usr/bin/time", "-o", log, "-f", "%e %U %S %M", ...command]);
    const [seconds, user, system, kibibytes] = Deno.readTextFileSync(log).trim().split(" ").map(
      Number,
    );
    return { seconds, cpuSeconds: user + system, peakMegabytes: kibibytes * 1024 / 1e6 };
  } finally {
    Deno.removeSync(log);
  }
}

/** Looks on the PATH, and where Debian keeps the scripts of khmer and BBTools. Nothing is ever installed. */
export function findProgram(name: string): string | undefined {
  const folders = [
    ...(Deno.env.get("PATH") ?? "").split(":"),
    "/usr/lib/khmer/bin",
    "/usr/share/bbmap",
  ];
  return folders.map((folder) => `${folder}/${name}`).find(exists);
}

export function exists(path: string): boolean {
  try {
    Deno.statSync(path);
    return true;
  } catch {
    return false;
  }
}

/** Debian's copy needs Debian's Python, whatever comes first on the PATH. */
export function khmerCommand(name = "normalize-by-median.py"): string[] | undefined {
  const script = findProgram(name);
  return script?.startsWith("/usr/lib/")
    ? ["/usr/bin/python3", script]
    : script
    ? [script]
    : undefined;
}

export function workFolder(): { path: string } & Disposable {
  const path = Deno.makeTempDirSync({ prefix: "thresh-bench-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

export function readReport(folder: string): Report {
  return JSON.parse(Deno.readTextFileSync(`${folder}/report.json`));
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export function markdownTable(head: string[], rows: (string | number)[][]): string {
  const line = (cells: (string | number)[]): string =>
    `| ${cells.map((cell) => String(cell).replaceAll("|", "\\|")).join(" | ")} |`;
  return [line(head), line(head.map(() => "---")), ...rows.map(line)].join("\n");
}
