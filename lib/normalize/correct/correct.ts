// Once a selection is made and the k-mers are judged: the edits of the kept reads, and what those then lack.
import { slotsOf } from "../../index/counts.ts";
import type { Spectrum } from "../../index/spectrum.ts";
import type { EditList } from "../../output/edits.ts";
import type { ArraySpec, Span } from "../../runtime/memory/arrays.ts";
import { type BitSet, bitSetSpec } from "../../runtime/memory/bits.ts";
import { defineSweep, newArray, sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import type { Correction } from "../method.ts";
import type { Corpus } from "../passes/corpus.ts";
import { ASIDE, KEPT_MARKS } from "../passes/marks.ts";
import { addKmers } from "../passes/strips.ts";
import { collectBatches, visitBatches } from "../passes/visit.ts";
import { countAbsent, type Lost } from "../tally/lost.ts";
import { findEdits } from "./find_edits.ts";
import { gatherSolid, solidSpecs } from "./solid.ts";

/** What it needs beside the set of trusted k-mers, for the whole index. */
export function correctionSpecs(slots: Span, spectrum: Spectrum): ArraySpec[] {
  return [bitSetSpec(slots), ...solidSpecs(spectrum)];
}

/** No trusted k-mer leaves a read, so those of the kept reads are known before any is corrected. */
const leaveTrusted = defineSweep(
  "correct: present",
  (sets: { present: BitSet; trusted: BitSet; lacksTrusted: boolean }, from, to) => {
    const { present, trusted, lacksTrusted } = sets;
    for (let word = from; word < to; word++) {
      present[word] = lacksTrusted ? present[word] & trusted[word] : trusted[word];
    }
  },
);

/**
 * `lacksTrusted` may be false if the kept reads are known to have every trusted k-mer. Any that are ASIDE must
 * have no others.
 */
export async function correctKept(
  corpus: Corpus,
  { errorRatio }: Correction,
  trusted: BitSet,
  lacksTrusted: boolean,
): Promise<{ edits: EditList[][]; lost: Lost }> {
  using scope = new DisposableStack();
  const { run, turnsMates, batches, verdicts, whole: { parts } } = corpus;
  const slots = slotsOf(run, parts);
  const over = KEPT_MARKS.flatMap((mark) => [mark, mark | ASIDE]);
  const spec = bitSetSpec(slots);
  const present = await newArray(run, scope, spec, "a bit for each k-mer");
  if (lacksTrusted) {
    const pass = { over, stripStep: addKmers(slots, present) };
    await visitBatches(corpus, undefined, "correct", batches, pass);
  }
  const sets = { present, trusted };
  await sweep(run, spec, leaveTrusted({ ...sets, lacksTrusted }));

  const solid = await gatherSolid(corpus, scope, sets);
  const found = await collectBatches(corpus, slots, "correct", {
    over,
    whole: true,
    counters: trusted,
    collector: findEdits({ ...sets, turnsMates, errorRatio, verdicts, solid }),
  });
  const { all, errors } = await countAbsent(run, slots, { kept: present, trusted });
  const broughtBack = sum(found, (batch) => batch?.broughtBack ?? 0);
  return {
    edits: found.map((batch) => batch?.edits ? [batch.edits] : []),
    lost: { all: all - broughtBack, errors },
  };
}
