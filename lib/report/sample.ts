// What the sample is, in figures and in words. `count` tells it too.
import type { Genome, NoGenome } from "../index/genome/estimate.ts";
import { formatBases, formatCount, formatShare } from "../runtime/units.ts";
import type { Sample } from "./report.ts";

/** A haploid genome's estimate is seldom exactly 0. */
const LEAST_TOLD_HETEROZYGOSITY = 0.0002;

export function sampleOf(
  found: Genome | NoGenome,
  bases: { in: number; kept?: number },
  givenSize?: number,
): Sample {
  const { size, heterozygosity, reason }: Partial<Genome & NoGenome> = {
    ...found,
    ...givenSize && { size: givenSize },
  };
  if (!size) return { no_genome: reason };
  const coverageOf = (bases: number): number => Number((bases / size).toPrecision(4));
  return {
    genome: {
      size,
      coverage: coverageOf(bases.in),
      ...bases.kept !== undefined && { kept_coverage: coverageOf(bases.kept) },
      ...heterozygosity !== undefined && { heterozygosity: Number(heterozygosity.toFixed(5)) },
    },
  };
}

export function formatCoverage(coverage: number): string {
  return `${coverage < 10 ? Number(coverage.toPrecision(2)) : formatCount(coverage)}×`;
}

export function genomeText({ genome, no_genome }: Sample): string {
  if (!genome) return `no size: ${no_genome}`;
  const { size, coverage, heterozygosity = 0 } = genome;
  const differs = heterozygosity < LEAST_TOLD_HETEROZYGOSITY
    ? ""
    : `, with ${formatShare(heterozygosity, 1)} heterozygosity`;
  return `about ${formatBases(size)}${differs}, sequenced to ${formatCoverage(coverage)}`;
}
