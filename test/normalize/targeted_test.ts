import { assert, assertEquals } from "@std/assert";
import { Clusterer } from "../../lib/normalize/methods/neatfreq/clusterer.ts";
import { normalize } from "../../mod.ts";
import { fastq, folder, parseFastq, randomBases, readText, simulatePair } from "../helpers.ts";
import { reverseComplement } from "../models/kmers.ts";

function joins(founder, read) {
  const clusterer = new Clusterer((array, length) =>
    array.constructor.from({ length }, (_, at) => array[at] ?? 0)
  );
  const add = (bases) => clusterer.add(Uint8Array.from(bases, (base) => "ACTGN".indexOf(base)));
  return add(founder) === add(read);
}

const substitute = (bases, places) =>
  [...bases].map((base, at) => places.includes(at) ? reverseComplement(base) : base).join("");

Deno.test("reads cluster at 90% identity over 40% of their length, on either strand", () => {
  for (let seed = 0; seed < 20; seed++) {
    const founder = randomBases(100, seed);
    const overlapping = (shared) => shared + randomBases(100 - shared.length, seed + 100);
    const cases = {
      "40 bases": [overlapping(founder.slice(60)), true],
      "34 bases": [overlapping(founder.slice(66)), false],
      "4 substitutions in 40": [overlapping(substitute(founder.slice(60), [24, 28, 32, 36])), true],
      "6 substitutions in 40": [
        overlapping(substitute(founder.slice(60), [23, 26, 29, 32, 35, 38])),
        false,
      ],
      "a deletion": [overlapping(founder.slice(55, 80) + founder.slice(82)), true],
      "an insertion": [overlapping(`${founder.slice(58, 83)}GG${founder.slice(83)}`), true],
      "only N": ["N".repeat(100), false],
    };
    for (const [name, [read, expected]] of Object.entries(cases)) {
      assertEquals([joins(founder, read), joins(founder, reverseComplement(read))], [
        expected,
        expected,
      ], `${name}, seed ${seed}`);
    }
  }
});

Deno.test("small clusters are served first, and the rest share what is left", async () => {
  using at = folder();
  // Every k-mer occurs 40 times, so all reads are in bin 25: 14 of these 55 are taken.
  const unique = (seed) => randomBases(30, seed);
  const groups = [[1, 40], [2, 20], [4, 10], [8, 5], [40, 1]]
    .map(([copies, repeats], group) =>
      Array(copies).fill({
        name: `g${group}`,
        bases: unique(group).repeat(repeats) + unique(group).slice(0, 18),
      })
    );
  const inputs = [at.write("in.fq", fastq(groups.flat()))];
  await normalize({
    inputs,
    output: at("out"),
    method: "neatfreq",
    selection: "targeted",
    depth: 10,
  });
  const kept = Map.groupBy(parseFastq(readText(at("out/in.fq"))), ({ name }) => name);
  assertEquals([...kept.values()].map(({ length }) => length), [1, 2, 4, 4, 3]);
});

Deno.test("targeted selection keeps more whole pairs than random, at the same size", async () => {
  using at = folder();
  const call = { inputs: [{ mates: simulatePair(at, 3000, 4000) }], method: "neatfreq", depth: 20 };
  const random = await normalize({ ...call, output: at("random") });
  const targeted = await normalize({ ...call, output: at("targeted"), selection: "targeted" });
  assertEquals(targeted.bases.kept, random.bases.kept);
  const whole = ({ fragments }) => fragments.kept - fragments.orphans;
  assert(whole(targeted) > 2 * whole(random), `${whole(targeted)} and ${whole(random)}`);
});
