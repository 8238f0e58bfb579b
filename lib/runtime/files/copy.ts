import type { Run } from "../run.ts";
import { MIB } from "../units.ts";
import { type Extent, ExtentReader } from "./extents.ts";
import type { Output } from "./output.ts";

/** Writes the extents one after another, as a phase of the run. */
export async function copyExtents(
  run: Run,
  phase: string,
  extents: Extent[],
  output: Pick<Output, "write">,
): Promise<void> {
  using reader = new ExtentReader();
  const buffer = new Uint8Array(MIB);
  const report = run.begin(phase, extents.length);
  for (const [number, { path, offset, bytes }] of extents.entries()) {
    for (let done = 0; done < bytes; done += buffer.length) {
      const piece = buffer.subarray(0, bytes - done);
      reader.read(path, offset + done, piece);
      output.write(piece);
    }
    report(number + 1);
    await run.breathe();
  }
}
