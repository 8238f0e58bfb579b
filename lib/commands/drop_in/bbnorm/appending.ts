// append=t adds reads to a file that exists. Its last record must not run on into the first new one.
import { createGunzip } from "node:zlib";
import { BgzfWriter } from "../../../input/compression/bgzf.ts";
import type { OutputFile } from "../../../output/destinations.ts";
import { inputError, systemReason } from "../../../runtime/errors.ts";
import { writeText } from "../../../runtime/files/output.ts";
import { statOf } from "../../../runtime/files/paths.ts";
import type { Run } from "../../../runtime/run.ts";

const LF = 10;

/** Undefined if it holds no text. Only inflating a gzip file to its end can tell. */
async function lastByteOf(
  run: Run,
  path: string,
  size: number,
  gzip: boolean,
): Promise<number | undefined> {
  const { createReadStream } = await import("node:fs");
  const stored = createReadStream(path, { start: gzip ? 0 : size - 1, signal: run.signal });
  let last: number | undefined;
  try {
    for await (const bytes of gzip ? stored.compose(createGunzip()) : stored) last = bytes.at(-1);
  } catch (error) {
    run.signal?.throwIfAborted();
    throw inputError({ file: path }, `it is to be appended to, but ${systemReason(error)}`);
  }
  return last;
}

/** Claims the outputs before the writer does, so that they start with what they hold. */
export async function startAppending(run: Run, outputs: OutputFile[]): Promise<void> {
  for (const { target, gzip } of outputs) {
    const info = statOf(target);
    const output = run.outputs.claim(target, { appends: true });
    if (!info?.isFile || !info.size) continue;
    if ((await lastByteOf(run, target as string, info.size, gzip) ?? LF) === LF) continue;
    using compressor = gzip ? new BgzfWriter(output) : undefined;
    writeText(compressor ?? output, "\n");
    compressor?.end();
  }
}
