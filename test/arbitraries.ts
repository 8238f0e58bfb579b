// Random inputs for the property tests.
import * as fc from "fast-check";
import { Random } from "../bench/simulate.ts";
import { fastq, randomBases } from "./helpers.ts";
import { reverseComplement } from "./models/kmers.ts";

export function check(runs, arbitraries, test) {
  const seed = Number(Deno.env.get("THRESH_SEED") ?? 1);
  return fc.assert(fc.asyncProperty(fc.record(arbitraries), test), {
    seed,
    numRuns: runs,
    endOnFailure: true,
  });
}

export const wordLength = fc.oneof(
  fc.constantFrom(5, 22, 29, 30, 31, 32, 33, 63),
  fc.integer({ min: 5, max: 63 }),
);

/** Threads and sizes, none of which may change a result. */
export const machine = fc.record({
  threads: fc.constantFrom(1, 1, 1, 1, 1, 3),
  tuning: fc.record({
    bytesPerThread: fc.constant(1),
    batchBytes: fc.constantFrom(1, 700, 5000, 1 << 20),
    chunkBytes: fc.constantFrom(300, 4000, 1 << 20),
    partitions: fc.constantFrom(1, 4, 256),
    groupBytes: fc.constantFrom(100, 1 << 16),
    partKmers: fc.constantFrom(2 ** 14, 2 ** 14, 8, 60),
    leastPlaceBits: fc.constantFrom(4, 10, 21),
    minSegmentedBytes: fc.constantFrom(1, 2 ** 28, 2 ** 28),
    sliceItems: fc.constantFrom(64, 1 << 22),
    sifts: fc.constantFrom(true, true, false, undefined),
    maxSortBytes: fc.constantFrom(1000, 1 << 20),
  }),
});

function randomRead(random, genome, name, k) {
  const length = random.next() < 0.1 ? random.below(k + 1) : k + random.below(50);
  // Squaring makes the coverage uneven.
  const start = Math.floor(random.next() ** 2 * (genome.length - length));
  const stretch = genome.slice(start, start + length);
  const letters = [...random.next() < 0.5 ? stretch : reverseComplement(stretch)].map((base) => {
    const chance = random.next();
    return chance < 0.004
      ? "ACGTNR.-"[random.below(8)]
      : chance < 0.05
      ? base.replace("T", "U").toLowerCase()
      : base;
  });
  const qualities = letters.map(() => random.next() < 0.01 ? "#" : "5I"[random.below(2)]).join("");
  return { name, bases: letters.join(""), qualities };
}

/** One to three inputs of any layout, from a small genome with repeats and a palindrome. */
export function randomInputs(seed, k) {
  const random = new Random(seed);
  const unit = randomBases(40, seed);
  const repeats = [
    "",
    "A".repeat(90),
    "AT".repeat(45),
    unit + reverseComplement(unit),
    unit.repeat(3),
  ];
  const genome = randomBases(30, seed + 1) + repeats[random.below(5)] +
    randomBases(100 + random.below(200), seed + 2);
  return Array.from({ length: 1 + random.below(3) }, (_, input) => {
    const layout = ["single", "split", "interleaved"][random.below(3)];
    const fragments = Array.from({ length: random.below(90) }, (_, number) => {
      const isPair = layout === "split" || (layout === "interleaved" && random.next() < 0.85);
      return (isPair ? ["/1", "/2"] : [""]).map((mark) =>
        randomRead(random, genome, `i${input}r${number}${mark}`, k)
      );
    });
    return { layout, fragments };
  });
}

const COMPLEMENTS = Object.fromEntries(
  [..."ACGTUacgtu"].map((base, at) => [base, "TGCAAtgcaa"[at]]),
);

/** A second mate as its reverse complement. Other reads stay. */
export function turnSecond(read) {
  if (!read.name.endsWith("/2")) return read;
  return {
    name: read.name,
    bases: [...read.bases].reverse().map((base) => COMPLEMENTS[base] ?? base).join(""),
    qualities: [...read.qualities].reverse().join(""),
  };
}

/** What a run that turns second mates must be given to see these inputs, or else the inputs themselves. */
export function turnedIf(turns, inputs) {
  if (!turns) return inputs;
  return inputs.map((input) => ({
    ...input,
    fragments: input.fragments.map((own) => own.map(turnSecond)),
  }));
}

/** The reads of each of an input's files. */
export function filesOf({ layout, fragments }) {
  return layout === "split"
    ? [0, 1].map((mate) => fragments.map((pair) => pair[mate]))
    : [fragments.flat()];
}

export function writeInputs(at, inputs) {
  return inputs.map((input, number) => {
    const paths = filesOf(input).map((reads, side) =>
      at.write(`in${number}_${side}.fq`, fastq(reads))
    );
    return input.layout === "split"
      ? { mates: paths }
      : input.layout === "single"
      ? paths[0]
      : { interleaved: paths[0] };
  });
}
