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

export function appendChecked(file: AppendFile, ...sections: Uint8Array[]): CheckedExtent {
  return { ...file.append(...sections), checksum: checksumOf(sections) };
}

/** Fills sections that follow each other in a file, and checks them if they have a checksum. */
export function readChecked(
  reader: ExtentReader,
  { path, offset, checksum }: Omit<Extent, "bytes"> & { checksum?: number },
  ...sections: Uint8Array[]
): void {
  reader.readEach(path, offset, sections);
  if (checksum === undefined || checksumOf(sections) === checksum) return;
  throw inputError({ file: path }, "it is damaged");
}
