// What one stage leaves for the next. Only the same version of thresh reads it: unlike the index,
// this is working data. A line of JSON is followed by any blocks of bytes, and then by what is
// attached: bytes that their reader finds and checks by itself.
import { inputError, readingFile } from "../../runtime/errors.ts";
import { checksumOf, readChecked } from "../../runtime/files/checked.ts";
import { type Extent, ExtentReader } from "../../runtime/files/extents.ts";
import { type Output, writeText } from "../../runtime/files/output.ts";
import { MIB, sum } from "../../runtime/units.ts";
import { VERSION } from "../../version.ts";

interface Head<Content> {
  version: string;
  stage: string;
  content: Content;
  blocks: { bytes: number; checksum: number }[];
  attached: number;
}

const LF = 10;

/** Stretches of other files that are to be attached, one after another. */
export class Attachments {
  readonly extents: Extent[] = [];
  bytes = 0;

  /** Returns its place among them, for `WorkFile.locate`. */
  add({ path, offset, bytes }: Extent): Omit<Extent, "bytes"> {
    this.extents.push({ path, offset, bytes });
    return { path: "", offset: (this.bytes += bytes) - bytes };
  }
}

/** The caller must then write the bytes that are attached. */
export function writeWorkFile<Content>(
  output: Output,
  stage: string,
  content: Content,
  blocks: Uint8Array[] = [],
  attached = 0,
): void {
  const head: Head<Content> = {
    version: VERSION,
    stage,
    content,
    blocks: blocks.map((block) => ({ bytes: block.length, checksum: checksumOf([block]) })),
    attached,
  };
  writeText(output, `${JSON.stringify(head)}\n`);
  for (const block of blocks) output.write(block);
}

/** With its line end. Empty if there is none. */
function firstLine(path: string, size: number): Uint8Array {
  using reader = new ExtentReader();
  for (let bytes = MIB;; bytes *= 2) {
    const start = new Uint8Array(Math.min(bytes, size));
    reader.read(path, 0, start);
    if (start.includes(LF) || bytes >= size) return start.subarray(0, start.indexOf(LF) + 1);
  }
}

export class WorkFile<Content> {
  readonly content: Content;
  readonly attachedAt: number;
  readonly #blocks: Head<Content>["blocks"];
  readonly #headEnd: number;

  constructor(readonly path: string, stage: string) {
    const { size } = readingFile(path, () => Deno.statSync(path));
    const line = firstLine(path, size);
    let head: Head<Content> | undefined;
    try {
      head = JSON.parse(new TextDecoder().decode(line));
    } catch {
      // It is refused below.
    }
    if (head?.stage !== stage || head.attached === undefined) {
      throw this.fault(`it is not from \`thresh stage ${stage}\` of this version, or is damaged`);
    }
    if (head.version !== VERSION) {
      throw this.fault(`thresh ${head.version} wrote it; start again with ${VERSION}`);
    }
    this.content = head.content;
    this.#blocks = head.blocks;
    this.#headEnd = line.length;
    this.attachedAt = this.#offsetOf(head.blocks.length);
    if (size !== this.attachedAt + head.attached) {
      throw this.fault("it is not the size that it was written with");
    }
  }

  fault(cause: string): Error {
    return inputError({ file: this.path }, cause);
  }

  /** For something that is attached. */
  locate<T extends Omit<Extent, "bytes">>(attached: T): T {
    return { ...attached, path: this.path, offset: this.attachedAt + attached.offset };
  }

  #offsetOf(block: number): number {
    return this.#headEnd + sum(this.#blocks.slice(0, block), ({ bytes }) => bytes);
  }

  readBlock(block: number, into: Uint8Array): void {
    using reader = new ExtentReader();
    const { checksum } = this.#blocks[block];
    readChecked(reader, { path: this.path, offset: this.#offsetOf(block), checksum }, into);
  }
}
