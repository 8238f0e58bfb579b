// What to say about a flag that does not exist.
import { closestString, levenshteinDistance } from "../std.ts";

/** What other programs call each flag's job, without dashes and underscores. Case matters for one letter. */
const OTHER_NAMES: Record<string, string> = {
  "--threads":
    "cpu cpus ncpu ncpus core cores ncores nbcores numcputhreads numthreads nthreads jobs procs processors parallel j p w @",
  "--memory": "mem ram maxmem maxmemory maxmemoryusage memlimit memorylimit xmx jm M",
  "--scratch": "tmp temp tmpdir tempdir tmppath tmpdirname workdir scratchdir T",
  "-k": "kmer kmers ksize kmersize kmerlength kmerlen klist merlen K",
  "-o": "out outdir outputdir outfile outprefix prefix",
  "--out1": "o1 outr1 output1",
  "--out2": "o2 outr2 output2 O",
  "-1": "in1 r1 read1 reads1 fq1 fastq1 left forward pair1 pe1 pe11 i",
  "-2": "in2 r2 read2 reads2 fq2 fastq2 right reverse pair2 pe2 pe12 I",
  "--interleaved": "12 interleavedin interleave paired",
  "--carry": "umi umis i1 i2 index1 index2 indexreads barcodes",
  "--name": "sample samplename sampleid id label",
  "--force": "overwrite f",
  "--quiet": "silent q",
  "--depth": "cutoff maxcov maxdepth cov C",
  "--min-depth": "mincov",
  "--min-abundance": "mincount abundancemin",
  "--min-contig": "mincontiglen mincontiglength",
  "--genome-size": "gsize g",
  "--compress": "gzip gz z",
  "--method": "algorithm mode",
  "--histogram": "histo hist",
  "--phred": "phredoffset phred33 phred64",
  "--single": "unpaired singles s U",
  "FILE": "in input reads r",
};

function bare(flag: string): string {
  const name = flag.replace(/[-_]/g, "");
  return name.length === 1 ? name : name.toLowerCase();
}

/** The flag that does the job that `typed` names, in whatever spelling. */
export function flagMeant(typed: string, known: string[]): string | undefined {
  const name = bare(typed).replace(/^xmx.*/, "xmx");
  return known.find((flag) => bare(flag) === name) ??
    known.find((flag) => OTHER_NAMES[flag]?.split(" ").includes(name));
}

/** Follows "there is no such flag". A far-fetched guess would mislead, so there may be none. */
export function suggestionFor(typed: string, known: string[]): string {
  const name = bare(typed);
  const closest = closestString(typed, known);
  const isNear = name.length > 2 &&
    levenshteinDistance(name, bare(closest)) <= Math.ceil(name.length / 4);
  const meant = flagMeant(typed, known) ??
    known.find((flag) => name.length > 2 && bare(flag).startsWith(name)) ??
    (isNear ? closest : undefined);
  if (meant) return `; did you mean ${meant}?`;
  const isInput = known.includes("-1") && flagMeant(typed, ["FILE"]);
  return isInput ? "; single reads need no flag, and mates take -1 and -2" : "";
}
