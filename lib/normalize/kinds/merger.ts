// Joins the selections of short and of long reads into one, as the writer and the reports take it.
import type { Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import { type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import type { EditList } from "../../output/edits.ts";
import type { Run } from "../../runtime/run.ts";
import { sweep } from "../../runtime/threads/sweep.ts";
import { sum } from "../../runtime/units.ts";
import { idsOf } from "../passes/corpus.ts";
import { markTable, NO_KMERS, noMarks, remark, UNDECIDED } from "../passes/marks.ts";
import type { Decided, Selected } from "../steps.ts";
import { type Profile, saturationOf } from "../tally/profile.ts";

type Exact = NonNullable<Decided["exact"]>;

/** Undefined if neither kind has the figure. */
function added(short: number | undefined, long: number | undefined): number | undefined {
  return short === undefined ? long : short + (long ?? 0);
}

/** The hints are about the short reads, and the long reads' sample is scaled to theirs. */
function mergeProfiles(short: Profile, long: Profile, saturation: Profile["saturation"]): Profile {
  const scale = short.readShare / (long.readShare || 1);
  const depthsOf = (name: "depthBefore" | "depthAfter"): Spectrum =>
    SpectrumBuilder.merge([
      short[name],
      long[name].map(([depth, reads]) => [depth, reads * scale]),
    ]);
  return {
    ...short,
    spectrumAfter: SpectrumBuilder.merge([short.spectrumAfter, long.spectrumAfter]),
    kmerShare: Math.min(short.kmerShare, long.kmerShare),
    depthBefore: depthsOf("depthBefore"),
    depthAfter: depthsOf("depthAfter"),
    saturation,
  };
}

/** A k-mer that both kinds have counts twice. */
function mergeExact(short: Exact, long: Exact, saturation: Profile["saturation"]): Exact {
  return {
    spectrum: SpectrumBuilder.merge([short.spectrum, long.spectrum]),
    retained: short.retained + long.retained,
    indexBytes: short.indexBytes + long.indexBytes,
    profile: mergeProfiles(short.profile, long.profile, saturation),
  };
}

/** The parameters are the short reads'. But of two values of `--min-abundance auto`, only the higher holds for both. */
function mergeFigures(short: Decided, long: Decided): Decided {
  const isStricter = Number(long.parameters.minAbundance) > Number(short.parameters.minAbundance);
  const { parameters, valley } = isStricter ? long : short;
  return {
    ...short,
    parameters,
    valley,
    findings: {
      quotasMet: short.findings.quotasMet,
      forced: added(short.findings.forced, long.findings.forced),
      lowerBound: added(short.findings.lowerBound, long.findings.lowerBound),
    },
    errors: short.errors && {
      judged: added(short.errors.judged, long.errors?.judged)!,
      gone: added(short.errors.gone, long.errors?.gone)!,
    },
  };
}

export class Merger {
  /** For each batch of each set. */
  readonly #edits: EditList[][][];
  readonly #decided: Decided[] = [];
  #corrects = false;

  /** `marks` are for all fragments, and UNDECIDED. */
  constructor(readonly run: Run, readonly whole: Scattered, readonly marks: Uint8Array) {
    this.#edits = whole.batches.map((batches) => batches.map(() => []));
  }

  /** In a mixed input, each kind has an empty read in place of a fragment of the other. */
  #addMarks(own: Uint8Array, first: number): void {
    const marks = this.marks.subarray(first, first + own.length);
    for (let at = 0; at < own.length; at++) {
      if (marks[at] === UNDECIDED || marks[at] === NO_KMERS) marks[at] = own[at];
    }
  }

  /** The short reads come first. */
  async add(taken: Taken[], { verdicts: { marks }, edits, decided }: Selected): Promise<void> {
    let [id, ownId, ownBatch] = [this.run.tuning.firstId, this.run.tuning.firstId, 0];
    for (const [set, batches] of this.whole.batches.entries()) {
      for (const [batch, { fragments }] of batches.entries()) {
        if (taken[set] !== "none") {
          this.#addMarks(marks.subarray(ownId, ownId += fragments), id);
          this.#edits[set][batch].push(...edits?.[ownBatch++] ?? []);
        }
        id += fragments;
      }
      await this.run.breathe();
    }
    this.#corrects = edits !== undefined;
    this.#decided.push(decided);
  }

  async finish(): Promise<Selected> {
    const { run, marks, whole: { totals } } = this;
    const [short, long] = this.#decided;
    const ids = idsOf(run, totals);
    const slices = await sweep(run, ids, remark({ marks, table: markTable(Number) }));
    const decided = {
      ...mergeFigures(short, long),
      totals,
      isHybrid: true,
      markCounts: noMarks().map((_, mark) => sum(slices, (counts) => counts[mark])),
      exact: mergeExact(
        short.exact!,
        long.exact!,
        await saturationOf({ run, ids, verdicts: { marks } }),
      ),
    };
    return { verdicts: { marks }, edits: this.#corrects ? this.#edits.flat() : undefined, decided };
  }
}
