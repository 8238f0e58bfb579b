// Finds where a block of DEFLATE starts, in the middle of a gzip file. Only one with codes of its own can be told
// from other bits, and those are the usual ones. The idea is from pugz (Kerbiriou and Chikhi 2019).
import { KIB } from "../../runtime/units.ts";
import { type Checkpoint, WINDOW_BYTES } from "./checkpoints.ts";
import { inflater, prime } from "./resume.ts";

export type BlockStart = Pick<Checkpoint, "offset" | "usedBits">;

export const MOST_SEARCHED_BYTES: number = 256 * KIB;
/** Holds the head of any block. zlib finds a fault in nearly all that only look like one. */
const TRIED_BYTES = KIB;
const NOT_FINAL_AND_DYNAMIC = 4;
const MOST_EXTRA_SYMBOLS = 29;
/** What the codes of the head's own symbols must add up to, if the longest counts as 1. */
const CODE_SPACE = 128;

/** The first fields of a head (RFC 1951, section 3.2.7). One position in a thousand passes by chance. */
function mayStartAt(view: DataView, bit: number): boolean {
  const fields = view.getUint32(bit >> 3, true) >>> (bit & 7);
  if ((fields & 7) !== NOT_FINAL_AND_DYNAMIC) return false;
  if (Math.max(fields >> 3 & 31, fields >> 8 & 31) > MOST_EXTRA_SYMBOLS) return false;
  let space = 0;
  for (let left = 4 + (fields >> 13 & 15), at = bit + 17; left; left--, at += 3) {
    space += CODE_SPACE >> (view.getUint16(at >> 3, true) >> (at & 7) & 7) & CODE_SPACE - 1;
  }
  return space === CODE_SPACE;
}

export class BlockFinder implements Disposable {
  readonly #codec = inflater();
  readonly #bytes = new Uint8Array(MOST_SEARCHED_BYTES + TRIED_BYTES);
  readonly #view = new DataView(this.#bytes.buffer);
  readonly #text = new Uint8Array(WINDOW_BYTES);

  /** The first among so many offsets from this one on. */
  find(file: Deno.FsFile, offset: number, count: number): BlockStart | undefined {
    file.seekSync(offset - 1, Deno.SeekMode.Start);
    const bytes = (file.readSync(this.#bytes.subarray(0, count + TRIED_BYTES)) ?? 0) - TRIED_BYTES;
    for (let bit = 1; bit <= 8 * bytes; bit++) {
      if (!mayStartAt(this.#view, bit)) continue;
      const [seam, usedBits] = [bit - 1 >> 3, (bit - 1 & 7) + 1];
      if (this.#inflatesFrom(seam, usedBits)) return { offset: offset + seam, usedBits };
    }
  }

  /** Any window will do. */
  #inflatesFrom(seam: number, usedBits: number): boolean {
    try {
      prime(this.#codec, this.#text, this.#bytes[seam], usedBits);
      this.#codec.step(this.#bytes.subarray(seam + 1, seam + TRIED_BYTES), this.#text);
      return true;
    } catch {
      return false;
    }
  }

  [Symbol.dispose](): void {
    this.#codec[Symbol.dispose]();
  }
}
