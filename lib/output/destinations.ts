// Which file each read goes to.
import { COMPRESSED_EXTENSION, GZIP_EXTENSION } from "../input/compression/formats.ts";
import type { ReadFile } from "../input/files/read_file.ts";
import type { ReadFormat } from "../input/files/sniff.ts";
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
  /** One for each of the input's carried files. */
  carried?: Pick<Destination, "outputs" | "orphans">[];
  /** For the reads that are not kept. */
  dropped?: Omit<Destination, "dropped">;
  /** For a caller that also wants other fragments written, whether they are kept or not. */
  sideOutputs?: (Pick<Destination, "outputs"> & { takes(id: number): boolean })[];
}

export interface OutputFile {
  target: OutputTarget;
  gzip: boolean;
  /** What its name or a flag asks for. FASTQ becomes FASTA, but FASTA stays as it is. */
  format?: ReadFormat;
}

/** Called once for each input, in order, when the content of its files is known. */
export type Namer = (set: ReadSet) => Destination;

export interface NamingSettings {
  compress: "none" | "gzip" | undefined;
  hasOrphans: boolean;
  /** Names in the folder that are used for other things. */
  reserved: string[];
  /** The run's, which sets the outputs of its pipes apart from those of other runs. */
  name: string | undefined;
}

const BAM_EXTENSION = /\.u?bam$/i;
const ALIGNMENT_EXTENSION = /\.(u?bam|sam|cram)$/i;
const FASTA_EXTENSION = /\.(fa|fasta|fas|fna|ffn|frn|faa|fsa|mfa|seq)$/i;
const FASTQ_EXTENSION = /\.f(ast)?q$/i;

/** What a file's name says that it holds. */
export function formatByName(path: string): ReadFormat | undefined {
  const name = path.replace(COMPRESSED_EXTENSION, "");
  return FASTA_EXTENSION.test(name) ? "fasta" : FASTQ_EXTENSION.test(name) ? "fastq" : undefined;
}

export function withTag(name: string, tag: string): string {
  const extension = extname(name);
  return `${name.slice(0, name.length - extension.length)}.${tag}${extension}`;
}

/** For a file that every run would name alike. */
export function prefixed(runName: string | undefined, name: string): string {
  return runName === undefined ? name : `${runName}.${name}`;
}

/** Of its output in a folder, before any compression. */
export function plainName(file: ReadFile, runName?: string): string {
  const name = file.name?.replace(COMPRESSED_EXTENSION, "");
  if (!name) {
    return prefixed(runName, `reads_${file.number}.${file.format === "fasta" ? "fa" : "fq"}`);
  }
  return file.isBam ? `${name.replace(BAM_EXTENSION, "")}.fq` : name;
}

export function folderNamer(folder: string, settings: NamingSettings): Namer {
  // In lower case, since some file systems make no difference.
  const taken = new Set(settings.reserved.map((name) => name.toLowerCase()));
  function claim(file: ReadFile, name: string): OutputFile & { name: string } {
    const gzip = settings.compress ? settings.compress === "gzip" : file.compression !== undefined;
    const suffix = gzip ? ".gz" : "";
    while (taken.has((name + suffix).toLowerCase())) name = withTag(name, String(file.number));
    taken.add((name + suffix).toLowerCase());
    return { name, target: join(folder, name + suffix), gzip };
  }
  function destinationOf(files: ReadFile[], hasOrphans: boolean): Destination {
    const outputs = files.map((file) => claim(file, plainName(file, settings.name)));
    if (!hasOrphans) return { outputs };
    return { outputs, orphans: claim(files[0], withTag(outputs[0].name, "orphans")) };
  }
  return ({ files, carried, layout }) => {
    const hasOrphans = settings.hasOrphans && layout !== "single";
    return {
      ...destinationOf(files, hasOrphans),
      carried: carried.map((file) => destinationOf([file], hasOrphans)),
    };
  };
}

/** Whether an output whose name was given is compressed. */
export function isGzipByName(path: string, compress?: NamingSettings["compress"]): boolean {
  if (!COMPRESSED_EXTENSION.test(path)) return compress === "gzip";
  if (!GZIP_EXTENSION.test(path)) {
    throw usageError(
      `Cannot write ${path}: only gzip is written; end the name in .gz, or pipe the output through a compressor`,
    );
  }
  if (compress === "none") {
    throw usageError(`Cannot write ${path} with --compress none: its name says gzip`);
  }
  return true;
}

/** An output whose name was given, and says its format and whether it is compressed. */
export function namedOutput(
  target: OutputTarget,
  compress?: NamingSettings["compress"],
): OutputFile {
  if (typeof target !== "string") return { target, gzip: compress === "gzip" };
  const [, kind] = ALIGNMENT_EXTENSION.exec(target.replace(COMPRESSED_EXTENSION, "")) ?? [];
  if (kind) {
    const format = kind.replace(/^u/i, "").toUpperCase();
    throw usageError(
      `Cannot write ${target}: ${format} is not written; end the name in .fq or .fq.gz`,
    );
  }
  return { target, gzip: isGzipByName(target, compress), format: formatByName(target) };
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
    if (set.layout === "single") throw fault(`${set.files[0].label} holds single reads`);
    return namer(set);
  };
}
