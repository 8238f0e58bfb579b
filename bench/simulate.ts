// The project's seeded read simulator. It makes testdata/, the tests' inputs and benchmark sets.
import { draw } from "../lib/normalize/rules/random.ts";
import { writeAll } from "../lib/runtime/files/extents.ts";

const LETTERS = new TextEncoder().encode("ACGT");
const COMPLEMENT = Uint8Array.from(
  { length: 256 },
  (_, byte) => LETTERS[3 - LETTERS.indexOf(byte)],
);
const GOOD_QUALITIES = new TextEncoder().encode("FFFFFFFFFF::");
const ERROR_QUALITY = ",".charCodeAt(0);
const BUFFER_BYTES = 1 << 22;

export class Random {
  #drawn = 0;

  constructor(readonly seed: number) {}

  /** From 0 up to 1. */
  next(): number {
    return draw(this.seed, this.#drawn++);
  }

  below(limit: number): number {
    return Math.floor(this.next() * limit);
  }

  /** From the standard normal distribution. */
  bell(): number {
    return Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
  }

  bases(length: number): Uint8Array {
    const bases = new Uint8Array(length);
    for (let at = 0; at < length; at++) bases[at] = LETTERS[this.below(4)];
    return bases;
  }

  /** A copy in which about this share of the bases are others. */
  mutated(bases: Uint8Array, rate: number): Uint8Array {
    const another = (base: number): number =>
      LETTERS[(LETTERS.indexOf(base) + 1 + this.below(3)) % 4];
    return bases.map((base) => this.next() < rate ? another(base) : base);
  }
}

/** A random genome. Of each 10 kb, 1 kb is one of three exact repeats, and 1 kb one of three that differ by 3%. */
export function withRepeats(random: Random, length: number): Uint8Array {
  const genome = random.bases(length);
  const repeats = Array.from({ length: 6 }, () => random.bases(1000));
  for (let start = 0; start + 10_000 <= length; start += 10_000) {
    genome.set(repeats[random.below(3)], start + 2000);
    genome.set(random.mutated(repeats[3 + random.below(3)], 0.015), start + 7000);
  }
  return genome;
}

export interface Library {
  /** Chromosomes or transcripts, in upper case. */
  sources: Uint8Array[];
  /** How often each is drawn. The default is equally. */
  weights?: number[];
  fragments: number;
  readLength: number;
  /** For pairs. */
  insert?: number;
  /** The share of bases that are drawn again from all four letters. */
  errorRate: number;
  seed: number;
}

function sourcePicker(
  { sources, weights = sources.map(() => 1) }: Library,
  random: Random,
): () => number {
  let total = 0;
  const ends = weights.map((weight) => total += weight);
  return () => {
    const point = random.next() * total;
    return ends.findIndex((end) => end > point);
  };
}

/** Writes FASTQ: one path for single reads, two for pairs. A read is named `s<source>.<number>`. */
export function simulate(library: Library, paths: string[]): void {
  const { sources, fragments, readLength, insert = readLength, errorRate } = library;
  const random = new Random(library.seed);
  const pickSource = sourcePicker(library, random);
  const qualityPool = new Uint8Array(65536 + readLength).map(() =>
    GOOD_QUALITIES[random.below(GOOD_QUALITIES.length)]
  );
  const toNextError = (): number =>
    errorRate ? Math.floor(Math.log(1 - random.next()) / Math.log1p(-errorRate)) : Infinity;
  using files = new DisposableStack();
  const outputs = paths.map((path) => ({
    file: files.use(Deno.openSync(path, { write: true, create: true, truncate: true })),
    buffer: new Uint8Array(BUFFER_BYTES + 2 * readLength + 100),
    used: 0,
  }));

  for (let number = 0; number < fragments; number++) {
    const index = pickSource();
    const source = sources[index];
    const start = random.below(source.length - insert + 1);
    const isFlipped = random.next() < 0.5;
    outputs.forEach((output, mate) => {
      const { buffer } = output;
      const header = `@s${index}.${number}${paths.length > 1 ? `/${mate + 1}` : ""}\n`;
      for (let at = 0; at < header.length; at++) buffer[output.used + at] = header.charCodeAt(at);
      const bases = output.used + header.length;
      const qualities = bases + readLength + 3;
      if (isFlipped === (mate === 1)) buffer.set(source.subarray(start, start + readLength), bases);
      else {for (let at = 0; at < readLength; at++) {
          buffer[bases + at] = COMPLEMENT[source[start + insert - 1 - at]];
        }}
      buffer.set([10, 43, 10], bases + readLength);
      const pooled = random.below(65536);
      buffer.set(qualityPool.subarray(pooled, pooled + readLength), qualities);
      for (let at = toNextError(); at < readLength; at += 1 + toNextError()) {
        buffer[bases + at] = LETTERS[random.below(4)];
        buffer[qualities + at] = ERROR_QUALITY;
      }
      buffer[qualities + readLength] = 10;
      output.used = qualities + readLength + 1;
      if (output.used < BUFFER_BYTES && number < fragments - 1) return;
      writeAll(output.file, buffer.subarray(0, output.used));
      output.used = 0;
    });
  }
}

export function writeFasta(path: string, sequences: Uint8Array[]): void {
  const decoder = new TextDecoder();
  Deno.writeTextFileSync(
    path,
    sequences.map((bases, index) => `>s${index}\n${decoder.decode(bases)}\n`).join(""),
  );
}
