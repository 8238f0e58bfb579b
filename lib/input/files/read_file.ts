// One file or pipe of reads, across all the passes of a run.
import { inputError, readingFile, systemReason, ThreshError } from "../../runtime/errors.ts";
import { AppendFile, type Extent } from "../../runtime/files/extents.ts";
import { identityAt, identityOf, STANDARD_STREAM } from "../../runtime/files/paths.ts";
import type { Run } from "../../runtime/run.ts";
import { pathWord } from "../../runtime/shell.ts";
import { KIB } from "../../runtime/units.ts";
import { basename } from "../../std.ts";
import { type DecoderContext, decoderContext } from "../compression/decoder.ts";
import type { ByteSource } from "./feed.ts";
import { openPipe, READ_AHEAD_BYTES, readAhead } from "./pipes.ts";
import { type Content, type ReadFormat, sniff } from "./sniff.ts";
import { type Seen, StoredBytes } from "./stored_bytes.ts";

/** A path, `"-"` for standard input, or a stream of a file's bytes, compressed or not. */
export type ReadSource = string | ReadableStream<Uint8Array>;

const SPOOL_BYTES = 256 * KIB;
const DESCRIPTOR_PATH = /^\/(dev\/(stdin$|fd\/)|proc\/[^/]+\/fd\/)/;

export class ReadFile {
  /** What messages call it. */
  readonly label: string;
  /** What its output is named after. Pipes have none. */
  readonly name: string | undefined;
  /** Whether it was given by a path. */
  readonly isNamed: boolean;
  /** Equal for two names of one file or FIFO. */
  readonly identity: string | undefined;
  /** The regular file that holds the bytes. A pipe has none until it is spooled. */
  path: string | undefined;
  bytes = Infinity;
  /** In the current pass, before decompression. */
  bytesRead = 0;
  /** Whether mates from BAM get /1 and /2 after their names. */
  marksMates = true;
  /** Whether its reads' names decided what it is taken as. */
  byNames = false;
  // Known once the file has been opened.
  format: ReadFormat | undefined;
  compression: string | undefined;
  isBam = false;
  /** The offset that its qualities were taken to have, if they were looked at. */
  phred: number | undefined;
  /** The most memory that its decoders have asked for. */
  decoderBytes = 0;
  /** From the first pass that read it in one stream, and the first that read it in ranges. */
  checksums: { stream?: number; ranges?: number } = {};
  /** In scratch, if a pass has noted where any thread can start to inflate it. */
  checkpoints: Extent | undefined;

  /** `number` is its place among all the files of the run, from 1. */
  constructor(readonly origin: ReadSource, public number: number) {
    const isPath = typeof origin === "string" && origin !== STANDARD_STREAM;
    const pipe = origin === STANDARD_STREAM ? "standard input" : `stream ${number}`;
    this.label = isPath ? origin : pipe;
    this.isNamed = isPath;
    if (origin === STANDARD_STREAM) this.identity = identityAt(origin);
    if (!isPath) return;
    const info = readingFile(origin, () => Deno.statSync(origin));
    if (info.isDirectory) throw this.#fault("it is a folder; name the files in it");
    if (info.isFile || info.isFifo) this.identity = identityOf(info);
    if (!info.isFile) return;
    this.path = origin;
    this.bytes = info.size;
    this.name = DESCRIPTOR_PATH.test(origin) ? undefined : basename(origin);
  }

  /** As a shell command names it. */
  get word(): string {
    return this.isNamed ? pathWord(this.label) : STANDARD_STREAM;
  }

  /** False for `<(...)`, whose name means nothing to another command. */
  get canBeNamedAgain(): boolean {
    return !this.isNamed || !/\/fd\/\d+$/.test(this.label);
  }

  changed(): ThreshError {
    return this.#fault("it changed while thresh was running");
  }

  #fault(cause: unknown): ThreshError {
    return cause instanceof ThreshError
      ? cause
      : inputError({ file: this.label }, systemReason(cause));
  }

  /** Puts its name to any fault. */
  async naming<T>(run: Run, action: () => T | Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      run.signal?.throwIfAborted();
      throw this.#fault(error);
    }
  }

  /** Copies a pipe to scratch, as it is, so that it can be read again. */
  async spool(run: Run, report: (bytes: number) => void): Promise<void> {
    const resources = run.resources.use(new DisposableStack());
    const copy = resources.use(new AppendFile(run.scratch.newPath("spool")));
    const read = openPipe(run, this.origin, resources);
    const buffer = new Uint8Array(SPOOL_BYTES);
    let count: number;
    do {
      count = await this.naming(run, () => read(buffer));
      copy.append(buffer.subarray(0, count));
      report(copy.size);
    } while (count);
    resources.dispose();
    this.path = copy.path;
    this.bytes = copy.size;
  }

  /** Checks, at its end, that each pass got the same bytes. */
  confirm(way: keyof ReadFile["checksums"], { bytes, checksum }: Seen): void {
    if (bytes !== this.bytes || checksum !== (this.checksums[way] ??= checksum)) {
      throw this.changed();
    }
  }

  #openRegular(resources: DisposableStack): ByteSource {
    const { file, read, seen } = resources.use(new StoredBytes(this.path!));
    if (Object.keys(this.checksums).length && file.statSync().size !== this.bytes) {
      throw this.changed();
    }
    return (into) => {
      const count = read(into);
      this.bytesRead = seen.bytes;
      if (!count) this.confirm("stream", seen);
      return count;
    };
  }

  #openRaw(run: Run, resources: DisposableStack, side: number | undefined): ByteSource {
    this.bytesRead = 0;
    if (this.path) return this.#openRegular(resources);
    const pipe = openPipe(run, this.origin, resources);
    if (side === undefined) return pipe;
    run.heap.budget.reserve(`the buffer of pipe ${side + 1}`, READ_AHEAD_BYTES);
    return readAhead(pipe);
  }

  /** `side` numbers the files that are open at the same time: mates, and what is carried. */
  async open(run: Run, resources: DisposableStack, side?: number): Promise<Content> {
    const { recycler, heap } = run;
    const contextFor = (layers: number): DecoderContext =>
      decoderContext(recycler, resources, (bytes) => {
        const whose = side ? ` of file ${side + 1}` : "";
        heap.budget.reserve(`the${" nested".repeat(layers)} decoder${whose}`, bytes);
        this.decoderBytes = Math.max(this.decoderBytes, bytes);
      });
    const content = await this.naming(
      run,
      () => sniff(this.#openRaw(run, resources, side), contextFor, this.marksMates),
    );
    this.format = content.format;
    this.compression = content.compression;
    this.isBam = content.pairs !== undefined;
    return { ...content, text: (into) => this.naming(run, () => content.text(into)) };
  }
}
