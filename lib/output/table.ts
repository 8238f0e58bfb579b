import { BgzfWriter } from "../input/compression/bgzf.ts";
import { COMPRESSED_EXTENSION, GZIP_EXTENSION } from "../input/compression/formats.ts";
import type { Output } from "../runtime/files/output.ts";
import type { Run } from "../runtime/run.ts";

/** Writes a table of text, compressed if its name says gzip. */
export async function writeTable(
  run: Run,
  output: Output,
  fill: (sink: Pick<Output, "write">) => void | Promise<void>,
): Promise<void> {
  if (GZIP_EXTENSION.test(output.path)) {
    using compressor = new BgzfWriter(output);
    await fill(compressor);
    return compressor.end();
  }
  if (COMPRESSED_EXTENSION.test(output.path)) {
    run.warnings.push(`${output.path} is plain text; only names that end in .gz are compressed`);
  }
  await fill(output);
}
