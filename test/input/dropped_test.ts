import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { METHODS } from "../../lib/normalize/catalog.ts";
import { normalize } from "../../mod.ts";
import { check, filesOf, machine, randomInputs, writeInputs } from "../arbitraries.ts";
import { assertFails, cliOk, fastq, folder, list, PAIR, parseFastq, readText } from "../helpers.ts";

const SETTINGS = [
  ...Object.entries(METHODS).map(([method, { options }]) => ({
    method,
    depth: options.depth && 3,
  })),
  { method: "diginorm", depth: 3, sketch: "64K" },
  { method: "diginorm", depth: 5, threePass: true, finalDepth: 2 },
];

for (const options of SETTINGS) {
  Deno.test(`the dropped reads are all the others, whole and in order: ${JSON.stringify(options)}`, () =>
    check(
      3,
      { seed: fc.nat(), compress: fc.constantFrom("none", "gzip"), machine },
      async ({ seed, compress, machine }) => {
        using at = folder();
        const inputs = randomInputs(seed, 21);
        const { files } = await normalizeAdapted({
          ...options,
          k: 21,
          compress,
          threads: machine.threads,
          inputs: writeInputs(at, inputs),
          output: at("kept"),
          dropped: at("dropped"),
        }, { tuning: machine.tuning });
        const names = list(at("kept")).filter((name) => name.includes(".fq"));
        assertEquals(list(at("dropped")), names);
        const kept = new Set(
          names.flatMap((name) => parseFastq(readText(at("kept", name)))).map(({ name }) => name),
        );
        const isDropped = ({ name }) => !kept.has(name);
        for (const input of inputs) {
          const halves = input.fragments.filter((reads) => !reads.every(isDropped)).flat().filter(
            isDropped,
          );
          assertEquals(
            files[0].dropped_orphans ? readText(files[0].dropped_orphans) : "",
            fastq(halves),
          );
          for (
            const reads of filesOf({
              ...input,
              fragments: input.fragments.filter((reads) => reads.every(isDropped)),
            })
          ) {
            assertEquals(readText(files.shift().dropped), fastq(reads));
          }
        }
      },
    ));
}

Deno.test("--dropped takes the names of --out1 and --out2, or beside standard output those of the inputs", async () => {
  using at = folder();
  const inputs = ["normalize", "-1", PAIR[0], "-2", PAIR[1]];
  await cliOk([...inputs, "--out1", at("a.fq"), "--out2", at("b.fq.gz"), "--dropped", at("named")]);
  await cliOk([...inputs, "-o", "-", "--dropped", at("piped")]);
  assertEquals(list(at("named")), ["a.fq", "b.fq.gz"]);
  const lines = (...paths) => paths.flatMap((path) => readText(path).match(/.*\n/g)).sort();
  assert(readText(at("named/b.fq.gz")).length > 0);
  assertEquals(lines(at("b.fq.gz"), at("named/b.fq.gz")), lines(PAIR[1]));
  assertEquals(readText(at("piped/reads_1.fq.gz")), readText(at("named/a.fq")));
});

Deno.test("kept and dropped reads never share a file", async () => {
  using at = folder();
  const inputs = [{ mates: PAIR }];
  for (const places of [{ output: at("out") }, { out1: at("out/kept.fq") }]) {
    await assertFails(
      () => normalize({ inputs, ...places, dropped: `${at("out")}/` }),
      "usage",
      "kept and dropped",
    );
  }
  assertEquals(list(at()), []);
});
