// Counts that are made from others, a part at a time, on all threads.
import { AppendFile } from "../runtime/files/extents.ts";
import type { Engine } from "../runtime/run.ts";
import { defineJob } from "../runtime/threads/jobs.ts";
import {
  type CountsPart,
  CountsReader,
  eachPart,
  type PlacedCounts,
  storeCounts,
  type StoredCounts,
} from "./counts.ts";
import { type Counts, SpectrumBuilder } from "./spectrum.ts";

/** `state` holds numbers and shared arrays. The new counts go to scratch, as a phase of the run. */
export function defineDerivedCounts<State>(
  name: string,
  derive: (part: PlacedCounts, state: State, reader: CountsReader) => Counts,
): (run: Engine, phase: string, from: CountsPart[], state: State) => Promise<StoredCounts> {
  const job = defineJob(name, ({ state, path }: { state: State; path: string }, resources) => {
    const reader = resources.use(new CountsReader());
    const file = resources.use(new AppendFile(path));
    return {
      run(from: PlacedCounts[]) {
        const spectrum = new SpectrumBuilder();
        const parts = from.map((part) => {
          const counts = derive(part, state, reader);
          spectrum.addCounts(counts);
          return storeCounts(file, part.partition, counts);
        });
        return { parts, spectrum: spectrum.flat() };
      },
    };
  });
  return async (run, phase, from, state) => {
    const spectrum = new SpectrumBuilder();
    const parts: CountsPart[] = [];
    const setup = () => ({ state, path: run.scratch.newPath("counts") });
    for await (const own of eachPart(run, phase, from, job, setup)) {
      spectrum.addFlat(own.spectrum);
      parts.push(...own.parts);
    }
    return { spectrum: spectrum.finish(), parts };
  };
}
