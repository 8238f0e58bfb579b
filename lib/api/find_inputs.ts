// From a call's inputs to its files. Folders leave out what the reports of earlier runs list as written.
import type { EarlierOutputs } from "../input/files/folders.ts";
import {
  type Input,
  type ReadSet,
  type ReadSource,
  requireInputs,
  resolveInputs,
  type Resolving,
} from "../input/inputs.ts";
import { runsIn } from "../report/saved.ts";
import { identityAt } from "../runtime/files/paths.ts";
import { isText } from "../runtime/option_kinds.ts";

export interface Finding extends Omit<Resolving, "leftOut"> {
  /** The files of `--carry`. */
  carry?: ReadSource | ReadSource[];
  /** Paths that the call has under another flag. */
  others?: string[];
  /** Where the call's own reports go, since those of the run before may list files in an input folder. */
  output?: unknown;
}

function outputsListedIn(folder: string): EarlierOutputs {
  return runsIn(folder).flatMap((run) =>
    [...run.outputs()].map(([identity, role]) => ({ identity, wasKept: role !== "dropped" }))
  );
}

/** Until layouts are decided, each carried file is a `loose` set of its own, and is probed and spooled as one. */
export function findInputs(
  inputs: Input[],
  { carry = [], others = [], output, ...resolving }: Finding = {},
): { sets: ReadSet[]; loose: ReadSet[] } {
  requireInputs(inputs);
  const carried = [carry].flat();
  const all = resolveInputs([...inputs, ...carried.map((single) => ({ single }))], {
    ...resolving,
    leftOut: {
      identities: [...carried, ...others].filter(isText).flatMap((path) => identityAt(path) ?? []),
      outputsListedIn,
      reportFolders: [output].filter(isText),
    },
  });
  const sets = all.filter(({ input }) => input < inputs.length);
  return { sets, loose: all.slice(sets.length) };
}
