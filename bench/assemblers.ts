// Runs assemblers, and keeps their results: assembling all the reads of a set takes many minutes.
import { join } from "@std/path";
import { createHash } from "node:crypto";
import { type Cost, measure, workFolder } from "./measure.ts";
import { remembered } from "./sets.ts";

export interface Assembler {
  label: string;
  /** One thread, so that no time goes to waiting and CPU time means the same on a busy machine. */
  words: string[];
  /** Its result, in its output folder. */
  contigs: string;
}

export interface Assembly {
  contigs: string;
  cost: Cost;
}

export const MEGAHIT: Assembler = {
  label: "MEGAHIT",
  words: ["megahit", "-t", "1"],
  contigs: "final.contigs.fa",
};

export function spades(mode?: "meta" | "rna"): Assembler {
  return {
    label: `${mode ?? ""}SPAdes`,
    words: ["spades.py", "-t", "1", "--phred-offset", "33", ...mode ? [`--${mode}`] : []],
    contigs: mode === "rna" ? "transcripts.fasta" : "contigs.fasta",
  };
}

/** Without its own correction of the reads. */
export function bareSpades(mode: "meta" | "isolate"): Assembler {
  const { words, contigs } = spades();
  return {
    label: mode === "meta" ? "metaSPAdes" : "SPAdes",
    words: [...words, ...mode === "meta" ? ["--meta", "--only-assembler"] : ["--isolate"]],
    contigs,
  };
}

/** `files` are two of mates, or one that is interleaved. Other reads are never given an old result. */
export async function assemble(assembler: Assembler, files: string[]): Promise<Assembly> {
  const digest = createHash("sha256").update(assembler.words.join(" "));
  for (const file of files) digest.update(Deno.readFileSync(file));
  const folder = await remembered(digest.digest("hex").slice(0, 16), async (folder) => {
    using work = workFolder();
    const output = join(work.path, "assembly");
    const inputs = files.length === 2 ? ["-1", files[0], "-2", files[1]] : ["--12", files[0]];
    const cost = await measure([...assembler.words, ...inputs, "-o", output]);
    Deno.copyFileSync(join(output, assembler.contigs), join(folder, "contigs.fa"));
    Deno.writeTextFileSync(join(folder, "cost.json"), JSON.stringify(cost));
  });
  return {
    contigs: join(folder, "contigs.fa"),
    cost: JSON.parse(Deno.readTextFileSync(join(folder, "cost.json"))),
  };
}
