/**
 * The `thresh` command. Run it with `--help` for its subcommands.
 *
 * @module
 */
import type { Command } from "./lib/commands/command.ts";
import { correctCommand } from "./lib/commands/correct.ts";
import { countCommand } from "./lib/commands/count.ts";
import { bbnormCommand } from "./lib/commands/drop_in/bbnorm/command.ts";
import { normalizeByMedianCommand } from "./lib/commands/drop_in/khmer/command.ts";
import { ornaCommand } from "./lib/commands/drop_in/orna.ts";
import { rockCommand } from "./lib/commands/drop_in/rock.ts";
import { trinityCommand } from "./lib/commands/drop_in/trinity.ts";
import { CHOICE_SECTION, EXAMPLE, page, section } from "./lib/commands/help.ts";
import { normalizeCommand } from "./lib/commands/normalize.ts";
import { queryCommand } from "./lib/commands/query.ts";
import { exitCodeFor, handleSignals } from "./lib/commands/signals.ts";
import { stageCommand } from "./lib/commands/stage.ts";
import { Terminal } from "./lib/commands/terminal.ts";
import { verifyCommand } from "./lib/commands/verify.ts";
import { requireDeno } from "./lib/runtime/deno_version.ts";
import { ThreshError, usageError } from "./lib/runtime/errors.ts";
import { didYouMean } from "./lib/runtime/option_kinds.ts";
import { VERSION } from "./lib/version.ts";

const COMMANDS = new Map<string, Command>([
  ["normalize", normalizeCommand],
  ["correct", correctCommand],
  ["count", countCommand],
  ["query", queryCommand],
  ["verify", verifyCommand],
  ["stage", stageCommand],
  ["bbnorm", bbnormCommand],
  ["orna", ornaCommand],
  ["normalize-by-median", normalizeByMedianCommand],
  ["rock", rockCommand],
  ["insilico-read-normalization", trinityCommand],
]);

const FAILED = 1;
const WRONG_USAGE = 2;

function overview(): string {
  return page(
    "COMMAND [flags]",
    "Shrinks sequencing reads before assembly. `thresh COMMAND --help` lists a command's flags.",
    [
      section("Commands", [...COMMANDS].map(([name, { summary }]) => [name.padEnd(29), summary])),
      CHOICE_SECTION,
    ],
    EXAMPLE,
  );
}

function dispatch([name, ...args]: string[], terminal: Terminal): Promise<number> | number {
  const command = COMMANDS.get(name);
  const flags = [name, ...args.includes("--") ? args.slice(0, args.indexOf("--")) : args];
  if (flags.includes("--version")) terminal.result(`thresh ${VERSION}`);
  else if (name === "help") terminal.result(COMMANDS.get(args[0])?.help() ?? overview());
  else if (flags.some((flag) => ["--help", "-help", "-h"].includes(flag))) {
    terminal.result(command?.help() ?? overview());
  } else if (command) return command.run(args, terminal);
  else if (name === undefined) {
    throw usageError(`Cannot start without a command: ${[...COMMANDS.keys()].join(", ")}`);
  } else {
    const guess = didYouMean(name, [...COMMANDS.keys()]);
    throw usageError(`Cannot run "${name}": there is no such command; ${guess}`);
  }
  return 0;
}

async function main(args: string[]): Promise<number> {
  const stop = new AbortController();
  const terminal = new Terminal(stop.signal);
  try {
    requireDeno();
    handleSignals((signal) => stop.abort(signal));
    return await dispatch(args, terminal);
  } catch (error) {
    if (stop.signal.aborted) {
      terminal.alert(`thresh: stopped by ${stop.signal.reason}; its unfinished files were removed`);
      return exitCodeFor(stop.signal.reason);
    }
    if (!(error instanceof ThreshError)) throw error;
    if (error.code === "closed") return 0;
    terminal.alert(`thresh: ${error.message}`);
    if (error.code !== "usage") return FAILED;
    terminal.alert(`See: thresh ${COMMANDS.has(args[0]) ? `${args[0]} ` : ""}--help`);
    return WRONG_USAGE;
  }
}

if (import.meta.main) Deno.exit(await main(Deno.args));
