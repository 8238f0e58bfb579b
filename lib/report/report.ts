// The one statistics object. Its keys are public: scripts depend on them.

/** What the reports of `thresh correct` have for a method. */
export const CORRECT_ALL = "correct";

export const SCHEMA = 1;

// The reports' names, after that of any sample.
export const JSON_REPORT = "report.json";
export const HTML_REPORT = "report.html";
export const MULTIQC_REPORT = "thresh_mqc.json";

/** What every result tells of the run itself. */
export interface Usage {
  /** Rises if a key ever changes its meaning. */
  schema: number;
  /** The version of thresh. */
  version: string;
  /** How many ran. Small inputs and tight limits get fewer than were allowed. */
  threads: number;
  /** Wall time, in all and for each phase. */
  seconds: { total: number; [phase: string]: number };
  /** The peak resident size of the whole process. */
  peak_memory_bytes: number;
  /** The most that the scratch folder held between phases. */
  peak_scratch_bytes: number;
  /** Things that the user should hear of. */
  warnings: string[];
}

/** One input file. */
export interface FileReport {
  /** Its path as it was given. */
  input: string;
  /** What it was taken as: single reads, first or second mates, or mates in one file. Not for a carried file. */
  layout?: "single" | "mate1" | "mate2" | "interleaved";
  /** `thin` and `winnow`: what its reads were taken as. Long and short ones are judged apart. */
  read_kind?: "short" | "long" | "mixed";
  /** Set if no flag said what it is, so that its reads' names did. */
  by_names?: true;
  /** Where its kept reads are; `"-"` for standard output or a stream. */
  output: string;
  /** Where the mates of those reads are, if it is one of two mate files and they are apart. */
  mates?: string;
  /** Where its kept reads that lost their mate are, for a method that makes any. */
  orphans: string | null;
  /** With `dropped`: where its other reads are. */
  dropped?: string;
  /** With `dropped`: where those are whose mate was kept, for a method that makes any. */
  dropped_orphans?: string;
  /** Null if it is empty. BAM is written as FASTQ. */
  format: "fastq" | "fasta" | "bam" | null;
  /** `gzip`, `bzip2`, `xz`, `zstd` or null. */
  compression: string | null;
  /** The offset that its qualities were taken to have, if the method looks at them. */
  phred?: number;
  /** Its records, orphans included. */
  reads: { in: number; kept: number };
  /** Its bases, orphans included. */
  bases: { in: number; kept: number };
  /** With `correct`: how many of its kept reads were changed, and how many letters. */
  corrected?: { reads: number; bases: number };
}

/** Estimates from the k-mers' spectrum. */
export interface GenomeReport {
  /** The bases of one haplotype. With `genomeSize`, it is that. */
  size: number;
  /** The bases of the input, over `size`. */
  coverage: number;
  /** The same for the output, if there is one. */
  kept_coverage?: number;
  /** The share of the bases in which two haplotypes differ. Left out if only `genomeSize` gave a genome. */
  heterozygosity?: number;
}

/** What the sample is. It has one of the two. */
export interface Sample {
  /** If the reads show one genome, haploid or diploid. */
  genome?: GenomeReport;
  /** Why they show none. */
  no_genome?: string;
}

/** What `normalize` or `correct` did. Figures that a sketch cannot know are null. */
export interface Report extends Usage, Sample {
  /** The method's name, or `"correct"` if all reads were corrected. */
  method: string;
  /** With `name`: the sample's. */
  name?: string;
  /** `k`, `stranded` and the method's options in snake_case, with the values that were used. */
  parameters: Record<string, number | string | boolean>;
  /** A shell command that gives the same reads again. */
  command: string;
  /** The folder of the reports, as it was given. */
  folder?: string;
  /** From that folder to the one in which the run was started. Relative paths start there. */
  working_folder?: string;
  /** Single reads and pairs. `kept` and the reasons for dropping one add up to `in`. */
  fragments: {
    in: number;
    kept: number;
    redundant: number;
    too_shallow: number;
    /** With `thin`, these are the long reads that are junk. */
    too_uneven: number;
    no_kmers: number;
    /** With `minContig`: those that connect to too little. */
    in_small_islands?: number;
    /** Kept pairs of which only one mate is left. */
    orphans: number;
    /** `cover`, `winnow`: fragments that hold a k-mer that needs all its copies. */
    forced?: number;
    /** `cover`, `winnow`: no selection that meets the quotas is smaller. */
    lower_bound?: number;
  };
  /** All letters of all reads. */
  bases: { in: number; kept: number };
  /** With `correct`: how many kept reads were changed, each mate counting as one, and how many letters. */
  corrected?: { reads: number; bases: number };
  /**
   * Occurrences in the input, different k-mers in it, and different k-mers in the output as it is written.
   * Where long and short reads were judged apart, each figure is the sum of theirs.
   */
  kmers: {
    total: number;
    distinct: number | null;
    retained: number | null;
    /** `winnow`, `thin` and `correct`: different k-mers that were judged to be errors. `thin` judges none in long reads. */
    errors?: number;
    /** `winnow`, `thin` and `correct`: how many of those are not in the output. */
    errors_gone?: number;
    /** Different k-mers that won the vote or, where none was held, that are deeper than the errors of a `genome`. */
    trusted?: number;
    /** How many of those are in the output. */
    trusted_kept?: number;
    /** With `minContig`: different k-mers that only the small islands have. They are neither errors nor trusted. */
    in_small_islands?: number;
  };
  /** With `minContig`: any two reads that share this many bases are in one island. */
  linking_overlap?: number;
  /** Whether the method promises a quota for each k-mer, and was checked to have met it. See also `auto_quota`. */
  quotas_met: boolean;
  /** Set if that holds for trusted k-mers only: with `winnow`, `thin` or `correct`. */
  quotas_trusted_only?: true;
  /** In the order given. */
  files: FileReport[];
  /** UMI and index reads: those files, each with the `input` of the file that it belongs to. */
  carried?: (FileReport & { carried_with: string })[];
  /** The size of the run's counts, which is less than that of a saved index. */
  index_bytes: number | null;
  /** With `minAbundance: "auto"`: the value chosen, and why. */
  auto_min_abundance?: { value: number; reason: string };
  /** Only if `thin` gave long reads a quota of 0: that value, and why. Any short reads still have theirs. */
  auto_quota?: { value: number; reason: string };
  /** With `target`: what was asked for, and the parameter that was found for it. */
  target?: {
    amount: number;
    unit: "percent" | "fragments" | "bases" | "coverage";
    parameter: string;
    value: number;
  };
  /** In place of `target`, if the sample is no larger than that, so that every read was kept. */
  within_target?: { amount: number; unit: "percent" | "fragments" | "bases" | "coverage" };
  /** With `sketch`: the chance that a new k-mer seems to have been seen. */
  sketch?: { false_positive_rate: number };
  /** An option that would have saved much more, or why nearly everything was kept. */
  hint?: string;
}

/** The files that were counted, then those that were carried. */
export function listedFiles({ files, carried = [] }: Report): FileReport[] {
  return [...files, ...carried];
}
