// Which promise `verify` checks: that of the run, as its report has it, unless a flag says otherwise.
import { DEFAULT_METHOD, METHODS } from "../normalize/catalog.ts";
import { snakeCase } from "../report/build.ts";
import type { SavedRun } from "../report/saved.ts";
import { inputError, usageError } from "../runtime/errors.ts";
import { flagOf } from "../runtime/option_kinds.ts";
import { OPTIONS } from "./options.ts";

/** The flags that decide what else is taken from a report. */
interface Given {
  method?: string;
  correct?: boolean;
  base?: number;
  quota?: number;
}

type Settings = Record<string, unknown>;

function reportedBy({ path, report }: SavedRun, given: Given): Settings {
  const { parameters, command, files } = report;
  const own = Object.hasOwn(METHODS, report.method) ? METHODS[report.method] : undefined;
  const method = given.method ?? (own?.quotas ? report.method : DEFAULT_METHOD);
  const correct = given.correct ?? parameters.correct;
  const judges = METHODS[method].judges || correct;
  // Quotas belong to their method, and a base and a quota exclude each other.
  const takesQuotas = method === report.method;
  const names = [
    "k",
    "minContig",
    ...own?.stranded ? [] : ["stranded"],
    ...judges ? ["errorRatio"] : [],
    ...takesQuotas ? ["minAbundance", "depth"] : [],
    // A quota that the reads led to is found again, for each kind of them.
    ...takesQuotas && !report.auto_quota && (given.base ?? given.quota) === undefined
      ? ["base", "quota"]
      : [],
  ];
  const settings: Settings = {
    ...Object.fromEntries(names.map((name) => [name, parameters[snakeCase(name)]])),
    method,
    correct,
    noNameCheck: command.includes(" --no-name-check") || undefined,
    phred: judges && command.includes(" --phred ")
      ? files.find(({ format, phred }) => phred && format !== "bam")?.phred
      : undefined,
  };
  const [wrong] = Object.entries(settings)
    .find(([name, value]) =>
      value !== undefined && !(METHODS[method].options[name] ?? OPTIONS[name]).accepts(value)
    ) ?? [];
  if (wrong) throw inputError({ file: path }, `it is damaged: its ${flagOf(wrong)} is not valid`);
  return settings;
}

export function withReported<Options extends Given>(given: Options, runs: SavedRun[]): Options {
  const flags = Object.fromEntries(
    Object.entries(given).filter(([, value]) => value !== undefined),
  );
  const [first = flags, ...rest] = runs.map((run) => ({ ...reportedBy(run, given), ...flags }));
  rest.forEach((other, at) => {
    const name = Object.keys({ ...first, ...other }).find((name) => first[name] !== other[name]);
    if (!name) return;
    throw usageError(
      `Cannot check the runs of ${runs[0].path} and ${runs[at + 1].path} together: they differ in ${
        flagOf(name)
      }`,
    );
  });
  return first as Options;
}
