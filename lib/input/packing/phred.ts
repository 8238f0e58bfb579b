// Whether qualities are Phred+33 or Phred+64.
import { inputError, usageError } from "../../runtime/errors.ts";
import type { ReadFile } from "../files/read_file.ts";
import type { ReadSet } from "../inputs.ts";
import type { TextBatch } from "../records/text_batch.ts";

/** ";" is Solexa's -5, the lowest that a +64 file holds. */
const LOWEST_64 = 59;
/** "]" is 60. Newer short-read machines come near it, and a +64 file that stays below has no base of 30. */
const HIGHEST_SHORT_READ_33 = 93;
/** "n" would be 46. Long-read +33 files go on up to "~". */
const HIGHEST_64 = 110;

function offsetFor(lowest: number, highest: number): number {
  return lowest >= LOWEST_64 && highest > HIGHEST_SHORT_READ_33 && highest <= HIGHEST_64 ? 64 : 33;
}

export function requireQualities(files: ReadFile[]): void {
  const fasta = files.find((file) => file.format === "fasta");
  if (fasta) throw usageError(`Cannot go by quality: ${fasta.label} is FASTA, which has none`);
}

/** Guesses from an input's first batch, and holds the guess against all the rest. */
export class PhredGuess {
  readonly offset: number;
  readonly #set: ReadSet;
  readonly #isGiven: boolean;
  #lowest = Infinity;
  #highest = 0;

  constructor(first: TextBatch, given: number | undefined) {
    this.#set = first.set;
    const { files } = first.set;
    const known = files.every((file) => file.isBam) ? 33 : given;
    this.#isGiven = known !== undefined;
    for (let row = 0; row < first.reads && this.#lowest >= LOWEST_64; row++) {
      if (files[row % files.length].format === "fasta") continue;
      for (const score of first.qualities(row)) this.see(score, score);
    }
    this.offset = known ?? offsetFor(this.#lowest, this.#highest);
    for (const file of files) if (file.format !== "fasta") file.phred = this.offset;
  }

  see(lowest: number, highest: number): void {
    this.#lowest = Math.min(this.#lowest, lowest);
    this.#highest = Math.max(this.#highest, highest);
  }

  /** Call once the whole input has been seen. */
  confirm(): void {
    const place = { file: this.#set.files[0].label };
    if (this.offset === 64 && this.#isGiven && this.#lowest < LOWEST_64) {
      throw inputError(place, "it has qualities too low for --phred 64");
    }
    if (!this.#isGiven && offsetFor(this.#lowest, this.#highest) !== this.offset) {
      throw inputError(
        place,
        `its first reads look like Phred+${this.offset}, but later ones do not; use --phred 33 or --phred 64`,
      );
    }
  }
}
