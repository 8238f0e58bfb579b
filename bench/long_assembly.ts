// Assemblers for long reads, and what their contigs have of each circle of the truth.
import { join } from "@std/path";
import { execute, workFolder } from "./measure.ts";
import { readFasta } from "./sets.ts";

export interface LongAssembler {
  label: string;
  /** It runs on one thread, and may write other files whose names start like that of `contigs`. */
  command(reads: string, contigs: string, isHiFi: boolean): string[];
}

export interface Contig {
  /** Of the circle, under the contig's one alignment. */
  bases: number;
  identity: number;
}

function script(text: string, ...words: string[]): string[] {
  return ["bash", "-eo", "pipefail", "-c", text, "bash", ...words];
}

export const LONG_ASSEMBLERS: LongAssembler[] = [{
  label: "miniasm",
  command: (reads, contigs, isHiFi) =>
    script(
      `minimap2 -t 1 -x "$3" "$1" "$1" > "$2.paf"
      miniasm -f "$1" "$2.paf" | awk '$1 == "S" { print ">" $2 "\\n" $3 }' > "$2"`,
      reads,
      contigs,
      isHiFi ? "ava-pb" : "ava-ont",
    ),
}, {
  label: "wtdbg2",
  // Told no genome size, it takes no sample of its own. Its usual least lengths would shut out a small plasmid.
  command: (reads, contigs, isHiFi) =>
    script(
      `wtdbg2 -t 1 -x "$3" -L 1000 --ctg-min-length 2000 -i "$1" -fo "$2.layout"
      wtpoa-cns -t 1 -i "$2.layout.ctg.lay.gz" -fo "$2"`,
      reads,
      contigs,
      isHiFi ? "ccs" : "preset2",
    ),
}];

/** For each circle: the longest stretch that one contig has of it, if any has. */
export async function longestContigs(
  contigs: string,
  truth: string,
): Promise<(Contig | undefined)[]> {
  using work = workFolder();
  const circles = readFasta(truth);
  const twice = join(work.path, "twice.fa");
  // So a contig may start anywhere.
  Deno.writeTextFileSync(twice, circles.map((bases, at) => `>${at}\n${bases}${bases}\n`).join(""));
  const paf = await execute(["minimap2", "-c", "-x", "map-ont", twice, contigs]);
  const pieces = paf.split("\n").filter(Boolean).map((line) => {
    const [circle, , start, end, matches, columns] = line.split("\t").slice(5, 11).map(Number);
    return {
      circle,
      bases: Math.min(end - start, circles[circle].length),
      identity: matches / columns,
    };
  }).sort((a, b) => b.bases - a.bases || b.identity - a.identity);
  return circles.map((_, at) => pieces.find(({ circle }) => circle === at));
}
