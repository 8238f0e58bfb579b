// The last pass: kept records are gathered and compressed on any thread, and written in order.
import { END_BLOCK, maxCompressedBytes } from "../input/compression/bgzf.ts";
import type { ReadFile } from "../input/files/read_file.ts";
import { allFilesOf, type ReadSet } from "../input/inputs.ts";
import type { TextBatch } from "../input/records/text_batch.ts";
import { kernelSetup, type KmerShape } from "../kmer/kernels.ts";
import { ROLE_DROPPED, ROLE_FIRST, ROLE_ORPHAN, ROLE_SECOND, WHOLE_READ } from "../kmer/layout.ts";
import { usageError } from "../runtime/errors.ts";
import type { Output } from "../runtime/files/output.ts";
import { layOut } from "../runtime/memory/bank.ts";
import type { Run } from "../runtime/run.ts";
import { inOrder } from "../runtime/threads/in_order.ts";
import { sum } from "../runtime/units.ts";
import type { Destination, Namer, OutputFile } from "./destinations.ts";
import { type EditList, type EditsByPlace, mergeByPlace } from "./edits.ts";
import {
  addAmounts,
  type Amounts,
  gatherJob,
  limitsOffset,
  noAmounts,
  type Route,
} from "./gather.ts";

/** A batch, and for each mate of each fragment how many bases to keep; 0 drops the read. */
export interface JudgedBatch {
  text: TextBatch;
  /** That of its first fragment. */
  firstId: number;
  fillLimits(limits: Uint32Array): void;
  /** Only in what is kept. Each list has other reads. */
  edits?: EditList[];
}

export interface FileOutcome extends Amounts {
  file: ReadFile;
  output: string;
  /** Where its reads' mates go, if that is another file. */
  mates: string | undefined;
  orphans: string | undefined;
  dropped: { output: string; orphans: string | undefined } | undefined;
  /** For a carried file: the input that it belongs to. */
  carriedWith: string | undefined;
}

export interface Written {
  files: FileOutcome[];
  editsByPlace: EditsByPlace;
}

interface Routing {
  routes: Route[];
  sideOutputs: NonNullable<Destination["sideOutputs"]>;
  outputs: Output[];
  /** Those of the carried files come last. */
  outcomes: FileOutcome[];
}

type RoutedFile = OutputFile & Pick<Route, "roles" | "carried" | "sideOutput">;

function routesOf(
  { outputs, orphans, carried = [], dropped, sideOutputs = [] }: Destination,
): RoutedFile[] {
  const roles = outputs.length === 2
    ? [ROLE_FIRST, ROLE_SECOND]
    : [ROLE_FIRST | ROLE_SECOND | (orphans ? 0 : ROLE_ORPHAN)];
  return [
    ...outputs.map((output, index) => ({ ...output, roles: roles[index] })),
    ...(orphans ? [{ ...orphans, roles: ROLE_ORPHAN }] : []),
    ...carried.flatMap((own, at) => routesOf(own).map((route) => ({ ...route, carried: at }))),
    ...sideOutputs.flatMap((own, at) =>
      routesOf(own).map((route) => ({ ...route, sideOutput: at }))
    ),
    ...dropped ? routesOf(dropped).map((own) => ({ ...own, roles: own.roles | ROLE_DROPPED })) : [],
  ];
}

export class ReadWriter {
  readonly #routings = new Map<ReadSet, Routing>();
  readonly #takesDropped = new Map<Output, boolean>();
  readonly #firstFileOf = new Map<Output, ReadFile>();
  /** For an output that gets the text of several inputs: all of them. */
  readonly #joinedIn = new Map<Output, ReadFile[]>();

  constructor(readonly run: Run, readonly namer: Namer) {}

  /** Claims an input's outputs. Done early, a clash is found before the counting. */
  prepare(set: ReadSet): Routing {
    if (this.#routings.has(set)) return this.#routings.get(set)!;
    const destination = this.namer(set);
    const routes = routesOf(destination);
    const outputs = routes.map((route) => this.#claim(route));
    const outcomes = allFilesOf([set]).map((file, at): FileOutcome => {
      const isCarried = at >= set.files.length;
      const pathsIn = (all: Destination): Pick<FileOutcome, "output" | "orphans"> =>
        this.#pathsFor(isCarried ? all.carried![at - set.files.length] : all, file, at);
      return {
        file,
        ...pathsIn(destination),
        mates: !isCarried && destination.outputs.length === 2 && set.files.length === 2
          ? outputs[1 - at].path
          : undefined,
        dropped: destination.dropped && pathsIn(destination.dropped),
        carriedWith: isCarried ? set.files[0].label : undefined,
        ...noAmounts(),
      };
    });
    const { sideOutputs = [] } = destination;
    for (const own of sideOutputs) {
      set.files.forEach((file, side) => this.#outputFor(own, file, side));
    }
    // Routes go to other threads, where a stream cannot.
    const plain = routes.map(({ target: _target, format, ...route }) => {
      return { ...route, asFasta: format === "fasta" };
    });
    this.#routings.set(set, { routes: plain, sideOutputs, outputs, outcomes });
    return this.#routings.get(set)!;
  }

  #claim({ target, roles }: RoutedFile): Output {
    const output = this.run.outputs.claim(target);
    const isDropped = (roles & ROLE_DROPPED) !== 0;
    if (this.#takesDropped.get(output) === !isDropped) {
      throw usageError(`Cannot write both kept and dropped reads to ${output.path}`);
    }
    this.#takesDropped.set(output, isDropped);
    return output;
  }

  #pathsFor(
    destination: Destination,
    file: ReadFile,
    side: number,
  ): Pick<FileOutcome, "output" | "orphans"> {
    const { orphans } = destination;
    return {
      output: this.#outputFor(destination, file, side).path,
      orphans: orphans && this.run.outputs.claim(orphans.target).path,
    };
  }

  /** It must be able to take the file's format. */
  #outputFor({ outputs }: Destination, file: ReadFile, side: number): Output {
    const { target, format } = outputs[side] ?? outputs[0];
    const output = this.run.outputs.claim(target);
    if (format !== "fasta") this.#checkFormat(output, file, format);
    return output;
  }

