// No command replaces a file that it reads, or another run's reads.
import { assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { gzipSync } from "node:zlib";
import { bbnormCommand } from "../../lib/commands/drop_in/bbnorm/command.ts";
import { normalizeByMedianCommand } from "../../lib/commands/drop_in/khmer/command.ts";
import { rockCommand } from "../../lib/commands/drop_in/rock.ts";
import { trinityCommand } from "../../lib/commands/drop_in/trinity.ts";
import { correctCommand } from "../../lib/commands/correct.ts";
import { countCommand } from "../../lib/commands/count.ts";
import { normalizeCommand } from "../../lib/commands/normalize.ts";
import { stageCommand } from "../../lib/commands/stage.ts";
import { isFolder } from "../../lib/runtime/files/paths.ts";
import { ThreshError } from "../../mod.ts";
import {
  assertFails,
  folder,
  inProcess,
  list,
  PAIR,
  parseFastq,
  readText,
  shell,
  TESTDATA,
} from "../helpers.ts";

const SMALL = readText(join(TESTDATA, "small.fq"));
const OTHER = readText(PAIR[0]);

/** Every file's bytes, at any depth. */
function contentsOf(path) {
  if (!isFolder(path)) return Deno.readFileSync(path).toBase64();
  return Object.fromEntries(list(path).map((name) => [name, contentsOf(join(path, name))]));
}

async function assertRefused(at, command, line, ...words) {
  const before = contentsOf(at());
  const error = await inProcess(command, line, at).catch((error) => error);
  assertEquals(error instanceof ThreshError, true, line);
  for (const word of words) assertStringIncludes(error.message, word);
  assertEquals(contentsOf(at()), before, line);
}

Deno.test("a read file in an input folder is never replaced", async () => {
  using at = folder();
  at.write("raw/a.fq", SMALL);
  at.write("raw/deep/a.fq", OTHER);
  for (
    const [command, flags] of [
      [normalizeCommand, "--out1 @raw/a.fq"],
      [normalizeCommand, "-o @raw/deep"],
      [normalizeCommand, "-o @out --dropped @raw/deep"],
      [correctCommand, "--out1 @raw/deep/a.fq"],
      [countCommand, "-k 21 --dump @raw/a.fq"],
    ]
  ) await assertRefused(at, command, `@raw ${flags} --force`, "one of the inputs");
});

Deno.test("nor is a file that standard input or output is redirected to", async () => {
  using at = folder();
  at.write("a.fq", SMALL);
  for (
    const line of [
      "normalize - --out1 a.fq --force < a.fq",
      "normalize /dev/stdin --out1 a.fq --force < a.fq",
      "count - -k 21 -o a.fq --force < a.fq",
      "normalize a.fq -o - >> a.fq",
      "bbnorm in=stdin.fq out=a.fq < a.fq",
    ]
  ) {
    const { code, stderr } = await shell(`thresh ${line}`, at());
    assertEquals([code, readText(at("a.fq"))], [1, SMALL], line);
    assertStringIncludes(stderr, "one of the inputs");
  }
});

Deno.test("no stage replaces the reads, or what an earlier stage left for it", async () => {
  using at = folder();
  at.write("a.fq", SMALL);
  const stages = [
    ["pack @a.fq --partitions 2 -o @p"],
    ["count @p -o #", "@piece", "@a.fq", "@p/scatter.json", "@p/thread-0.bin", "@p/reads-0.bin"],
    ["join @piece -o #", "@index", "@piece"],
    ["select @p @piece -o #", "@sel", "@a.fq", "@piece", "@piece.numbered", "@p/reads-0.bin"],
    ["write @sel --input 1 -o @out --receipt #", "@receipt", "@sel", "@a.fq"],
  ];
  for (const [line, output, ...inputs] of stages) {
    for (const input of inputs) {
      await assertRefused(
        at,
        stageCommand,
        `${line.replace("#", input)} --force`,
        "one of the inputs",
      );
    }
    await inProcess(stageCommand, line.replace("#", output), at);
  }
  Deno.renameSync(at("receipt"), at("out/report.html"));
  await assertRefused(
    at,
    stageCommand,
    "report @sel @out/report.html -o @out --force",
    "one of the inputs",
  );
});

Deno.test("no drop-in replaces its lists, its settings, a countgraph or a link that it reads", async () => {
  using at = folder();
  at.write("a.fq", SMALL);
  at.write("in.txt", at("a.fq"));
  at.write("out.txt", at("in.txt"));
  at.write("config.txt", "target=5");
  await inProcess(normalizeByMedianCommand, "-k 20 -s @graph -o @kept.fq @a.fq", at);
  Deno.linkSync(at("graph"), at("same"));
  Deno.symlinkSync(at("a.fq"), at("single.norm.fq"));
  for (
    const [command, line] of [
      [rockCommand, "-i @in.txt -o @out.txt"],
      [bbnormCommand, "in=@a.fq config=@config.txt hist=@config.txt"],
      [normalizeByMedianCommand, "-l @graph -o @same @a.fq"],
      [trinityCommand, "--seqType fq --max_cov 5 --single @single.norm.fq --output @"],
    ]
  ) await assertRefused(at, command, line, "one of the inputs");
});

Deno.test("a file that another sample's report lists is never replaced, and the message says how to keep both", async () => {
  using at = folder();
  at.write("liver/reads.fq", SMALL);
  at.write("lung/reads.fq", OTHER);
  const liver = "@liver/reads.fq -o @all --name liver --dropped @rest --force";
  await inProcess(normalizeCommand, liver, at);
  Deno.symlinkSync(at("all/reads.fq"), at("link.fq"));
  for (
    const [command, line] of [
      [normalizeCommand, "@lung/reads.fq -o @all --name lung"],
      [normalizeCommand, "@lung/reads.fq -o @all --name lung --force"],
      [normalizeCommand, "@lung/reads.fq -o @all --force"],
      [
        normalizeCommand,
        "@lung/reads.fq -o @all --name lung --out1 @x/reads.fq --dropped @rest --force",
      ],
      [correctCommand, "@lung/reads.fq --out1 @link.fq --force"],
      [bbnormCommand, "in=@lung/reads.fq out=@all/reads.fq"],
    ]
  ) await assertRefused(at, command, line, "liver.report.json", "To keep both");
  await inProcess(normalizeCommand, "@lung/reads.fq -o @all --name lung --out1 @all/lung.fq", at);
  await inProcess(normalizeCommand, liver, at);
});

Deno.test("a file that is replaced keeps its mode", async () => {
  using at = folder();
  at.write("a.fq", SMALL);
  for (const mode of [0o600, 0o440, 0o666]) {
    await inProcess(normalizeCommand, "@a.fq -o @out --force", at);
    for (const name of list(at("out"))) Deno.chmodSync(at("out", name), mode);
    await inProcess(normalizeCommand, "@a.fq -o @out --force", at);
    assertEquals(
      list(at("out")).map((name) => Deno.statSync(at("out", name)).mode & 0o777),
      Array(4).fill(mode),
    );
  }
});

Deno.test("append=t keeps records apart where the file has no final line end", async () => {
  using at = folder();
  at.write("a.fq", SMALL);
  await inProcess(bbnormCommand, "in=@a.fq out=@alone.fq min=0", at);
  const added = readText(at("alone.fq"));
  assertEquals(parseFastq(added).length > 0, true);
  const old = "@old\nACGT\n+\nIIII";
  for (const text of [old, `${old}\n`]) {
    for (const [name, content] of [["out.fq", text], ["out.fq.gz", gzipSync(text)]]) {
      at.write(name, content);
      await inProcess(bbnormCommand, `in=@a.fq out=@${name} min=0 append=t`, at);
      assertEquals(readText(at(name)), `${old}\n${added}`);
    }
  }
  at.write("out.fq.gz", gzipSync(old).subarray(0, -9));
  await assertFails(
    () => inProcess(bbnormCommand, "in=@a.fq out=@out.fq.gz append=t", at),
    "input",
    "out.fq.gz",
  );
});
