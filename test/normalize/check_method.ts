// What the property tests of all methods share.
import { assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import {
  check,
  filesOf,
  machine,
  randomInputs,
  turnedIf,
  turnSecond,
  wordLength,
  writeInputs,
} from "../arbitraries.ts";
import { fastq, folder, parseFastq, readText } from "../helpers.ts";
import { countKmers } from "../models/kmers.ts";

/** Runs a method on random inputs, and gives the test what was written for each fragment. */
export function checkMethod(runs, method, parameters, test) {
  return check(
    runs,
    { seed: fc.nat(), k: wordLength, parameters, machine },
    async ({ seed, k, parameters, machine }) => {
      using at = folder();
      const inputs = randomInputs(seed, k);
      const options = { k, stranded: method === "neatfreq" || seed % 4 === 0, ...parameters };
      const turnsMates = options.stranded && method !== "neatfreq";
      const call = {
        ...options,
        method,
        inputs: writeInputs(at, inputs),
        output: at("out"),
        threads: machine.threads,
      };
      const report = await normalizeAdapted(call, { tuning: machine.tuning });
      const paths = new Set(
        report.files.flatMap(({ output, orphans }) => orphans ? [output, orphans] : [output]),
      );
      const written = new Map(
        [...paths].flatMap((path) => parseFastq(readText(path))).map((read) => [read.name, read]),
      );
      // The models see the reads as they are counted.
      const fragments = turnedIf(turnsMates, inputs).flatMap((input) => input.fragments);
      const kept = fragments.map((fragment) =>
        fragment.flatMap(({ name }) => written.get(name) ?? [])
          .map((read) => turnsMates ? turnSecond(read) : read)
      );
      assertFiles(inputs, report, written);
      // For bbnorm, k-mers of low quality still exist.
      assertFigures(report, kept, method === "bbnorm" ? { ...options, minQuality: 0 } : options);
      await test({ fragments, kept, report, options, call, tuning: machine.tuning, at });
    },
  );
}

/** Each file has its own reads in their order, and the orphans have theirs. */
function assertFiles(inputs, report, written) {
  const files = [...report.files];
  for (const input of inputs) {
    const isWhole = (fragment) => fragment.every(({ name }) => written.has(name));
    const asWritten = (reads) => fastq(reads.flatMap(({ name }) => written.get(name) ?? []));
    const orphans = asWritten(input.fragments.filter((fragment) => !isWhole(fragment)).flat());
    assertEquals(files[0].orphans ? readText(files[0].orphans) : "", orphans);
    for (const reads of filesOf({ ...input, fragments: input.fragments.filter(isWhole) })) {
      assertEquals(readText(files.shift().output), asWritten(reads));
    }
  }
}

function assertFigures({ fragments, bases, kmers, sketch }, kept, options) {
  assertEquals(fragments.kept, kept.filter((reads) => reads.length).length);
  assertEquals(fragments.in, kept.length);
  assertEquals(
    fragments.kept + fragments.redundant + fragments.too_shallow + fragments.too_uneven +
      fragments.no_kmers,
    fragments.in,
  );
  assertEquals(bases.kept, kept.flat().reduce((total, read) => total + read.bases.length, 0));
  assertEquals(kmers.retained, sketch ? null : countKmers(kept.flat(), options).size);
}

export function equalsModel(model) {
  return ({ fragments, kept, report, options }) => {
    const expected = model(fragments, options);
    assertEquals(kept, expected.map((result) => Array.isArray(result) ? result : []));
    for (const reason of ["redundant", "too_shallow", "too_uneven", "no_kmers"]) {
      assertEquals(
        report.fragments[reason],
        expected.filter((result) => result === reason).length,
        reason,
      );
    }
  };
}
