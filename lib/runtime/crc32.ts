// CRC-32, which all text goes through twice. The conda package has another file in place of this one.
export { crc32 } from "node:zlib";
