// Index files that lie: changed in some way, with their checksums made right again.
import { Buffer } from "node:buffer";
import { crc32 } from "node:zlib";

/** The bytes of each stretch of a part that has a checksum, as docs/index-format.md gives them. */
const SECTIONS = {
  1: ([, kmers, buckets, tailLevels, words, overflows]) => [
    4 * (buckets + tailLevels + 1) + 8 * words + 8 * overflows + kmers,
  ],
  2: ([, , kmers, overflows, tigBytes, keys, hashWords]) => [
    8 * overflows + kmers,
    tigBytes,
    4 * hashWords + Math.ceil(keys * (tigBytes && tigBytes.toString(2).length) / 8),
  ],
};

/** `change` gets the header, and for each part its stretches, which it may replace. */
export function forge(file, change) {
  const data = Buffer.from(file);
  let offset = 20 + data.readUInt32LE(12);
  const header = JSON.parse(data.subarray(20, offset).toString());
  const parts = header.parts.map((row) =>
    SECTIONS[data.readUInt32LE(8)](row).map((bytes) => data.subarray(offset, offset += bytes))
  );
  const rows = [...header.parts];
  change(header, parts);
  parts.forEach((own, at) =>
    rows[at].splice(-own.length, own.length, ...own.map((bytes) => crc32(bytes)))
  );
  const text = Buffer.from(JSON.stringify(header));
  data.writeUInt32LE(text.length, 12);
  data.writeUInt32LE(crc32(text), 16);
  return Buffer.concat([data.subarray(0, 20), text, ...parts.flat()]);
}
