// The commonest step of a rule: a fragment gets a mark for the range that its k-mers' counters are in,
// or for how many are low. Stated like this, it can be answered from the reads or from the partitions.
// As with a survey, no later value of the counters may call for another mark.
import type { ByCounter } from "../../../partition/sift.ts";
import type { Counters, Span } from "../../runtime/memory/arrays.ts";
import type { Fragment } from "./fragment.ts";
import { DEFER, type Mark } from "./marks.ts";
import { type Survey, surveyorOf } from "./survey.ts";

export interface Condition extends ByCounter {
  /** Whether it is about the fragments that are caught, or the others. */
  caught: boolean;
  /** Their mark, or a survey that goes by `Fragment.below` and may not look at slots. */
  outcome: Mark | Survey;
}

const ANY_COUNT: Span = { from: 0, to: Infinity };

export function ifAllWithin(counters: Counters, within: Span, outcome: Mark): Condition {
  return { counters, within, below: 0, caught: false, outcome };
}

export function ifNoneReaches(counters: Counters, to: number, outcome: Mark): Condition {
  return ifAllWithin(counters, { from: 0, to }, outcome);
}

export function ifAnyReaches(counters: Counters, to: number, outcome: Mark): Condition {
  return { ...ifNoneReaches(counters, to, outcome), caught: true };
}

/** Only for the fragments whose counters are all `within`. */
export function byCountsBelow(
  counters: Counters,
  below: number,
  outcome: Survey,
  within: Span = ANY_COUNT,
): Condition {
  return { counters, within, below, caught: false, outcome };
}

/** The condition's mark for a fragment that has its slots, or DEFER. */
export function testerOf(condition: Condition): (fragment: Fragment) => Mark {
  const { counters, within, below, caught, outcome } = condition;
  const canCatch = within.from > 0 || within.to < Infinity;
  if (typeof outcome === "number") {
    return (fragment) => fragment.hasOutside(counters, within) === caught ? outcome : DEFER;
  }
  const surveyor = surveyorOf(outcome);
  return (fragment) =>
    canCatch && fragment.hasOutside(counters, within)
      ? DEFER
      : surveyor(fragment.countBelow(counters, below), outcome.state);
}
