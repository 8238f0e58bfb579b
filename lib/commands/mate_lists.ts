// Which of the files after -1 and -2 are mates. Nothing that is in doubt is paired, or left single,
// without a word.
import { mateVerdict, type Previews } from "../api/previews.ts";
import { usageError } from "../runtime/errors.ts";
import type { Terminal } from "./terminal.ts";

/** A file on the command line. */
export interface Named {
  path: string;
  /** The flag whose value it is or, if it `trails`, follows. */
  flag: string | undefined;
  trails: boolean;
}

/** A file that loses its flag is taken like any that has none. */
export const UNLESS_NAMED = "unless the summary says otherwise";

function unclear(first: Named, second: Named, why: string): Error {
  return usageError(
    `Cannot tell whether ${first.path} and ${second.path} are mates: ${why}. Give each pair its own -1 and -2, and put single reads before the flags`,
  );
}

/** For each file of first mates, its second. Files that trail and are not in it count as having no flag. */
export async function pairUp(
  named: Named[],
  previews: Previews,
  terminal: Terminal,
  noNameCheck: boolean,
): Promise<Map<Named, Named>> {
  const [firsts, seconds] = ["-1", "-2"].map((side) => named.filter(({ flag }) => flag === side));
  const given = (side: Named[]): Named[] => side.filter(({ trails }) => !trails);
  const trailing = (side: Named[]): Named[] => side.filter(({ trails }) => trails);
  const zip = (left: Named[], right: Named[]): [Named, Named][] =>
    left.slice(0, right.length).map((first, at) => [first, right[at]]);
  const verdictOf = async ([first, second]: [Named, Named]) =>
    mateVerdict(await previews.at(first.path), await previews.at(second.path));

  // With as many flags on each side, those pair up and only the trailing files are in doubt.
  const isEven = given(firsts).length === given(seconds).length;
  const sure = isEven ? zip(given(firsts), given(seconds)) : [];
  const [left, right] = isEven ? [trailing(firsts), trailing(seconds)] : [firsts, seconds];
  const doubtful = zip(left, right);
  const unpaired = usageError("Cannot pair the inputs: each -1 needs its -2");
  if (!isEven && (left.length > right.length || given(right.slice(left.length)).length)) {
    throw unpaired;
  }
  if (!doubtful.length) {
    if (left.length) {
      const why = "it follows -1, but no file after -2 goes with it";
      terminal.warn(`${left[0].path} is taken as single reads, ${UNLESS_NAMED}: ${why}`);
    }
    return new Map(sure);
  }

  const verdicts: ReturnType<typeof mateVerdict>[] = [];
  for (const pair of doubtful) verdicts.push(await verdictOf(pair));
  const unknown = doubtful[verdicts.indexOf("unknown")];
  if (unknown) throw unclear(...unknown, "the reads of a pipe cannot be looked at beforehand");
  const strangers = doubtful[verdicts.indexOf("strangers")];
  if (!strangers) {
    if (left.length <= right.length) return new Map([...sure, ...doubtful]);
    throw usageError(`Cannot pair ${left[right.length].path}: more files follow -1 than -2`);
  }
  if (!isEven || verdicts.includes("mates")) {
    throw unclear(...strangers, "other files in these lists are, but their reads' names differ");
  }
  if (noNameCheck && await verdictOf(sure[0]) !== "mates") {
    throw unclear(...strangers, "with --no-name-check, their reads' names are no guide");
  }
  for (const first of left) {
    for (const second of right) {
      if (await verdictOf([first, second]) === "mates") {
        throw unclear(first, second, "they seem to be, but the lists are not in step");
      }
    }
  }
  const why = "they follow -1 and -2, but their reads' names are not those of mates";
  terminal.warn(
    `${strangers[0].path} and ${
      strangers[1].path
    } are taken as single reads, ${UNLESS_NAMED}: ${why}`,
  );
  return new Map(sure);
}
