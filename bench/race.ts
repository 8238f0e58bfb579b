// Compares the CPU times of jobs. They take turns, so that a machine's drift falls on all alike.
import { formatCount } from "../lib/runtime/units.ts";
import { type Cost, execute, markdownTable, measure, median, workFolder } from "./measure.ts";
import { thresh } from "./programs.ts";
import { hardware } from "./publish.ts";
import { type BenchSet, setsNamed } from "./sets.ts";

const ROUNDS = 3;

export interface Runner {
  label: string;
  /** It writes the reads, and nothing else but reports, into `output`. */
  command(set: BenchSet, output: string): string[] | Promise<string[]>;
}

/** The first is set beside each of the others. */
export type Race = [sets: string[], runners: Runner[]];

/** `words` are a method and its flags, or "correct". */
export function running(words: string, threads = 2): Runner {
  const command = words === "correct" ? words : `normalize --method ${words}`;
  const program = thresh(`${command} --compress none --threads ${threads}`);
  return { label: `\`${words}\``, command: (set, output) => program.command(set, output, output) };
}

/** Returns each job's costs, round by round. */
export async function race(jobs: [BenchSet, Runner][]): Promise<Cost[][]> {
  const costs: Cost[][] = jobs.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, [set, { label, command }]] of jobs.entries()) {
      using work = workFolder();
      await execute(["cksum", ...set.files]);
      costs[at].push(await measure(await command(set, work.path)));
      console.error(`${set.name}: ${label}: ${costs[at][round].cpuSeconds.toFixed(1)} s`);
    }
  }
  return costs;
}

export function costText(costs: Cost[]): string {
  return `${median(costs.map(({ cpuSeconds }) => cpuSeconds)).toFixed(1)} s, ` +
    `${formatCount(Math.max(...costs.map(({ peakMegabytes }) => peakMegabytes)))} MB`;
}

export async function raceTable(races: Race[]): Promise<string> {
  const rows: string[][] = [];
  for (const [names, [own, ...others]] of races) {
    for await (const set of setsNamed(names)) {
      const [ours, ...theirs] = await race([own, ...others].map((runner) => [set, runner]));
      theirs.forEach((costs, at) => {
        const ratios = ours.map(({ cpuSeconds }, round) => cpuSeconds / costs[round].cpuSeconds);
        const first = at ? ["", "", ""] : [`\`${set.name}\``, own.label, costText(ours)];
        rows.push([...first, others[at].label, costText(costs), median(ratios).toFixed(2)]);
      });
    }
  }
  const head = ["Set", "Job", "CPU, peak", "Beside", "CPU, peak", "Ratio of CPU"];
  return `${markdownTable(head, rows)}\n\n${hardware()}.`;
}
