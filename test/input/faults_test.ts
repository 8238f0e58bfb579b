import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { Buffer } from "node:buffer";
import { crc32, gzipSync } from "node:zlib";
import { END_BLOCK } from "../../lib/input/compression/bgzf.ts";
import { count, normalize, verify } from "../../mod.ts";
import {
  assertFails,
  bytes,
  folder,
  lacks,
  list,
  PAIR,
  readText,
  succeed,
  TESTDATA,
} from "../helpers.ts";

const SMALL = join(TESTDATA, "small.fq");
const GOOD = "@a\nACGT\n+\nIIII\n";

/** Each kind of call fails with the same message, and leaves nothing behind. */
async function assertRefused(content, ...fragments) {
  using at = folder();
  const shared = { inputs: [SMALL, at.write("bad", content)], scratch: at("scratch") };
  const calls = [
    () => normalize({ ...shared, output: at("out/deeper") }),
    () => normalize({ ...shared, output: at("out"), method: "diginorm", sketch: "1M" }),
    () => count({ ...shared, k: 21, output: at("index"), dump: at("dump") }),
    () => verify({ ...shared, kept: SMALL }),
  ];
  for (const call of calls) await assertFails(call, "input", at("bad"), ...fragments);
  assertEquals([list(at()).filter((name) => name !== "scratch"), list(at("scratch"))], [
    ["bad"],
    [],
  ]);
}

const MALFORMED = [
  ["@b\nACGT\n+\nIII\n@c\nAC\n+\nII\n", "record 2, line 8", "differ in length"],
  ["@b\nACGT\n+\nIIIII\n", "record 2, line 8", "differ in length"],
  ["@b\nACGT\n+\nII", "record 2, line 8", "ends in the middle"],
  ["@b\nAC", "record 2, line 6", "ends in the middle"],
  ["@b", "record 2, line 5", "ends in the middle"],
  ["@b\nAC GT\n+\nIIIII\n", "record 2, line 6", "a space is not a base"],
  ["@b\r\nAC\r\nG1\r\n+\r\nIIII\r\n", "record 2, line 7", "'1' is not a base"],
  ["@b\nACGT\n+\nII\0I\n", "record 2, line 8", "byte 0x00 is not a quality"],
  ["@b\nACGT\n+c\nIIII\n", "record 2, line 7", "differs from the header"],
  ["\n>b\nACGT\n", "record 2, line 6", "starts with '>'"],
];

for (const [record, ...fragments] of MALFORMED) {
  Deno.test(`a malformed record: ${JSON.stringify(record)}`, () =>
    assertRefused(GOOD + record, ...fragments));
}

Deno.test("a fault far into a file has its exact place", () =>
  assertRefused(
    `${GOOD.replaceAll("\n", "\r\n").repeat(200_000)}@b\nAC#T\n`,
    "record 200001, line 800002",
  ));

const FOREIGN = [
  ["CRAM\x03\0", "samtools fastq"],
  ["@HD\tVN:1.6\n", "SAM"],
  [">\0a\0\n\0A\0C\0", "UTF-16 without a byte-order mark"],
  ["NCBI.sra\x88\x19", "fasterq-dump"],
  [gzipSync(`${"reads.fq".padEnd(257, "\0")}ustar\0`), "tar -xf"],
  ["PK\x03\x04", "unzip"],
  ["\n<!DOCTYPE html><title>404</title>", "HTML"],
  ["\nACGTACGT\n", "not FASTQ or FASTA: line 2"],
];

Deno.test("what is not reads is named, with how to convert it", async () => {
  for (const [content, cause] of FOREIGN) await assertRefused(content, cause);
});

const COMPRESSED = {
  gzip: gzipSync(Deno.readFileSync(SMALL)),
  ...Object.fromEntries(
    ["bz2", "xz", "zst"].map((
      extension,
    ) => [extension, Deno.readFileSync(`${SMALL}.${extension}`)]),
  ),
};

for (const [name, stream] of Object.entries(COMPRESSED)) {
  Deno.test(`${name}: a cut anywhere, a wrong checksum or trailing junk is an error`, async () => {
    using at = folder();
    const both = Buffer.concat([stream, stream]);
    const refuse = (content) =>
      assertFails(() => count({ inputs: [at.write("bad", content)], k: 21 }), "input", at("bad"));
    for (let length = 1; length < both.length; length++) {
      const offset = length % stream.length;
      if (offset && (offset < 14 || offset > stream.length - 14 || offset % 199 === 0)) {
        await refuse(both.subarray(0, length));
      }
    }
    for (const fromEnd of [2, 6, 200]) await refuse(both.with(-fromEnd, both.at(-fromEnd) ^ 4));
    await refuse(Buffer.concat([stream, bytes(GOOD)]));
    await assertRefused(both.subarray(0, -8), "cut short");
  });
}

Deno.test("BGZF that is cut between two blocks is an error", async () => {
  using at = folder();
  const { files } = await normalize({ inputs: [PAIR[0]], output: at("out") });
  await assertRefused(
    Deno.readFileSync(files[0].output).subarray(0, -END_BLOCK.length),
    "end block",
  );
});

Deno.test("an input that changes between passes is an error", async () => {
  const text = readText(SMALL);
  for (
    const changed of [
      text.replace("FFFF", "FFF:"),
      text + GOOD,
      text.slice(0, text.lastIndexOf("@s")),
    ]
  ) {
    using at = folder();
    const onProgress = ({ phase }) => phase === "select" && at.write("in.fq", changed);
    await assertFails(
      () => normalize({ inputs: [at.write("in.fq", text)], output: at("out"), onProgress }),
      "input",
      "in.fq",
      "changed",
    );
    assertEquals(list(at()), ["in.fq"]);
  }
});

Deno.test("a record past the limit is refused without reading it all", async () => {
  let delivered = 0;
  const line = bytes(`${"ACGT".repeat(16_000)}\n`);
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(delivered++ ? line : bytes(">r\n")),
  });
  await assertFails(
    () => count({ inputs: [endless], k: 21, memory: "200M" }),
    "input",
    "record 1",
    "limit with this --memory",
  );
  assert(delivered * line.length < 20e6);
});

Deno.test("a gzip header's own checksum is checked", async () => {
  using at = folder();
  const plain = gzipSync(">a\nACGTACGTAC\n");
  // With an empty extra field and a name.
  const header = Uint8Array.of(
    ...plain.subarray(0, 3),
    2 | 4 | 8,
    ...plain.subarray(4, 10),
    0,
    0,
    97,
    0,
  );
  const countWith = (checksum) =>
    count({
      inputs: [
        at.write("in.gz", Uint8Array.of(...header, checksum, checksum >> 8, ...plain.subarray(10))),
      ],
      k: 5,
    });
  assertEquals((await countWith(crc32(header))).kmers.total, 6);
  await assertFails(
    () => countWith(crc32(header) ^ 256),
    "input",
    "damaged (wrong header checksum)",
  );
});

Deno.test("xz with a filter is refused as unsupported, with the pipe to use", {
  ignore: lacks("xz"),
}, async () => {
  using at = folder();
  for (const filter of ["--delta", "--x86", "--arm"]) {
    const { stdout } = await succeed([
      "xz",
      filter,
      "--lzma2",
      "-c",
      at.write("in.fa", ">a\nACGT\n"),
    ]);
    await assertFails(
      () => count({ inputs: [at.write("in.xz", stdout)], k: 5 }),
      "input",
      "not supported",
      "xz -dc",
    );
  }
});
