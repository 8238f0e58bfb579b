// The read files in a folder, such as Nanopore's fastq_pass.
import { inputError, readingFile } from "../../runtime/errors.ts";
import { identityOf, statOf } from "../../runtime/files/paths.ts";
import { join } from "../../std.ts";
import { COMPRESSED_EXTENSION } from "../compression/formats.ts";

export interface Listing {
  reads: string[];
  skipped: string[];
}

/** The name decides, not the content: a damaged read file must be an error, and never skipped. */
const READS_NAME = /\.(f(ast)?[aq]|fna|fas|u?bam)$/i;

/** At any depth, in the order of their paths. `avoiding` are the run's own outputs, which an earlier run may have left. */
export function listReads(root: string, avoiding: unknown[]): Listing {
  const listing: Listing = { reads: [], skipped: [] };
  // Links may lead to a folder twice, or round in a circle.
  const closed = new Set([root, ...avoiding].flatMap((path) => statOf(path) ?? []).map(identityOf));
  function addFolder(folder: string): void {
    const entries = readingFile(folder, () => [...Deno.readDirSync(folder)]);
    for (const name of entries.map(({ name }) => name).sort()) {
      const path = join(folder, name);
      const info = statOf(path);
      if (name.startsWith(".") || (info && closed.has(identityOf(info)))) {
        listing.skipped.push(path);
      } else if (info?.isDirectory) {
        closed.add(identityOf(info));
        addFolder(path);
      } else if (READS_NAME.test(name.replace(COMPRESSED_EXTENSION, ""))) listing.reads.push(path);
      else listing.skipped.push(path);
    }
  }
  addFolder(root);
  if (!listing.reads.length) {
    throw inputError(
      { file: root },
      "the folder holds no file whose name ends in .fastq, .fq, .fasta, .fa or .bam, compressed or not",
    );
  }
  listing.reads.sort();
  return listing;
}
