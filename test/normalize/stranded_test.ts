// --stranded on pairs. The property tests of the methods compare turned mates with the models.
import { assert, assertEquals } from "@std/assert";
import { Random } from "../../bench/simulate.ts";
import { count, normalize, openIndex, verify } from "../../mod.ts";
import { fastq, folder, parseFastq, randomBases, readText } from "../helpers.ts";
import { reverseComplement } from "../models/kmers.ts";

const TRANSCRIPT = randomBases(600);
const ANTISENSE_PAIRS = 20;

/** A dUTP library of a deep transcript, and then a few pairs of its antisense. */
function library(at) {
  const random = new Random(4);
  const pairs = Array.from({ length: 2000 + ANTISENSE_PAIRS }, (_, number) => {
    const source = number < 2000 ? TRANSCRIPT : reverseComplement(TRANSCRIPT);
    const insert = source.slice(random.below(400)).slice(0, 200);
    const name = `${number < 2000 ? "sense" : "anti"}${number}`;
    return [{ name: `${name}/1`, bases: reverseComplement(insert).slice(0, 70) }, {
      name: `${name}/2`,
      bases: insert.slice(0, 70),
    }];
  });
  return [0, 1].map((mate) => at.write(`${mate + 1}.fq`, fastq(pairs.map((pair) => pair[mate]))));
}

Deno.test("a transcript counts on one strand, so that its rare antisense stays", async () => {
  using at = folder();
  const mates = library(at);
  async function kept(options) {
    const call = {
      inputs: [{ mates }],
      output: at("out"),
      force: true,
      method: "diginorm",
      ...options,
    };
    const names = parseFastq(readText((await normalize(call)).files[0].output)).map(({ name }) =>
      name
    );
    const anti = names.filter((name) => name.startsWith("anti")).length;
    return { anti, sense: names.length - anti };
  }
  const plain = await kept({});
  assert(plain.anti < ANTISENSE_PAIRS / 2);
  for (const options of [{}, { sketch: "4M" }, { inputs: mates }]) {
    assertEquals(await kept({ ...options, stranded: true }), {
      anti: ANTISENSE_PAIRS,
      sense: plain.sense,
    });
  }
  for (
    const { output } of (await normalize({ inputs: mates, output: at("cover"), stranded: true }))
      .files
  ) {
    const all = readText(at(output.split("/").at(-1)));
    assert(parseFastq(readText(output)).every((read) => all.includes(fastq([read]))));
  }
  assert((await verify({ inputs: mates, kept: at("cover") })).ok);
});

Deno.test("an index is of the same reads whether or not their mates were turned", async () => {
  using at = folder();
  const mates = library(at);
  const ways = { turned: mates, asTheyCame: mates.map((single) => ({ single })) };
  const onOwnStrand = {};
  for (const [way, inputs] of Object.entries(ways)) {
    await count({ inputs, k: 19, stranded: true, output: at(way) });
    using index = await openIndex(at(way));
    onOwnStrand[way] = index.abundances(reverseComplement(TRANSCRIPT).slice(290, 309))[0];
    for (const method of ["cover", "neatfreq"]) {
      await normalize({
        inputs: mates,
        method,
        stranded: true,
        index: at(way),
        output: at("out"),
        force: true,
      });
    }
  }
  assert(onOwnStrand.turned > 1.5 * onOwnStrand.asTheyCame);
});
