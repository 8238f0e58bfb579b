// From a caller's options to the parameters of one method.
import { METHOD_OPTIONS, takersOf } from "../normalize/catalog.ts";
import type { Method, Parameters } from "../normalize/method.ts";
import { JUDGE_ONLY } from "../normalize/trust/judge_only.ts";
import { usageError } from "../runtime/errors.ts";
import { didYouMean, flagOf, refuseTogether } from "../runtime/option_kinds.ts";

function refuseForeignOptions(name: string, own: string[], given: Parameters): void {
  const foreign = Object.keys(METHOD_OPTIONS)
    .find((option) => given[option] !== undefined && !own.includes(option));
  if (!foreign) return;
  const owners = takersOf(foreign).map(([name]) => name).join(", ");
  throw usageError(
    `Cannot use ${flagOf(foreign)} with --method ${name}: it belongs to ${owners}; ` +
      didYouMean(flagOf(foreign), own.map(flagOf)),
  );
}

/** Fills in the defaults, and refuses what does not go together. Each value is already valid. */
export function parametersFor(name: string, method: Method, options: object): Parameters {
  const given = options as Parameters;
  const taken = { ...method.options, ...given.correct ? JUDGE_ONLY.options : {} };
  refuseForeignOptions(name, Object.keys(taken), given);
  const parameters: Parameters = {};
  for (const [option, { default: fallback, convert }] of Object.entries(taken)) {
    const value = given[option] ?? fallback;
    parameters[option] = convert && value !== undefined ? convert(value as never) : value;
  }
  method.check?.(given, parameters);
  if (given.target !== undefined) {
    refuseTogether(given, "target", [method.sizeOption!(parameters).option]);
  }
  return parameters;
}

/** Leaves out those that had no effect, so that the rest can be passed again as they are. */
export function effectiveParameters(method: Method, parameters: Parameters): Parameters {
  const unused = method.unused?.(parameters) ?? [];
  return Object.fromEntries(
    Object.entries(parameters).filter(([name, value]) =>
      value !== undefined && !unused.includes(name)
    ),
  );
}
