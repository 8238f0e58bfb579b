// What the first pass is told, and what it finds.
import type { ReadSettings } from "../reader.ts";
import type { Doubting } from "./doubts.ts";

export interface PackSettings extends Omit<ReadSettings, "phase"> {
  /** Left out if qualities play no part. */
  quality?: {
    phred?: number;
    minQuality: number;
    /** Whether reads may lack them. */
    isOptional?: boolean;
    doubting?: Doubting;
    /** The GRADE_ bits to note for each letter. */
    grades?: number;
  };
  /** Whether the qualities go to an output, so that their offset matters even if they play no part. */
  passesQualitiesOn?: boolean;
  /** Whether second mates are counted as their reverse complement, which is the strand of the first. */
  turnsMates?: boolean;
}

export interface ReadTotals {
  fragments: number;
  reads: number;
  bases: number;
  kmers: number;
  /** In one fragment. */
  mostKmers: number;
  /** Stands for the reads' bases, whatever their names, order, pairing or file format. */
  digest: string;
  /** The same for the second mates that were turned. */
  turnedDigest: string;
}

/** FASTQ has two bytes for each base. */
export const TEXT_PER_BASE = 2;

export const NO_READS: ReadTotals = {
  fragments: 0,
  reads: 0,
  bases: 0,
  kmers: 0,
  mostKmers: 0,
  digest: addDigests("0", "0"),
  turnedDigest: addDigests("0", "0"),
};

function addDigests(a: string, b: string): string {
  return BigInt.asUintN(64, BigInt(`0x${a}`) + BigInt(`0x${b}`)).toString(16).padStart(16, "0");
}

export function addTotals(a: ReadTotals, b: ReadTotals): ReadTotals {
  return {
    fragments: a.fragments + b.fragments,
    reads: a.reads + b.reads,
    bases: a.bases + b.bases,
    kmers: a.kmers + b.kmers,
    mostKmers: Math.max(a.mostKmers, b.mostKmers),
    digest: addDigests(a.digest, b.digest),
    turnedDigest: addDigests(a.turnedDigest, b.turnedDigest),
  };
}
