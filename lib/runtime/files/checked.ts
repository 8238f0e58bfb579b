// Stretches of a file that may pass from one job to another, and must not be taken if they are damaged.
import { crc32 } from "../crc32.ts";
import { inputError } from "../errors.ts";
import { GIB } from "../units.ts";
import type { AppendFile, Extent, ExtentReader } from "./extents.ts";

export interface CheckedExtent extends Extent {
  checksum: number;
}

/** `checksum` is that of what came before them. */
export function checksumOf(sections: Uint8Array[], checksum = 0): number {
  for (const bytes of sections) {
    // zlib takes lengths of 32 bits, and an empty buffer as a request to start again.
    for (let at = 0; at < bytes.length; at += GIB) {
      checksum = crc32(bytes.subarray(at, at + GIB), checksum);
    }
  }
  return checksum;
}

export function requireChecksum(path: string, found: number, expected: number): void {
  if (found !== expected) throw inputError({ file: path }, "it is damaged");
}

export function appendChecked(file: AppendFile, bytes: Uint8Array): CheckedExtent {
  return { ...file.append(bytes), checksum: checksumOf([bytes]) };
}

/** Reads an extent through this buffer. It is checked before its last piece is handed on. */
export function* checkedPieces(
  reader: ExtentReader,
  extent: CheckedExtent,
  buffer: Uint8Array,
): Generator<Uint8Array> {
  let [checksum, left] = [0, extent.bytes];
  for (const piece of reader.pieces(extent, buffer)) {
    checksum = checksumOf([piece], checksum);
    left -= piece.length;
    if (!left) requireChecksum(extent.path, checksum, extent.checksum);
    yield piece;
  }
}
