// What one stage leaves for the next. Only the same version of thresh reads it: unlike the index,
// this is working data.
//
//   | u32: bytes of the head | the head, as JSON | blocks of bytes |
import { checksumOf } from "../../index/part.ts";
import { inputError, readingFile } from "../../runtime/errors.ts";
import { ExtentReader } from "../../runtime/files/extents.ts";
import type { Output } from "../../runtime/files/output.ts";
import { sum } from "../../runtime/units.ts";
import { VERSION } from "../../version.ts";

interface Head<Content> {
  version: string;
  stage: string;
  content: Content;
  blocks: { bytes: number; checksum: number }[];
}

const LENGTH_BYTES = 4;

export function writeWorkFile<Content>(
  output: Output,
  stage: string,
  content: Content,
  blocks: Uint8Array[] = [],
): void {
  const head: Head<Content> = {
    version: VERSION,
    stage,
    content,
    blocks: blocks.map((block) => ({ bytes: block.length, checksum: checksumOf([block]) })),
  };
  const text = new TextEncoder().encode(JSON.stringify(head));
  for (const bytes of [new Uint8Array(Uint32Array.of(text.length).buffer), text, ...blocks]) {
    output.write(bytes);
  }
}

export class WorkFile<Content> {
  readonly content: Content;
  readonly #blocks: Head<Content>["blocks"];
  readonly #headEnd: number;

  constructor(readonly path: string, stage: string) {
    const { size } = readingFile(path, () => Deno.statSync(path));
    let head: Head<Content> | undefined;
    const length = new Uint32Array(1);
    try {
      using reader = new ExtentReader();
      reader.read(path, 0, new Uint8Array(length.buffer));
      const text = new Uint8Array(length[0] < size ? length[0] : 0);
      reader.read(path, LENGTH_BYTES, text);
      head = JSON.parse(new TextDecoder().decode(text));
    } catch {
      // It is refused below.
    }
    if (head?.stage !== stage) {
      throw this.fault(`it is not from \`thresh stage ${stage}\`, or is damaged`);
    }
    if (head.version !== VERSION) {
      throw this.fault(`thresh ${head.version} wrote it; start again with ${VERSION}`);
    }
    this.content = head.content;
    this.#blocks = head.blocks;
    this.#headEnd = LENGTH_BYTES + length[0];
    if (size !== this.#offsetOf(head.blocks.length)) {
      throw this.fault("it is not the size that it was written with");
    }
  }

  fault(cause: string): Error {
    return inputError({ file: this.path }, cause);
  }

  #offsetOf(block: number): number {
    return this.#headEnd + sum(this.#blocks.slice(0, block), ({ bytes }) => bytes);
  }

  readBlock(block: number, into: Uint8Array): void {
    using reader = new ExtentReader();
    reader.read(this.path, this.#offsetOf(block), into);
    if (checksumOf([into]) !== this.#blocks[block].checksum) throw this.fault("it is damaged");
  }
}
