// What signals do to a command. docs/servers.md describes it.
import { constants } from "node:os";
import { environment, openLibc } from "../runtime/machine.ts";

/** Every signal that would end the process and that Deno lets a program catch. */
const STOPPING = [
  ...["SIGINT", "SIGTERM", "SIGQUIT", "SIGXCPU", "SIGUSR2", "SIGALRM", "SIGVTALRM"],
  ...["SIGIO", "SIGPWR", "SIGSTKFLT", "SIGSYS", "SIGTRAP", "SIGABRT"],
];

const NUMBERS: Record<string, number | undefined> = constants.signals;
// A disposition is one of these, or the address of a handler.
const DEFAULT = 0n;
const IGNORED = 1n;
/** More than any system's `struct sigaction`, which starts with the disposition. */
const SIGACTION_WORDS = 32;

/** As shells report a process that a signal ended. */
export function exitCodeFor(signal: string): number {
  return 128 + NUMBERS[signal]!;
}

function isUnderNohup(hangUp: bigint | undefined): boolean {
  if (hangUp === IGNORED) return true;
  // Under `nohup npx`, Node.js has reset every disposition, but the shell has noted what it ran.
  if (/(^|\/)nohup$/.test(environment("_") ?? "")) return true;
  // If Deno's own handler got here first, go by the fact that nohup leaves no output on a terminal.
  return hangUp !== DEFAULT && !Deno.stdout.isTerminal() && !Deno.stderr.isTerminal();
}

/** Call first of all: half a second after it starts, Deno replaces what nohup has set. */
export function handleSignals(stop: (signal: string) => void): void {
  const listen = (signal: string, listener: () => void = () => stop(signal)): void => {
    if (signal in NUMBERS) Deno.addSignalListener(signal as Deno.Signal, listener);
  };
  if (Deno.build.os === "windows") return listen("SIGINT");
  // Deno can neither tell nor set a disposition.
  const libc = openLibc({
    sigaction: { parameters: ["i32", "pointer", "buffer"], result: "i32" },
    signal: { parameters: ["i32", "usize"], result: "usize" },
  });
  function dispositionOf(signal: string): bigint | undefined {
    const action = new BigUint64Array(SIGACTION_WORDS);
    libc?.symbols.sigaction(NUMBERS[signal]!, null, action);
    return libc && action[0];
  }
  const isDetached = isUnderNohup(dispositionOf("SIGHUP"));
  listen("SIGHUP", isDetached ? () => {} : undefined);
  for (const signal of STOPPING) listen(signal);
  // A profiler has a handler of its own.
  if (dispositionOf("SIGPROF") === DEFAULT) listen("SIGPROF");
  // With this handled, `ulimit -f` makes a write fail instead of killing the process.
  listen("SIGXFSZ", () => {});
  // Deno opens its debugger's port on SIGUSR1. It installs its handler only for the first listener,
  // so ignoring the signal after that lasts. Where that cannot be done, the run ends at once.
  listen("SIGUSR1");
  libc?.symbols.signal(NUMBERS.SIGUSR1!, IGNORED);
}
