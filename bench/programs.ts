// How each program in the speed table is run, on two threads.
import { join } from "@std/path";
import { execute, findProgram, khmerCommand, THRESH, workFolder } from "./measure.ts";
import { type BenchSet, fastqRecords, remembered } from "./sets.ts";

export interface Program {
  label: string;
  /** Whether it writes reads into its output folder. */
  reduces: boolean;
  /** Whether it has a speed target, and so is run in every round. */
  repeats: boolean;
  /** Whatever this does before it returns is not timed. */
  command(set: BenchSet, output: string, work: string): Promise<string[]> | string[];
}

function inputFlags({ files }: BenchSet): string[] {
  return files.length === 2 ? ["-1", files[0], "-2", files[1]] : files;
}

export function thresh(flags: string, repeats = false): Program {
  const words = flags.split(" ");
  const reduces = words[0] !== "count";
  const threads = words.includes("--threads") ? [] : ["--threads", "2"];
  return {
    label: `thresh ${flags}`,
    reduces,
    repeats,
    command: (
      set,
      output,
    ) => [
      ...THRESH,
      ...words,
      ...inputFlags(set),
      ...threads,
      "-o",
      reduces ? output : join(output, "index"),
    ],
  };
}

function kmc(): Program {
  return {
    label: "KMC (only counts)",
    reduces: false,
    repeats: true,
    command({ files }, output, work) {
      Deno.writeTextFileSync(join(work, "list"), files.join("\n") + "\n");
      const format = /\.f(ast|n)?a(\.gz)?$/.test(files[0]) ? ["-fm"] : [];
      return [
        "kmc",
        "-k22",
        "-m2",
        "-t2",
        "-ci1",
        "-cs1000000",
        ...format,
        `@${join(work, "list")}`,
        join(output, "counts"),
        work,
      ];
    },
  };
}

async function interleave(files: string[], path: string): Promise<void> {
  const seconds = fastqRecords(files[1]);
  let pending = "";
  for await (const first of fastqRecords(files[0])) {
    // khmer takes two reads as mates only if their names say so in one of its ways.
    const name = /^\S+/.exec(first)![0].replace(/\/1$/, "");
    pending += first.replace(/^.*/, () => `${name}/1`) +
      (await seconds.next()).value.replace(/^.*/, () => `${name}/2`);
    if (pending.length < 1e7) continue;
    Deno.writeTextFileSync(path, pending, { append: true });
    pending = "";
  }
  Deno.writeTextFileSync(path, pending, { append: true });
}

function khmer(script: string[]): Program {
  return {
    label: "khmer",
    reduces: true,
    repeats: false,
    async command({ files }, output, work) {
      const inputs = files.length === 2 ? ["-p", join(work, "interleaved.fq")] : files;
      if (files.length === 2) await interleave(files, inputs[1]);
      return [
        ...script,
        "-k",
        "20",
        "-C",
        "20",
        "-M",
        "1e9",
        "-o",
        join(output, "kept.fq"),
        ...inputs,
      ];
    },
  };
}

function bbnorm(): Program {
  return {
    label: "BBNorm",
    reduces: true,
    repeats: false,
    command({ files }, output) {
      const inputs = files.length === 2
        ? [`in=${files[0]}`, `in2=${files[1]}`]
        : [`in=${files.join(",")}`];
      return [
        "bbnorm.sh",
        "-Xmx4g",
        "passes=1",
        "target=20",
        "min=0",
        "k=22",
        "threads=2",
        ...inputs,
        `out=${join(output, "kept.fq")}`,
      ];
    },
  };
}

function ifPresent(debianPackage: string, program: Program | undefined): Program[] {
  if (!program) {
    console.error(
      `Skipping ${debianPackage}, which is not installed (Debian has it under that name)`,
    );
  }
  return program ? [program] : [];
}

export function yardstick(): Program[] {
  return ifPresent("kmc", findProgram("kmc") ? kmc() : undefined);
}

export function otherNormalizers(): Program[] {
  const script = khmerCommand();
  return [
    ...ifPresent("khmer", script && khmer(script)),
    ...ifPresent("bbmap", findProgram("bbnorm.sh") ? bbnorm() : undefined),
  ];
}

/** The interleaved reads that another normalizer keeps of a set. It runs only the first time. */
export async function keptBy({ label, command }: Program, set: BenchSet): Promise<string> {
  const folder = await remembered(`${set.name}-${label}`, async (output) => {
    using work = workFolder();
    await execute(await command(set, output, work.path));
  });
  return join(folder, "kept.fq");
}
