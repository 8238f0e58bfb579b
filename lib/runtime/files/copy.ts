import type { Engine } from "../run.ts";
import { MIB } from "../units.ts";
import { type Extent, ExtentReader } from "./extents.ts";
import type { Output } from "./output.ts";

/** Writes the extents one after another, as a phase of the run. */
export async function copyExtents(
  run: Engine,
  phase: string,
  extents: Extent[],
  output: Pick<Output, "write">,
): Promise<void> {
  using reader = new ExtentReader();
  const buffer = new Uint8Array(MIB);
  const report = run.begin(phase, extents.length);
  for (const [number, extent] of extents.entries()) {
    for (const piece of reader.pieces(extent, buffer)) {
      output.write(piece);
      await run.breathe();
    }
    report(number + 1);
  }
}
