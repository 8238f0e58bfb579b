// CRC-32, which all text goes through twice. Most builds of Deno have the processor do it, at tens of
// gigabytes a second. conda-forge's takes a hundred times as long, and JavaScript is quicker than that.
// deno-lint-ignore-file no-import-prefix -- lib/std.ts says why
import { crc32 as zlibCrc32 } from "node:zlib";
import library from "npm:crc-32@1.2.2";
import { KIB } from "./units.ts";

const TRIAL_BYTES = 32 * KIB;
const TRIALS = 3;
/** Below what the library does. */
const SLOW_BYTES_PER_MILLISECOND = 1e6;

/** In every trial, since a thread may be held up in one. */
function isZlibSlow(): boolean {
  const bytes = new Uint8Array(TRIAL_BYTES);
  return Array.from({ length: TRIALS }).every(() => {
    const start = performance.now();
    zlibCrc32(bytes);
    return performance.now() - start > TRIAL_BYTES / SLOW_BYTES_PER_MILLISECOND;
  });
}

/** `before` is the checksum of the bytes before these. */
export const crc32: (bytes: Uint8Array, before?: number) => number = isZlibSlow()
  ? (bytes, before = 0) => library.buf(bytes, before) >>> 0
  : zlibCrc32;
