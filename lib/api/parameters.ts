// From a caller's options to the parameters of one method.
import { METHOD_OPTIONS, METHODS, methodsTaking } from "../normalize/catalog.ts";
import type { Method, Parameters } from "../normalize/method.ts";
import { usageError } from "../runtime/errors.ts";
import { didYouMean, flagOf, refuseTogether } from "../runtime/option_kinds.ts";

function refuseForeignOptions(name: string, given: Parameters): void {
  const own = Object.keys(METHODS[name].options);
  const foreign = Object.keys(METHOD_OPTIONS)
    .find((option) => given[option] !== undefined && !own.includes(option));
  if (!foreign) return;
  const owners = methodsTaking(foreign).join(", ");
  throw usageError(
    `Cannot use ${flagOf(foreign)} with --method ${name}: it belongs to ${owners}; ` +
      didYouMean(flagOf(foreign), own.map(flagOf)),
  );
}

/** Fills in the defaults, and refuses what does not go together. Each value is already valid. */
export function parametersFor(name: string, options: object): Parameters {
  const method = METHODS[name];
  const given = options as Parameters;
  refuseForeignOptions(name, given);
  const parameters: Parameters = {};
  for (const [option, { default: fallback, convert }] of Object.entries(method.options)) {
    const value = given[option] ?? fallback;
    parameters[option] = convert && value !== undefined ? convert(value as never) : value;
  }
  method.check?.(given, parameters);
  refuseTogether(given, "target", [method.sizeOption(parameters).option]);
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
