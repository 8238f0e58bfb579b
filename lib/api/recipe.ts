// What `normalize`'s options ask of the engine, and the report on it. The stages share this.
import type { ReadSet, ReadSource } from "../input/inputs.ts";
import type { KmerShape } from "../kmer/kernels.ts";
import {
  DEFAULT_METHOD,
  type MethodName,
  type MethodOptions,
  METHODS,
} from "../normalize/catalog.ts";
import { parseBases, parseTarget } from "../normalize/choose/target.ts";
import { CORRECTION_GRADES } from "../normalize/correct/rule.ts";
import type { Method, Recipe } from "../normalize/method.ts";
import type { Outcome } from "../normalize/reduce.ts";
import { buildReport } from "../report/build.ts";
import { commandLine } from "../report/command_line.ts";
import { whereabouts } from "../report/files.ts";
import { CORRECT_ALL, type Report, type Usage } from "../report/report.ts";
import { usageError } from "../runtime/errors.ts";
import { STANDARD_STREAM } from "../runtime/files/paths.ts";
import { isText, refuseTogether } from "../runtime/option_kinds.ts";
import { effectiveParameters, parametersFor } from "./parameters.ts";
import type { CommonOptions } from "./session.ts";

/** The options of {@linkcode normalize}. */
export interface NormalizeOptions extends CommonOptions, MethodOptions {
  /**
   * The folder for the kept reads and the reports. A stream, or `"-"` for standard output, gets the
   * reads alone, mates interleaved. With `out1`, this is optional and holds only the reports.
   */
  output?: string | WritableStream<Uint8Array>;
  /** One file or stream for all kept reads or, with `out2`, the first mates. `.gz` compresses, and `.fa` gives FASTA. */
  out1?: string | WritableStream<Uint8Array>;
  /** The second mates. Every read must then have a mate. */
  out2?: string | WritableStream<Uint8Array>;
  /** A folder for the reads that are not kept. Its files are named like those of the kept reads. */
  dropped?: string;
  /**
   * Files of UMI or index reads, with a record for each fragment of the input whose names they have.
   * They are not counted. Those of the kept fragments are written to the `output` folder.
   */
  carry?: ReadSource | ReadSource[];
  /** The sample's. It starts the names of the reports, so that samples can share a folder. */
  name?: string;
  /** One of those in `thresh normalize --help`. The default is `"cover"`. */
  method?: MethodName;
  /** The length of the words counted, 5 to 63. The default is the index's or the method's. */
  k?: number;
  /** An index of these reads, saved by {@linkcode count}. The reads are then not counted again. */
  index?: string;
  /** The default is gzip for each input that is compressed, or as the name of `out1` says. */
  compress?: "none" | "gzip";
  /** Find the base or depth that keeps a coverage (`"50x"`), a share (`"30%"`), fragments (`2e6`) or bases (`"500Mb"`). */
  target?: string | number;
  /** The bases of one haplotype, such as `"4.6M"`, for a `target` of coverage and for the report. The default is an estimate. */
  genomeSize?: string | number;
  /** Drop the reads that connect to too little for a contig of this many bases. The default is to drop none. */
  minContig?: number;
  /** Write the kept reads with their sequencing errors corrected. The same reads are kept. */
  correct?: boolean;
  /** The offset of the qualities. The default is to guess it. */
  phred?: 33 | 64;
}

export type RecipeOptions = Omit<NormalizeOptions, "inputs">;

/** A method in place of the table's, and its name in the reports. */
export interface StandIn {
  name: string;
  method: Method;
}

/** `passesQualitiesOn` is as in `PackSettings`. */
export function recipeFor(
  options: RecipeOptions,
  { standIn, passesQualitiesOn = true }: { standIn?: StandIn; passesQualitiesOn?: boolean } = {},
): Recipe {
  const { method: asked = DEFAULT_METHOD, phred, noNameCheck, minContig, genomeSize } = options;
  const { name, method } = standIn ?? { name: asked, method: METHODS[asked] };
  const correct = options.correct || name === CORRECT_ALL;
  const parameters = parametersFor(name, method, options);
  const target = options.target === undefined ? undefined : parseTarget(options.target);
  const { order, minQuality = 0, doubting, sketch, ...own } = method.reading?.(parameters) ?? {};
  if (correct && sketch) {
    throw usageError("Cannot use --correct with --sketch: correction needs exact counts");
  }
  if (sketch) refuseTogether(options, "sketch", ["minContig"]);
  const grades = correct ? CORRECTION_GRADES : own.grades;
  const quality = order === "quality" || doubting || grades
    ? { phred, minQuality, isOptional: order !== "quality", doubting, grades }
    : undefined;
  if (phred !== undefined && !quality) {
    throw usageError(
      "Cannot use --phred here: only --correct, --order quality and the methods thin, winnow, rock and bbnorm look at qualities",
    );
  }
  const shape: KmerShape = {
    k: options.k ?? method.k,
    stranded: Boolean(method.stranded || options.stranded),
  };
  return {
    name,
    method,
    parameters,
    target,
    genomeSize: genomeSize === undefined ? undefined : parseBases(genomeSize),
    minContig,
    reading: {
      shape,
      quality,
      nameCheck: !noNameCheck,
      passesQualitiesOn,
      // A method that is stranded by its paper takes each read as it comes.
      turnsMates: options.stranded && !method.stranded,
    },
    order,
    sketch,
    hasOrphans: method.makesOrphans?.(parameters) ?? false,
    correction: correct ? { errorRatio: parameters.errorRatio as number } : undefined,
  };
}

export function reportOn(
  recipe: Recipe,
  { target, phred, noNameCheck, compress, index, output, out1, out2, dropped, name }: RecipeOptions,
  sets: ReadSet[],
  outcome: Outcome,
  usage: Usage,
): Report {
  const {
    method,
    reading,
    correction,
    minContig,
    genomeSize,
    parameters: { quota, minAbundance },
  } = recipe;
  const parameters = { ...reading.shape, ...effectiveParameters(method, outcome.parameters) };
  const used = { ...parameters, minContig, ...correction && { correct: true } };
  const rest = { phred, noNameCheck, compress, index, output, out1, out2, dropped, name };
  const command = recipe.name === CORRECT_ALL
    ? commandLine(CORRECT_ALL, sets, { ...parameters, ...rest })
    : commandLine("normalize", sets, {
      method: recipe.name,
      ...used,
      // Each kind of reads leads to values of its own.
      ...outcome.isHybrid && { quota, minAbundance },
      coverage: undefined,
      target: outcome.keepsAll && target,
      genomeSize,
      ...rest,
    });
  const place = isText(output) && output !== STANDARD_STREAM ? whereabouts(output) : undefined;
  return buildReport({ recipe, used, command, name, place, sets, outcome, usage });
}
