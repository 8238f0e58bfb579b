import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { Random } from "../../bench/simulate.ts";
import { CLEAR, profile } from "../../lib/normalize/trust/suspects.ts";
import { check } from "../arbitraries.ts";

const K = 5;
const RATIO = 10;

/** Slopes and plains of any length, with cliffs between them and spikes on them. */
function landscape(random) {
  const abundances = [];
  for (let pieces = 1 + random.below(8); pieces > 0; pieces--) {
    const [from, to] = [0, 1].map(() => 12 * random.next());
    const roughness = 2 * random.next();
    const spikeEvery = [150, 5000][random.below(2)];
    const length = 1 + random.below([2 * K, 700][random.below(2)]);
    for (let at = 0; at < length; at++) {
      const power = random.below(spikeEvery)
        ? from + (to - from) * at / length
        : 14 * random.next();
      abundances.push(Math.floor(2 ** (power + roughness * random.next())));
    }
  }
  return abundances;
}

/** All its bases are poor, so nothing is acquitted for lying beside a tail. */
function readWith(abundances) {
  return {
    kmersOf: () => abundances.length,
    letters: () => ({ kmerAfter: (start) => start + 1, has: () => true }),
    abundances(_index, _mate, into) {
      into.set(abundances);
      return Math.max(...abundances);
    },
  };
}

function modelSuspects(abundances) {
  const isLevel = (first) => {
    const stretch = abundances.slice(Math.max(0, first), first + K + 1);
    const least = Math.min(...stretch);
    return stretch.length > K && least >= 2 && Math.max(...stretch) <= 2 * least;
  };
  return abundances.map((own, at) =>
    RATIO * own <= Math.max(...abundances.slice(Math.max(0, at - 300), at + 301)) &&
    !Array.from({ length: K + 1 }, (_, back) => at - back).some(isLevel)
  );
}

function suspectsIn(abundances) {
  profile.judge(undefined, readWith(abundances), 0, K, RATIO);
  return abundances.map((_, at) => profile.findings[at] !== CLEAR);
}

Deno.test("a long read's suspects are those of the rule, on slopes and beside cliffs", () =>
  check(150, { seed: fc.nat() }, ({ seed }) => {
    const abundances = landscape(new Random(seed));
    assertEquals(suspectsIn(abundances), modelSuspects(abundances));
  }));

Deno.test("a peak that is just high enough makes suspects of 300 places on each side", () => {
  const flank = Array(400).fill(1);
  const found = suspectsIn([...flank, RATIO, ...flank]);
  assertEquals([found.indexOf(true), found.lastIndexOf(true)], [100, 700]);
});
