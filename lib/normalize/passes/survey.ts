// The parallel half of a rule.
import { Registry } from "../../runtime/threads/registry.ts";
import type { Fragment } from "./fragment.ts";
import type { Mark } from "./marks.ts";

/** A survey and its state, in a form that can be sent to a worker. */
export interface Survey {
  name: string;
  state: unknown;
}

type Surveyor<State> = (fragment: Fragment, state: State) => Mark;

const surveyors = new Registry<Surveyor<never>>("survey");

/**
 * A survey looks at fragments on any thread, ahead of the decisions, and returns a mark or DEFER.
 * `state` holds numbers and shared arrays. Counters in it may lag behind, by an amount that depends
 * on timing, so a survey must only settle what no later value could change. For the same reason,
 * a decision must check first and write afterwards, and never take a change back.
 */
export function defineSurvey<State = void>(
  name: string,
  surveyor: Surveyor<State>,
): (state: State) => Survey {
  surveyors.define(name, surveyor);
  return (state) => ({ name, state });
}

/** A survey on the thread that runs it. */
export class BoundSurvey {
  readonly #surveyor: Surveyor<unknown>;
  readonly #state: unknown;

  constructor(survey: Survey) {
    this.#surveyor = surveyors.get(survey.name) as Surveyor<unknown>;
    this.#state = survey.state;
  }

  markOf(fragment: Fragment): Mark {
    return this.#surveyor(fragment, this.#state);
  }
}
