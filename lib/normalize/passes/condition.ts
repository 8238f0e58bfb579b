// The commonest step of a rule: a fragment gets a mark for the range that its k-mers' counters are in,
// or for how many are low. Stated like this, it can be answered from the reads or from the partitions.
// As with a survey, no later value of the counters may call for another mark.
import type { ByCounter } from "../../../partition/sift.ts";
import type { Counters, Span } from "../../runtime/memory/arrays.ts";
import type { Fragment } from "./fragment.ts";
import { DEFER, type Mark } from "./marks.ts";
import { BoundSurvey, type Survey } from "./survey.ts";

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

/** Answers a condition from a fragment's slots. */
export class Tester {
  readonly #counters: Counters;
  readonly #within: Span | undefined;
  readonly #below: number;
  readonly #caught: boolean;
  readonly #outcome: Mark | BoundSurvey;

  constructor({ counters, within, below, caught, outcome }: Condition) {
    this.#counters = counters;
    this.#within = within.from > 0 || within.to < Infinity ? within : undefined;
    this.#below = below;
    this.#caught = caught;
    this.#outcome = typeof outcome === "number" ? outcome : new BoundSurvey(outcome);
  }

  /** DEFER if the fragment does not meet it. */
  markOf(fragment: Fragment): Mark {
    const isCaught = this.#within !== undefined &&
      fragment.hasOutside(this.#counters, this.#within);
    if (isCaught !== this.#caught) return DEFER;
    if (typeof this.#outcome === "number") return this.#outcome;
    return this.#outcome.markOf(fragment.countBelow(this.#counters, this.#below));
  }
}
