// What the system allows this process. Nothing here asks for a permission that it lacks.
import { statfsSync } from "node:fs";
import process from "node:process";
import { GIB, KIB } from "./units.ts";

/** Used when the program may not ask the system. */
const FALLBACK_MEMORY = 4 * GIB;

export function isGranted(permission: Deno.PermissionDescriptor): boolean {
  return Deno.permissions.querySync(permission).state === "granted";
}

export function readIfAllowed(path: string): string {
  try {
    return isGranted({ name: "read", path }) ? Deno.readTextFileSync(path) : "";
  } catch {
    return "";
  }
}

/** For what Deno cannot do itself. Undefined where that is not allowed, or the library has another name. */
export function openLibc<const Symbols extends Deno.ForeignLibraryInterface>(
  symbols: Symbols,
): Deno.DynamicLibrary<Symbols> | undefined {
  const name = Deno.build.os === "darwin" ? "libSystem.dylib" : "libc.so.6";
  try {
    return isGranted({ name: "ffi" }) ? Deno.dlopen(name, symbols) : undefined;
  } catch {
    return undefined;
  }
}

/** Where a group's folder may be: under the usual mount point, or under one that shows a part of the tree. */
function cgroupPlaces(
  mountInfo: string,
  controllers: string,
  group: string,
): [mount: string, group: string][] {
  const mounts = mountInfo.matchAll(/^(?:\S+ ){3}(\S+) (\S+) .*- (cgroup2?) \S+ (\S+)$/gm);
  const listed = [...mounts].filter(([, , , type, options]) =>
    controllers ? options.split(",").includes("memory") : type === "cgroup2"
  ).map(([, root, mount]): [string, string] => [
    mount,
    root !== "/" && group.startsWith(root) ? group.slice(root.length) : group,
  ]);
  const usual = controllers ? [`/${controllers}`, "/memory"] : [""];
  return [...listed, ...usual.map((name): [string, string] => [`/sys/fs/cgroup${name}`, group])];
}

/** The lowest limit from the process's cgroup up: Slurm sets it on the job, not on the task. */
export function cgroupLimit(read: (path: string) => string): number {
  let lowest = Infinity;
  // Version 2 names no controller. In version 1, several may be mounted together.
  const groups = read("/proc/self/cgroup").matchAll(/^\d+:([^:\n]*\bmemory\b[^:\n]*|):(.*)$/gm);
  for (const [, controllers, group] of groups) {
    // Above memory.high a process is not killed, but slowed to a crawl.
    const files = controllers ? ["memory.limit_in_bytes"] : ["memory.max", "memory.high"];
    for (const [mount, path] of cgroupPlaces(read("/proc/self/mountinfo"), controllers, group)) {
      for (const folders = path.split("/"); folders.length; folders.pop()) {
        const limits = files.map((file) => parseInt(read(`${mount}${folders.join("/")}/${file}`)));
        lowest = Math.min(lowest, ...limits.filter((limit) => limit));
      }
    }
  }
  return lowest;
}

/** Most of the cgroup's limit, or of the machine's memory if that is less. */
export function defaultMemory(): number {
  if (!isGranted({ name: "sys", kind: "systemMemoryInfo" })) return FALLBACK_MEMORY;
  const { total } = Deno.systemMemoryInfo();
  return Math.floor(Math.min(cgroupLimit(readIfAllowed) * 0.9, total * 0.8));
}

/**
 * Deno passes `ru_maxrss` on as it is, which is in bytes on macOS and in kibibytes elsewhere. Node.js
 * gives kibibytes everywhere, so in case Deno follows it, a size that cannot be bytes is not.
 */
export function peakBytesFrom(maxRss: number, residentBytes: number, os: string): number {
  return os === "darwin" && maxRss > residentBytes / 2 ? maxRss : maxRss * KIB;
}

/**
 * `ru_maxrss` starts at the size of the process that started this one, so Linux's own figure comes first.
 * Deno 2.8 lacks `resourceUsage`. Where neither may be asked, the present size must do.
 */
export function peakMemory(): number {
  const { rss } = Deno.memoryUsage();
  const own = Number(/^VmHWM:\s+(\d+)/m.exec(readIfAllowed("/proc/self/status"))?.[1]) * KIB;
  const maxRss = process.resourceUsage?.().maxRSS;
  return own || (maxRss ? peakBytesFrom(maxRss, rss, Deno.build.os) : rss);
}

/** What `ulimit -d` and `ulimit -v` count, though little of it is ever touched. Measured, and rounded up. */
const RESERVATIONS = [
  {
    limit: /^Max data size +(\d+)/m,
    used: /^VmData:\s+(\d+)/m,
    heap: 4.3 * GIB,
    worker: 0.6 * GIB,
  },
  { limit: /^Max address space +(\d+)/m, used: /^VmSize:\s+(\d+)/m, heap: 10 * GIB, worker: GIB },
];

/** Deno aborts if a worker cannot reserve its memory, so one that will not fit must not start. */
export function workersWithinUlimits(): number {
  const [limits, status] = ["limits", "status"].map((name) => readIfAllowed(`/proc/self/${name}`));
  return Math.min(...RESERVATIONS.map(({ limit, used, heap, worker }) => {
    const room = Number(limit.exec(limits)?.[1] ?? Infinity) -
      Number(used.exec(status)?.[1] ?? 0) * KIB;
    return Math.max(0, Math.floor((room - heap) / worker));
  }));
}

/** It is 0 if the system may not be asked. */
export function freeBytesIn(folder: string): number {
  if (!isGranted({ name: "sys", kind: "statfs" })) return 0;
  const { bavail, bsize } = statfsSync(folder);
  return bavail * bsize;
}

export function environment(variable: string): string | undefined {
  return isGranted({ name: "env", variable }) ? Deno.env.get(variable) : undefined;
}

/** Where Deno puts temporary folders, as far as that may be asked. */
export function temporaryFolderName(): string {
  const folder = environment("TMPDIR");
  return folder ? `${folder} (from $TMPDIR)` : "the temporary folder ($TMPDIR, or /tmp)";
}

/** How many of `wanted` descriptors `ulimit -n` leaves. No portable call tells, so this tries. */
export function freeDescriptors(wanted: number, readablePath = "/dev/null"): number {
  if (!isGranted({ name: "read", path: readablePath })) return wanted;
  using opened = new DisposableStack();
  let count = 0;
  try {
    for (; count < wanted; count++) opened.use(Deno.openSync(readablePath));
  } catch {
    // The limit is reached.
  }
  return count;
}
