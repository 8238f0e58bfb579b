// The read files in a folder, such as Nanopore's fastq_pass.
import { inputError, readingFile } from "../../runtime/errors.ts";
import { identityAt, isFolder } from "../../runtime/files/paths.ts";
import { join } from "../../std.ts";
import { COMPRESSED_EXTENSION } from "../compression/formats.ts";

export interface Listing {
  reads: string[];
  skipped: string[];
}

export type EarlierOutputs = { identity: string; wasKept: boolean }[];

/** What a folder does not stand for, though it is named like reads. */
export interface LeftOut {
  /** Of files and folders that the call has under another flag. */
  identities: string[];
  /** What the reports in a folder list as written. */
  outputsListedIn(folder: string): EarlierOutputs;
  /** Other folders whose reports count. */
  reportFolders: string[];
}

/** The name decides, not the content: a damaged read file must be an error, and never skipped. */
const READS_NAME = /\.(f(ast)?[aq]|fna|fas|u?bam)$/i;

function walk(root: string, avoided: string[]): Listing & { folders: string[] } {
  const found = { reads: [] as string[], skipped: [] as string[], folders: [] as string[] };
  const closed = new Set<string | undefined>(avoided);
  function addFolder(folder: string): void {
    // Links may lead to a folder twice, or round in a circle.
    closed.add(identityAt(folder));
    found.folders.push(folder);
    const entries = readingFile(folder, () => [...Deno.readDirSync(folder)]);
    for (const name of entries.map(({ name }) => name).sort()) {
      const path = join(folder, name);
      if (name.startsWith(".") || closed.has(identityAt(path))) found.skipped.push(path);
      else if (isFolder(path)) addFolder(path);
      else if (READS_NAME.test(name.replace(COMPRESSED_EXTENSION, ""))) found.reads.push(path);
      else found.skipped.push(path);
    }
  }
  addFolder(root);
  return found;
}

/** At any depth, in the order of their paths. */
export function listReads(root: string, leftOut?: LeftOut): Listing {
  const found = walk(root, leftOut?.identities ?? []);
  const outputs = new Map<string | undefined, boolean>(
    [...found.folders, ...leftOut?.reportFolders ?? []]
      .flatMap((folder) => leftOut?.outputsListedIn(folder) ?? [])
      .map(({ identity, wasKept }) => [identity, wasKept]),
  );
  const raw = found.reads.filter((path) => !outputs.has(identityAt(path)));
  // A folder of nothing but results stands for the reads that were kept.
  const reads = raw.length ? raw : found.reads.filter((path) => outputs.get(identityAt(path)));
  if (!reads.length) {
    throw inputError(
      { file: root },
      "the folder holds no file whose name ends in .fastq, .fq, .fasta, .fa or .bam, compressed or not",
    );
  }
  const skipped = [...new Set(found.reads).difference(new Set(reads)), ...found.skipped];
  return { reads: reads.sort(), skipped };
}
