// Which file each kept read goes to.
import { usageError } from "../runtime/errors.ts";
import type { OutputTarget } from "../runtime/outputs.ts";
import { extname, join } from "../std.ts";
import { COMPRESSED_EXTENSION, GZIP_EXTENSION } from "./compression/formats.ts";
import type { ReadSet } from "./inputs.ts";
import type { ReadFile } from "./read_file.ts";

/** Where one input's reads go. Inputs may share a file; their reads then follow each other. */
export interface Destination {
  /** One for each of the input's files, or one for all. */
  outputs: OutputFile[];
  /** For reads whose mate was dropped. Left out, they stay in place. */
  orphans?: OutputFile;
  asFasta?: boolean;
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

function withTag(name: string, tag: string): string {
  const extension = extname(name);
  return `${name.slice(0, name.length - extension.length)}.${tag}${extension}`;
}

function plainName(file: ReadFile): string {
  return file.name?.replace(COMPRESSED_EXTENSION, "") ||
    `reads_${file.number}.${file.format === "fasta" ? "fa" : "fq"}`;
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
