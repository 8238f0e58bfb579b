// The search for suspects skips places. These profiles put stretches and runs right at their limits.
import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { CLEAR, Profile, RECURRING, SUSPECT } from "../../lib/normalize/trust/suspects.ts";
import { check } from "../arbitraries.ts";
import { randomBases } from "../helpers.ts";
import { Counts, kmersOf } from "../models/kmers.ts";
import { profileOf } from "../models/methods.ts";

const k = 16;
const BASES = randomBases(5000);
const CLEAN_LETTERS = { kmerAfter: (start) => start + 1, has: () => false };

const pieces = fc.array(
  fc.tuple(
    fc.constantFrom(1, 1, 2, 3, 4, 5, 10, 11, 20, 21, 89, 90, 100, 1099, 1100),
    fc.constantFrom(1, 2, 8, k - 1, k, k + 1, 2 * k, 2 * k + 1, 75, 149, 150, 151),
  ),
  { minLength: 1, maxLength: 12 },
);

Deno.test("a profile's findings are the model's, wherever its stretches and runs begin and end", () =>
  check(1000, { pieces }, ({ pieces }) => {
    const abundances = pieces.flatMap(([abundance, length]) => Array(length).fill(abundance));
    const read = { bases: BASES.slice(0, abundances.length + k - 1) };
    const kmers = kmersOf(read, { k });
    const fragment = {
      kmersOf: () => kmers.length,
      letters: () => CLEAN_LETTERS,
      abundances(_index, _mate, into) {
        into.set(abundances);
        return Math.max(...abundances);
      },
    };
    const { findings } = new Profile().judge(undefined, fragment, 0, k, 10);
    const counts = new Counts(kmers.map((kmer, place) => [kmer, abundances[place]]));
    assertEquals(
      [...findings.subarray(0, kmers.length)],
      profileOf(read, counts, { k }).map(({ isSuspect, recurs }) =>
        !isSuspect ? CLEAR : recurs ? RECURRING : SUSPECT
      ),
    );
  }));
