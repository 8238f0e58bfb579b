// Whether a file's qualities are Phred+33 or Phred+64.
import type { Kernels } from "../../kmer/kernels.ts";
import { inputError, usageError } from "../../runtime/errors.ts";
import { formatCount } from "../../runtime/units.ts";
import { adviceOn, typed } from "../../runtime/wording.ts";
import type { ReadFile } from "../files/read_file.ts";
import type { TextPlace } from "../records/records.ts";

/** What the scores of some of a file's reads show. kmer/layout.ts has the bounds. */
export interface OffsetSigns {
  records: number;
  /** Reads with a score that only +33 has, with one that +64 usually has, and with both. */
  low: number;
  high: number;
  wide: number;
  exceeds64: boolean;
  /** How many of the records come before the first low read, and before the first high one. */
  beforeLow: number;
  beforeHigh: number;
}

/** A read or two of very high quality prove no second offset. */
const LEAST_READS_OF_EACH = 3;

const NO_SIGNS: OffsetSigns = {
  records: 0,
  low: 0,
  high: 0,
  wide: 0,
  exceeds64: false,
  beforeLow: 0,
  beforeHigh: 0,
};

/** For one of the `sides` files whose reads take turns in a batch. */
export function findSigns(
  kernels: Kernels,
  { table, reads }: TextPlace,
  side: number,
  sides: number,
): OffsetSigns {
  kernels.findOffsetSigns(table, reads, side, sides);
  return {
    records: reads / sides,
    low: kernels.lowReads.value,
    high: kernels.highReads.value,
    wide: kernels.wideReads.value,
    exceeds64: Boolean(kernels.exceeds64.value),
    beforeLow: Math.floor(kernels.firstLowRow.value / sides),
    beforeHigh: Math.floor(kernels.firstHighRow.value / sides),
  };
}

function addSigns(first: OffsetSigns, next: OffsetSigns): OffsetSigns {
  return {
    records: first.records + next.records,
    low: first.low + next.low,
    high: first.high + next.high,
    wide: first.wide + next.wide,
    exceeds64: first.exceeds64 || next.exceeds64,
    beforeLow: first.low ? first.beforeLow : first.records + next.beforeLow,
    beforeHigh: first.high ? first.beforeHigh : first.records + next.beforeHigh,
  };
}

function offsetFor({ low, high, exceeds64 }: OffsetSigns): number {
  return high && !low && !exceeds64 ? 64 : 33;
}

/** A +33 file whose scores go that high, as those of long reads do, has reads that are both low and high. */
function isMixture({ low, high, wide, exceeds64 }: OffsetSigns): boolean {
  return Math.min(low, high) >= LEAST_READS_OF_EACH && !wide && !exceeds64;
}

export function requireQualities(files: ReadFile[]): void {
  const fasta = files.find((file) => file.format === "fasta");
  if (fasta) throw usageError(`Cannot go by quality: ${fasta.label} is FASTA, which has none`);
}

/** Guesses a file's offset from its first batch, and holds the guess against all the rest. */
export class PhredGuess {
  readonly #isGiven: boolean;
  #signs = NO_SIGNS;

  constructor(readonly file: ReadFile, first: OffsetSigns, given: number | undefined) {
    const known = file.isBam ? 33 : given;
    this.#isGiven = known !== undefined;
    file.phred = known ?? offsetFor(first);
  }

  /** Takes every batch, in order. */
  see(signs: OffsetSigns): void {
    this.#signs = addSigns(this.#signs, signs);
  }

  #mixture(wasUsed: boolean): Error {
    const [low, high] = [this.#signs.beforeLow + 1, this.#signs.beforeHigh + 1];
    const [own, other] = low > high ? [33, 64] : [64, 33];
    return inputError(
      { file: this.file.label, record: Math.max(low, high) },
      `its qualities are Phred+${own}, but those of record ${
        formatCount(Math.min(low, high))
      } are ` +
        `Phred+${other}. Give the two kinds of reads as two files, or convert one` +
        (wasUsed ? adviceOn("phred", `. If all are Phred+33, use ${typed("phred", 33)}`) : ""),
    );
  }

  /** Call once the whole file has been seen. `wasUsed` says whether the run went by the guess. */
  confirm(wasUsed: boolean): void {
    const { file } = this;
    if (this.#isGiven) {
      if (file.phred !== 64 || !this.#signs.low) return;
      const place = { file: file.label, record: this.#signs.beforeLow + 1 };
      throw inputError(place, `it has qualities too low for ${typed("phred", 64)}`);
    }
    if (isMixture(this.#signs)) throw this.#mixture(wasUsed);
    const offset = offsetFor(this.#signs);
    if (wasUsed && offset !== file.phred) {
      throw inputError(
        { file: file.label },
        `its first reads look like Phred+${file.phred}, but later ones do not` +
          adviceOn("phred", `; use ${typed("phred", 33)} or ${typed("phred", 64)}`),
      );
    }
    file.phred = offset;
  }
}