  #checkFormat(output: Output, file: ReadFile, asked: OutputFile["format"]): void {
    if (!file.format) return;
    const first = this.#firstFileOf.get(output);
    if (asked && asked !== file.format && !first) {
      this.run.warnings.push(
        `${output.path} is named like FASTQ but gets FASTA, since ${file.label} has no qualities`,
      );
    }
    if (!first) return void this.#firstFileOf.set(output, file);
    if (!this.#joinedIn.has(output)) this.#joinedIn.set(output, [first]);
    this.#joinedIn.get(output)!.push(file);
    if (first.format === file.format) return;
    throw usageError(
      `Cannot write ${first.label} and ${file.label} to one file: one is FASTA, the other FASTQ`,
    );
  }

  /** A file has one offset for all its qualities. The offsets are known once the inputs have been read. */
  requireOneOffsetEach(): void {
    if ([...this.#routings.keys()].some(({ dialect }) => dialect.setsOffset)) return;
    for (const [output, files] of this.#joinedIn) {
      const [first, ...rest] = files.filter(({ phred }) => phred);
      const other = rest.find(({ phred }) => phred !== first.phred);
      if (!other) continue;
      throw usageError(
        `Cannot write ${first.label} and ${other.label} to ${output.path}: one has Phred+${first.phred} ` +
          `qualities, the other Phred+${other.phred}. Give each an output of its own, or convert one`,
      );
    }
  }

  /** Whether no two of the prepared inputs share an output. */
  keepsInputsApart(): boolean {
    const outputs = [...this.#routings.values()].flatMap((routing) => routing.outputs);
    return new Set(outputs).size === outputs.length;
  }

  async write(shape: KmerShape, batches: AsyncIterable<JudgedBatch>): Promise<Written> {
    const { heap, pool } = this.run;
    using scope = new DisposableStack();
    const job = pool.open(gatherJob, () => kernelSetup(heap, scope, shape));
    const layout = (text: TextBatch, address: number) => {
      const { routes, sideOutputs: { length: sides } } = this.prepare(text.set);
      // The record that is carried for an orphan is written for its dropped mate too.
      const carried = 2 * sum(text.carried, ({ textBytes }) => textBytes);
      const plain = (sides ? 2 : 1) * text.textBytes + carried;
      const compressed = routes.some((route) => route.gzip)
        ? maxCompressedBytes(plain) + routes.length * maxCompressedBytes(1)
        : 0;
      return layOut(address, { limits: limitsOffset(text.reads, sides), plain, compressed });
    };
    const start = async ({ text, firstId, fillLimits, edits }: JudgedBatch) => {
      const routing = this.prepare(text.set);
      text.set.dialect.edit?.(text, text.set.files);
      const block = heap.allocate(layout(text, 0).end, "a batch of kept reads");
      const addresses = layout(text, block.address);
      const limitsOf = (sideOutput?: number): Uint32Array => {
        const address = addresses.limits + limitsOffset(text.reads, sideOutput);
        return new Uint32Array(heap.memory.buffer, address, 2 * text.fragments);
      };
      fillLimits(limitsOf());
      routing.sideOutputs.forEach(({ takes }, at) =>
        limitsOf(at).forEach((_, read, limits) =>
          limits[read] = takes(firstId + (read >> 1)) ? WHOLE_READ : 0
        )
      );
      const [{ routes }, carried] = [routing, text.carried.map(({ place }) => place.table)];
      const gathered = await job.run({ ...text.place, ...addresses, routes, carried, edits });
      text[Symbol.dispose]();
      return { routing, block, isLast: text.isLast, ...gathered };
    };

    const bytesOf = ({ text }: JudgedBatch): number => text.heldBytes + layout(text, 0).end;
    for await (const gathered of inOrder(this.run, batches, start, bytesOf)) {
      const { routing, isLast, pieces, amounts, carried } = gathered;
      using _block = gathered.block;
      pieces.forEach(({ address, bytes }, route) => {
        routing.outputs[route].write(heap.bytes.subarray(address, address + bytes));
      });
      const sides = routing.outcomes.length - carried.length;
      amounts.forEach((added, mate) => addAmounts(routing.outcomes[mate % sides], added));
      carried.forEach((added, at) => addAmounts(routing.outcomes[sides + at], added));
      if (isLast) finishOutputs(routing);
      await this.run.unlessAborted(Promise.all(routing.outputs.map((output) => output.drained())));
    }
    this.requireOneOffsetEach();
    return {
      files: [...this.#routings.values()].flatMap((routing) => routing.outcomes),
      editsByPlace: mergeByPlace(await job.finish()),
    };
  }
}

/** Closing as each input ends keeps the number of open files small. */
function finishOutputs({ routes, outputs }: Routing): void {
  outputs.forEach((output, route) => {
    if (routes[route].gzip) output.write(END_BLOCK);
    output.close();
  });
}
