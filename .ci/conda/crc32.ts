// In place of lib/runtime/crc32.ts. The zlib of conda-forge's Deno takes a hundred times as long as that of
// other builds, and JavaScript is quicker than that.
import library from "crc-32";

export function crc32(bytes: Uint8Array, before = 0): number {
  return library.buf(bytes, before) >>> 0;
}
