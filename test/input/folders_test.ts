import { assertEquals, assertStringIncludes } from "@std/assert";
import { gzipSync } from "node:zlib";
import { count, normalize } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  cliOk,
  fasta,
  fastq,
  folder,
  PAIR,
  parseFastq,
  readText,
} from "../helpers.ts";

const READS = parseFastq(readText(PAIR[0]));
const piece = (number) => READS.slice(100 * number, 100 * number + 100);

function runFolder() {
  const at = folder();
  at.files = [
    at.write("pass/a.FASTA", fasta(piece(0))),
    at.write("pass/barcode01/deep/x_10.fastq.gz", gzipSync(fastq(piece(1)))),
    at.write("pass/barcode01/deep/x_2.fastq.gz", gzipSync(fastq(piece(2)))),
    at.write("pass/z.fq", fastq(piece(3))),
  ];
  for (const name of ["summary.txt", "._z.fq", "barcode01/x.pod5"]) {
    at.write(`pass/${name}`, "other");
  }
  Deno.symlinkSync(at("pass"), at("pass/barcode01/loop"));
  return at;
}

Deno.test("a folder stands for its read files, in name order, and the rest get one note", async () => {
  using at = runFolder();
  const report = await normalize({ inputs: [at("pass")], output: at("byFolder") });
  await normalize({ inputs: at.files, output: at("byFiles") });
  assertEquals(report.files.map(({ input }) => input), at.files);
  assertSameReads(at("byFolder"), at("byFiles"), [
    "a.FASTA",
    "x_10.fastq.gz",
    "x_2.fastq.gz",
    "z.fq",
  ]);
  assertEquals(report.warnings.length, 1);
  assertStringIncludes(report.warnings[0], "Skipped 4 files");
  await cliOk(["verify", at("pass"), "--kept", at("byFolder")]);
  await cliOk(["verify", "--kept", at("byFolder"), at("pass")]);
});

Deno.test("a run's own outputs in the folder are not read again", async () => {
  using at = runFolder();
  const call = {
    inputs: [at("pass")],
    output: at("pass/out"),
    dropped: at("pass/rest"),
    force: true,
  };
  for (const _run of [1, 2]) assertEquals((await normalize(call)).fragments.in, 400);
});

Deno.test("two folders of mates pair up in name order", async () => {
  using at = folder();
  PAIR.forEach((path, mate) => {
    const reads = parseFastq(readText(path));
    at.write(`${mate}/lane1.fq`, fastq(reads.slice(0, 50)));
    at.write(`${mate}/lane2.fq`, fastq(reads.slice(50, 80)));
  });
  const inputs = [{ mates: [at("0"), at("1")] }];
  assertEquals((await count({ inputs, k: 21 })).fragments.in, 80);
  at.write("1/lane3.fq", "");
  await assertFails(() => count({ inputs, k: 21 }), "usage", "2 and 3 read files");
});

Deno.test("a damaged read file in a folder is an error, and so is a folder without any", async () => {
  using at = runFolder();
  at.write("pass/b.fastq", "<html>");
  await assertFails(() => count({ inputs: [at("pass")], k: 21 }), "input", at("pass/b.fastq"));
  at.write("other/notes.txt", "");
  await assertFails(() => count({ inputs: [at("other")], k: 21 }), "input", at("other"), ".fastq");
});
