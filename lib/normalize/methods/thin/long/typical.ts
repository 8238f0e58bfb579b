// The accuracy and the quality of a sample's typical long read. Each is a median in which a read weighs as
// much as it is accurate, so that reads of rare genomes, whose k-mers seldom repeat, have little say.
import { sum } from "../../../../runtime/units.ts";
import { ACCURACY_STEPS } from "./measures.ts";

export interface Typical {
  accuracy: number;
  quality: number;
}

/** By value: the weight of the reads that have it. They are whole numbers, so threads may add in any order. */
export interface Weights {
  byAccuracy: BigUint64Array;
  byQuality: BigUint64Array;
}

const HIGHEST_QUALITY = 93;

function sharedSums(highest: number): BigUint64Array {
  return new BigUint64Array(
    new SharedArrayBuffer((highest + 1) * BigUint64Array.BYTES_PER_ELEMENT),
  );
}

export function noWeights(): Weights {
  return { byAccuracy: sharedSums(ACCURACY_STEPS), byQuality: sharedSums(HIGHEST_QUALITY) };
}

export function weigh({ byAccuracy, byQuality }: Weights, { accuracy, quality }: Typical): void {
  const step = Math.round(accuracy * ACCURACY_STEPS);
  Atomics.add(byAccuracy, step, BigInt(step));
  Atomics.add(byQuality, Math.min(HIGHEST_QUALITY, Math.round(quality)), BigInt(step));
}

/** It is 0 if nothing has any weight. */
function medianOf(weights: BigUint64Array): number {
  let left = sum(weights, Number) / 2;
  return weights.findIndex((weight) => (left -= Number(weight)) <= 0);
}

export function typicalOf({ byAccuracy, byQuality }: Weights): Typical {
  return { accuracy: medianOf(byAccuracy) / ACCURACY_STEPS, quality: medianOf(byQuality) };
}
