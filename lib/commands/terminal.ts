// All printing. Results go to standard output; progress, warnings and errors to standard error.
import type { Usage } from "../report/report.ts";
import { formatRows, type Row } from "../report/text.ts";
import { writing } from "../runtime/errors.ts";
import { writeAll } from "../runtime/files/extents.ts";
import type { Progress } from "../runtime/run.ts";

const BAR_WIDTH = 24;
const BAR_MILLISECONDS = 100;
/** In a log, a line when a phase starts and then one this often. */
const LINE_MILLISECONDS = 30_000;
const REMINDER_MILLISECONDS = 1000;
const CLEAR_LINE = "\r\x1b[K";

/** File and read names must not be able to steer the terminal or forge a line of the log. */
function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

function formatDuration(seconds: number): string {
  if (seconds < 90) return `${Math.ceil(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export class Terminal {
  isQuiet = false;
  readonly #encoder = new TextEncoder();
  readonly #hasBar = Deno.stderr.isTerminal();
  #isBarShown = false;
  #pass = { phase: "", fraction: 0, started: 0 };
  #lastShown = 0;
  #reminder: ReturnType<typeof setTimeout> | undefined;

  constructor(readonly signal: AbortSignal) {}

  /** For text of thresh's own, such as help and figures. */
  result(text: string): void {
    this.#toStandardError("");
    writing("standard output", () => writeAll(Deno.stdout, this.#encoder.encode(`${text}\n`)));
  }

  alert(line: string): void {
    this.#toStandardError(`${printable(line)}\n`);
  }

  warn(warning: string): void {
    this.alert(`thresh: warning: ${warning}`);
  }

  note(line: string): void {
    if (!this.isQuiet) this.alert(line);
  }

  summarize({ warnings }: Usage, rows: Row[]): void {
    for (const warning of warnings) this.warn(warning);
    for (const line of formatRows(rows)) this.note(line);
  }

  showProgress({ phase, fraction }: Progress): void {
    if (this.isQuiet) return;
    const now = performance.now();
    const isNewPhase = phase !== this.#pass.phase;
    if (isNewPhase || (fraction ?? 0) < this.#pass.fraction) {
      this.#pass = { phase, fraction: 0, started: now };
    }
    this.#pass.fraction = fraction ?? 0;
    const pause = this.#hasBar ? BAR_MILLISECONDS : LINE_MILLISECONDS;
    if (!isNewPhase && now - this.#lastShown < pause) return;
    this.#lastShown = now;
    // A pipe that has stalled reports nothing, but the run is still alive.
    clearTimeout(this.#reminder);
    const remind = (): void => {
      this.#lastShown = -Infinity;
      this.showProgress({ phase, fraction: this.#pass.fraction });
    };
    Deno.unrefTimer(this.#reminder = setTimeout(remind, Math.max(pause, REMINDER_MILLISECONDS)));

    const seconds = (now - this.#pass.started) / 1000;
    const soFar = seconds ? `${formatDuration(seconds)} so far` : "started";
    const state = fraction
      ? `${Math.floor(fraction * 100)}%, ${formatDuration(seconds / fraction - seconds)} left`
      : soFar;
    if (!this.#hasBar) return this.alert(`thresh: ${phase}: ${state}`);
    const bar = "#".repeat(Math.round((fraction ?? 0) * BAR_WIDTH)).padEnd(BAR_WIDTH, ".");
    this.#toStandardError(`${phase.padEnd(7)} [${bar}] ${state}`);
    this.#isBarShown = true;
  }

  #toStandardError(text: string): void {
    try {
      writeAll(Deno.stderr, this.#encoder.encode((this.#isBarShown ? CLEAR_LINE : "") + text));
    } catch {
      // A lost terminal or a full log is no reason to lose a night's run.
    }
    this.#isBarShown = false;
  }
}
