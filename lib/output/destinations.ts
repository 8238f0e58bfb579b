// Which file each read goes to.
import { COMPRESSED_EXTENSION, GZIP_EXTENSION } from "../input/compression/formats.ts";
import type { ReadFile } from "../input/files/read_file.ts";
import type { ReadSet } from "../input/inputs.ts";
import { usageError } from "../runtime/errors.ts";
import type { OutputTarget } from "../runtime/files/outputs.ts";
import { extname, join } from "../std.ts";

/** Where one input's reads go. Inputs may share a file; their reads then follow each other. */
export interface Destination {
  /** One for each of the input's files, or one for all. */
  outputs: OutputFile[];
  /** For reads whose mate was dropped. Left out, they stay in place. */
  orphans?: OutputFile;
  asFasta?: boolean;
  /** For the reads that are not kept. */
  dropped?: Omit<Destination, "dropped">;
}

export interface OutputFile {
  target: OutputTarget;
  gzip: boolean;
}

/** Called once for each input, in order, when the content of its files is known. */
export type Namer = (set: ReadSet) => Destination;

export interface NamingSettings {
  compress: "none" | "gzip" | undefined;
  hasOrphans: boolean;
  /** Names in the folder that are used for other things. */
  reserved: string[];
}

export const BAM_EXTENSION = /\.u?bam$/i;

function withTag(name: string, tag: string): string {
  const extension = extname(name);
  return `${name.slice(0, name.length - extension.length)}.${tag}${extension}`;
}

function plainName(file: ReadFile): string {
  const name = file.name?.replace(COMPRESSED_EXTENSION, "");
  if (!name) return `reads_${file.number}.${file.format === "fasta" ? "fa" : "fq"}`;
  return file.isBam ? `${name.replace(BAM_EXTENSION, "")}.fq` : name;
}

export function folderNamer(folder: string, settings: NamingSettings): Namer {
  // In lower case, since some file systems make no difference.
  const taken = new Set(settings.reserved);
  function claim(file: ReadFile, name: string): OutputFile & { name: string } {
    const gzip = settings.compress ? settings.compress === "gzip" : file.compression !== undefined;
    const suffix = gzip ? ".gz" : "";
    while (taken.has((name + suffix).toLowerCase())) name = withTag(name, String(file.number));
    taken.add((name + suffix).toLowerCase());
    return { name, target: join(folder, name + suffix), gzip };
  }
  return ({ files, layout }) => {
    const outputs = files.map((file) => claim(file, plainName(file)));
    if (!settings.hasOrphans || layout === "single") return { outputs };
    return { outputs, orphans: claim(files[0], withTag(outputs[0].name, "orphans")) };
  };
}

/** An output whose name was given, and says whether it is compressed. */
export function namedOutput(
  target: OutputTarget,
  compress: NamingSettings["compress"],
): OutputFile {
  if (typeof target === "string" && BAM_EXTENSION.test(target)) {
    throw usageError(`Cannot write ${target}: BAM is not written; end the name in .fq or .fq.gz`);
  }
  if (typeof target !== "string" || !COMPRESSED_EXTENSION.test(target)) {
    return { target, gzip: compress === "gzip" };
  }
  if (!GZIP_EXTENSION.test(target)) {
    throw usageError(
      `Cannot write ${target}: only gzip is written; end the name in .gz, or pipe the output through a compressor`,
    );
  }
  if (compress === "none") {
    throw usageError(`Cannot write ${target} with --compress none: its name says gzip`);
  }
  return { target, gzip: true };
}

/** For two outputs that must stay in step. Only its content tells whether a BAM file holds pairs. */
export function requirePairs(sets: ReadSet[], namer: Namer, fault: (why: string) => Error): Namer {
  for (const set of sets) {
    set.dialect = {
      ...set.dialect,
      needsMates: true,
      lacksMate: (label, record) => fault(`record ${record} of ${label} has no mate`),
    };
    for (const file of set.files) file.marksMates = false;
  }
  return (set) => {
    if (set.layout === "single") throw fault(`${set.files[0].label} is given as single reads`);
    return namer(set);
  };
}
