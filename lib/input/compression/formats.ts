import { hasBytesAt } from "../files/feed.ts";
import type { Decoder } from "./decoder.ts";

export interface CompressionFormat {
  name: string;
  matches(start: Uint8Array): boolean;
  /** A decoder is only loaded once a file needs it. */
  load(): Promise<{ decode: Decoder }>;
}

export const COMPRESSION_FORMATS: CompressionFormat[] = [
  {
    name: "gzip",
    matches: (start) => hasBytesAt(start, "\x1f\x8b"),
    load: () => import("./gzip.ts"),
  },
  { name: "bzip2", matches: (start) => hasBytesAt(start, "BZh"), load: () => import("./bzip2.ts") },
  { name: "xz", matches: (start) => hasBytesAt(start, "\xfd7zX"), load: () => import("./xz.ts") },
  {
    name: "zstd",
    // pzstd starts with a skippable frame.
    matches: (start) =>
      hasBytesAt(start, "\x28\xb5\x2f\xfd") || hasBytesAt(start, "\x2a\x4d\x18", 1),
    load: () => import("./zstd.ts"),
  },
];

export const COMPRESSED_EXTENSION = /\.(gz|gzip|bgz|bgzf|bz2|xz|zst|zstd)$/i;
export const GZIP_EXTENSION = /\.(gz|gzip|bgz|bgzf)$/i;
