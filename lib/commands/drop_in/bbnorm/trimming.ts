// BBTools' qtrim. It is Mott's algorithm: of each read, the stretch stays in which the errors to be
// expected fall furthest below a rate.
import type { Dialect } from "../../../input/inputs.ts";
import { usageError } from "../../../runtime/errors.ts";
import type { Given } from "../drop_in.ts";
import { isTrue } from "./key_values.ts";

type Stretch = [from: number, to: number];

const N = "N".charCodeAt(0);
/** As BBTools have them: for N, and for any score above 0. */
const [WORST_ERROR, WORST_BASE_ERROR] = [0.75, 0.7];
/** An N is always worse than the rate. */
const N_MARGIN = 1.1;
/** BBTools raise a base's score to this as they read it. */
const LEAST_SCORE = 2;
const USUAL_THRESHOLD = 5;
const [LEFT, BOTH_SIDES, NO_SIDE] = [/^l(eft)?$/i, /^(rl|lr|both|t|true)$/i, /^(f|false|0)$/i];
/** A number is also the threshold. */
const RIGHT = /^(r|right|[\d.]+)$/i;

function errorOf(score: number): number {
  return Math.fround(Math.min(score ? WORST_BASE_ERROR : WORST_ERROR, 10 ** (-score / 10)));
}

const ERRORS = Float32Array.from(
  { length: 256 },
  (_, score) => errorOf(Math.max(score, LEAST_SCORE)),
);

/** Of equally good ones, the longest. Sums have single precision, so that ties fall as in BBTools. */
function bestStretch(bases: Uint8Array, scores: Uint8Array, offset: number, rate: number): Stretch {
  const nError = Math.max(WORST_ERROR, Math.fround(N_MARGIN * rate));
  let [best, bestFrom, bestTo] = [0, 0, 0];
  for (let at = 0, from = 0, gain = 0; at < bases.length; at++) {
    const error = bases[at] === N ? nError : ERRORS[Math.max(0, scores[at] - offset)];
    gain = Math.max(0, Math.fround(gain + Math.fround(rate - error)));
    if (!gain) from = at + 1;
    else if (gain > best || (gain === best && at + 1 - from > bestTo - bestFrom)) {
      [best, bestFrom, bestTo] = [gain, from, at + 1];
    }
  }
  return [bestFrom, bestTo];
}

/** Without qualities, it runs from the first two letters in a row that are not N to the last two. */
function withoutOuterNs(bases: Uint8Array): Stretch {
  const startsTwo = (base: number, at: number): boolean => base !== N && (bases[at + 1] ?? N) !== N;
  const from = bases.findIndex(startsTwo);
  return from < 0 ? [0, 0] : [from, bases.findLastIndex(startsTwo) + 2];
}

function trimsSide(given: Given, key: "trimleft" | "trimright", side: RegExp): boolean {
  if (given.last("qtrim", key) !== "qtrim") return isTrue(given, key);
  const value = given.required("qtrim");
  if (NO_SIDE.test(value)) return false;
  if (BOTH_SIDES.test(value)) return true;
  if (LEFT.test(value) || RIGHT.test(value)) return side.test(value);
  throw usageError(`Cannot use qtrim=${value}: it must be l, r, rl, f or a score`);
}

function requireUsualWay(given: Given): void {
  const isUnusual = {
    optitrim: !isTrue(given, "optitrim", true),
    trimaftermarking: isTrue(given, "trimaftermarking"),
    trimgoodinterval: given.number("trimgoodinterval", 2) !== 2,
  };
  const [key] = Object.entries(isUnusual).find(([, holds]) => holds) ?? [];
  if (key) throw usageError(`Cannot use ${key}=${given.get(key)}: only the usual trimming is done`);
}

/** Undefined if nothing is trimmed. */
export function trimmerOf(given: Given): Dialect["edit"] {
  const left = trimsSide(given, "trimleft", LEFT);
  const right = trimsSide(given, "trimright", RIGHT);
  if (!left && !right) return undefined;
  requireUsualWay(given);
  const isScore = /^\d/.test(given.get("qtrim") ?? "") && given.last("qtrim", "trimq") === "qtrim";
  const rate = errorOf(given.number(isScore ? "qtrim" : "trimq", USUAL_THRESHOLD));
  return (batch, files) => {
    for (let row = 0; row < batch.reads; row++) {
      const [bases, { phred }] = [batch.bases(row), files[row % files.length]];
      const [start, end] = phred
        ? bestStretch(bases, batch.qualities(row), phred, rate)
        : withoutOuterNs(bases);
      const [from, to] = [left ? start : 0, right ? end : bases.length];
      // A read that is poor throughout keeps its first base, if it has more than that.
      if (from >= to) batch.trim(row, 0, Number(bases.length > 1));
      else if (to - from < bases.length) batch.trim(row, from, to);
    }
  };
}
