// Joins the selections of short and of long reads into one, as the writer and the reports take it.
import type { Taken } from "../../../partition/rescatter.ts";
import type { Scattered } from "../../../partition/scattering.ts";
import { bestOf } from "../../index/genome/estimate.ts";
import { type Spectrum, SpectrumBuilder } from "../../index/spectrum.ts";
import type { EditList } from "../../output/edits.ts";
import type { Engine } from "../../runtime/run.ts";
import { sum, sumIfAny } from "../../runtime/units.ts";
import { countMarks, idsOf } from "../passes/corpus.ts";
import { NO_KMERS, UNDECIDED } from "../passes/marks.ts";
import type { Decided, Selected } from "../steps.ts";
import type { Profile } from "../tally/profile.ts";

type Exact = NonNullable<Decided["exact"]>;

/** The hints are about the short reads, and the long reads' sample is scaled to theirs. */
function mergeProfiles(short: Profile, long: Profile): Profile {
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
  };
}

/** A k-mer that both kinds have counts twice. */
function mergeExact(short: Exact, long: Exact): Exact {
  return {
    spectrum: SpectrumBuilder.merge([short.spectrum, long.spectrum]),
    genome: bestOf([short.genome, long.genome]),
    retained: short.retained + long.retained,
    indexBytes: short.indexBytes + long.indexBytes,
    profile: mergeProfiles(short.profile, long.profile),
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
      forced: sumIfAny([short.findings.forced, long.findings.forced]),
      lowerBound: sumIfAny([short.findings.lowerBound, long.findings.lowerBound]),
    },
    errors: short.errors && {
      judged: short.errors.judged + (long.errors?.judged ?? 0),
      gone: short.errors.gone + (long.errors?.gone ?? 0),
    },
    trusted: (short.trusted ?? long.trusted) && {
      all: sum([short, long], ({ trusted }) => trusted?.all ?? 0),
      gone: sum([short, long], ({ trusted }) => trusted?.gone ?? 0),
    },
    islands: short.islands &&
      { ...short.islands, goneKmers: short.islands.goneKmers + long.islands!.goneKmers },
  };
}

export class Merger {
  /** For each batch of each set. */
  readonly #edits: EditList[][][];
  readonly #decided: Decided[] = [];
  #corrects = false;

  /** `marks` are for all fragments, and UNDECIDED. */
  constructor(readonly run: Engine, readonly whole: Scattered, readonly marks: Uint8Array) {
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
    const marked = { run, ids: idsOf(run, totals), verdicts: { marks } };
    const decided = {
      ...mergeFigures(short, long),
      totals,
      isHybrid: true,
      markCounts: await countMarks(marked),
      exact: mergeExact(short.exact!, long.exact!),
    };
    return { verdicts: { marks }, edits: this.#corrects ? this.#edits.flat() : undefined, decided };
  }
}
