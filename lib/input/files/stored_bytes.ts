import { crc32 } from "../../runtime/crc32.ts";

/** What has been read of a file, which every pass must find the same. */
export interface Seen {
  bytes: number;
  checksum: number;
}

/** Reads a regular file from `offset` on, as it is stored. */
export class StoredBytes implements Disposable {
  readonly seen: Seen = { bytes: 0, checksum: 0 };
  readonly file: Deno.FsFile;

  constructor(path: string, offset = 0, readonly limit = Infinity) {
    this.file = Deno.openSync(path);
    if (offset) this.file.seekSync(offset, Deno.SeekMode.Start);
  }

  readonly read = (into: Uint8Array): number => {
    const { seen } = this;
    const count = this.file.readSync(into.subarray(0, this.limit - seen.bytes)) ?? 0;
    if (count) seen.checksum = crc32(into.subarray(0, count), seen.checksum);
    seen.bytes += count;
    return count;
  };

  [Symbol.dispose](): void {
    this.file.close();
  }
}
