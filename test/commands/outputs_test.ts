// Outputs that the user names: files, links and streams.
import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { toBytes, toText } from "@std/streams";
import { gunzipSync } from "node:zlib";
import { readReport } from "../../bench/measure.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { count, normalize } from "../../mod.ts";
import {
  assertFails,
  BUSY,
  cliOk,
  fasta,
  fastq,
  folder,
  list,
  PAIR,
  parseFastq,
  readText,
  succeed,
} from "../helpers.ts";

const MATES = PAIR.map((path) => parseFastq(readText(path)));
const interleave = (firsts, seconds) => firsts.flatMap((read, at) => [read, seconds[at]]);

/** A lane as two files, and one as an interleaved file. */
function twoLanes(at) {
  const mates = MATES.map((reads, mate) => at.write(`a_${mate}.fq`, fastq(reads.slice(0, 700))));
  return [{ mates }, {
    interleaved: at.write("b.fq", fastq(interleave(...MATES.map((reads) => reads.slice(700))))),
  }];
}

Deno.test("--out1 and --out2 get all kept reads in order, compressed as their names say", async () => {
  using at = folder();
  const inputs = twoLanes(at);
  const expected = (await normalize({ inputs: [{ mates: PAIR }], output: at("whole") })).files.map((
    { output },
  ) => readText(output));
  const words = [
    "normalize",
    "-1",
    inputs[0].mates[0],
    "-2",
    inputs[0].mates[1],
    "--interleaved",
    inputs[1].interleaved,
  ];
  await cliOk([...words, "--out1", at("x/1.fq.gz"), "--out2", at("x/2.fq")]);
  await succeed(["gzip", "-t", at("x/1.fq.gz")]);
  assertEquals([list(at("x")), readText(at("x/1.fq.gz")), Deno.readTextFileSync(at("x/2.fq"))], [[
    "1.fq.gz",
    "2.fq",
  ], ...expected]);

  await cliOk([...words, "--out1", at("both.fq"), "-o", at("reports")]);
  assertEquals(readText(at("both.fq")), fastq(interleave(...expected.map(parseFastq))));
  assertEquals(list(at("reports")), ["report.html", "report.json", "thresh_mqc.json"]);
  assertStringIncludes(readReport(at("reports")).command, `--out1 ${at("both.fq")}`);
  assertEquals(Object.keys(JSON.parse(readText(at("reports/thresh_mqc.json"))).data).length, 3);
});

Deno.test("what named outputs cannot hold is a usage error, and leaves nothing", async () => {
  using at = folder();
  const ragged = at.write("ragged.fq", fastq(interleave(...MATES).toSpliced(901, 1)));
  const call = { inputs: [{ mates: PAIR }], out1: at("out/1.fq"), out2: at("out/2.fq") };
  for (
    const [options, reason] of [
      [{ inputs: [{ mates: PAIR }, { single: ragged }] }, "single reads"],
      [{ inputs: [{ interleaved: ragged }] }, "record 901 "],
      [{ method: "neatfreq" }, "one mate of a pair"],
      [{ out2: `${at("out")}/./1.fq` }, "two results"],
      [{ output: at("out"), out2: at("out/report.json") }, "two results"],
      [{ out2: at("out/2.fq.bz2") }, "only gzip"],
      [{ out2: at("out/2.fq.gz"), compress: "none" }, "says gzip"],
      [{ output: "-" }, "must then be a folder"],
      [{ out1: undefined, out2: undefined }, "without -o or --out1"],
    ]
  ) await assertFails(() => normalize({ ...call, ...options }), "usage", reason);
  assertEquals(list(at()), ["ragged.fq"]);
});

Deno.test("-o with the name of a file makes a folder, and warns", async () => {
  using at = folder();
  const { warnings } = await normalize({ inputs: [{ mates: PAIR }], output: at("out.fq.gz") });
  assertStringIncludes(warnings.join(), "--out1");
  assert(list(at("out.fq.gz")).includes("reads_1.fq.gz"));
});

Deno.test("a dump and a histogram named .gz are gzip", async () => {
  using at = folder();
  const call = { inputs: PAIR, k: 21, threads: 1 };
  await count({ ...call, dump: at("d"), histogram: at("h") });
  await count({ ...call, dump: at("d.gz"), histogram: at("h.GZ") });
  for (const [plain, packed] of [["d", "d.gz"], ["h", "h.GZ"]]) {
    assert(gunzipSync(Deno.readFileSync(at(packed))).equals(Deno.readFileSync(at(plain))));
  }
  assertStringIncludes((await count({ ...call, histogram: at("h.xz") })).warnings[0], "plain text");
});

Deno.test("an output that is a link is written where it points", async () => {
  using at = folder();
  at.write("disk/old", "earlier");
  Deno.mkdirSync(at("out"));
  Deno.symlinkSync("../disk/old", at("out/reads_1.fq.gz"));
  Deno.symlinkSync(at("hop"), at("out/reads_2.fq.gz"));
  Deno.symlinkSync("disk/new", at("hop"));
  const call = { inputs: [{ mates: PAIR }], output: at("out") };
  await assertFails(() => normalize(call), "output", "--force");
  const { fragments } = await normalize({ ...call, force: true });
  assertEquals(list(at("disk")), ["new", "old"]);
  for (const name of list(at("disk"))) {
    assertEquals(parseFastq(readText(at("disk", name))).length, fragments.kept);
  }
  assertEquals(Deno.readLinkSync(at("out/reads_1.fq.gz")), "../disk/old");
  await assertFails(
    () => normalize({ ...call, force: true, out1: at("hop"), out2: at("disk/new") }),
    "output",
    "the same file as",
  );
});

Deno.test("streams get what files get, at the pace of their reader", async () => {
  using at = folder();
  const inputs = [{ mates: PAIR }];
  const { files } = await normalize({ inputs, output: at("out") });
  const [first, second] = [new TransformStream(), new TransformStream()];
  const [, ...received] = await Promise.all([
    normalizeAdapted({
      inputs,
      out1: first.writable,
      out2: second.writable,
      compress: "gzip",
      threads: 3,
    }, { tuning: BUSY }),
    toBytes(first.readable),
    toBytes(second.readable),
  ]);
  assertEquals(
    received.map((bytes) => gunzipSync(bytes).toString()),
    files.map(({ output }) => readText(output)),
  );

  // A reader that takes nothing holds the writing up, until the call is aborted.
  const stop = new AbortController();
  let furthest = 0;
  const output = new WritableStream({
    write() {
      setTimeout(() => stop.abort(), 200);
      return new Promise(() => {});
    },
  });
  const onProgress = ({ phase, fraction }) => phase === "write" && (furthest = fraction);
  const plain = MATES.map((reads, mate) => at.write(`${mate}.fq`, fastq(reads).repeat(4)));
  await assertRejects(() =>
    normalizeAdapted({
      inputs: [{ mates: plain }],
      output,
      method: "trinity",
      signal: stop.signal,
      onProgress,
    }, { tuning: { batchBytes: 4000, chunkBytes: 5000 } })
  );
  assert(furthest < 0.5, `${furthest}`);
});

Deno.test("a failed call aborts its stream, and a failed stream fails the call", async () => {
  using at = folder();
  for (const options of [{ inputs: [at.write("bad.fq", "@a\nAC")] }, { inputs: PAIR, k: 2 }]) {
    const { readable, writable } = new TransformStream();
    const [call, text] = await Promise.allSettled([
      normalize({ ...options, output: writable }),
      toText(readable),
    ]);
    assertEquals([call.status, text.reason], ["rejected", call.reason]);
  }
  for (const step of ["write", "close"]) {
    const out1 = new WritableStream({
      [step]: () => Promise.reject(new Error("the line is down")),
    });
    await assertFails(
      () => normalize({ inputs: PAIR, out1, output: at("out") }),
      "output",
      "the line is down",
    );
    assertEquals(list(at()), ["bad.fq"]);
  }
});

Deno.test("a name's ending gives the format, as far as the reads allow", async () => {
  using at = folder();
  const call = (more) => normalize({ inputs: [{ mates: PAIR }], force: true, ...more });
  await call({ out1: at("1.fq"), out2: at("2.fq"), dropped: at("rest") });
  const asFasta = (path) => fasta(parseFastq(readText(at(path))));
  for (const name of ["k.fasta", "k.FA.gz", "k.fna", "k.fsa", "k.seq", "k.ffn"]) {
    const { warnings } = await call({ out1: at(name), out2: at("k.fq"), dropped: at("rest") });
    assertEquals([name, `rest/${name}`, "k.fq"].map((path) => readText(at(path))), [
      asFasta("1.fq"),
      asFasta("rest/1.fq"),
      readText(at("2.fq")),
    ]);
    assertEquals(warnings, []);
  }
  const { warnings } = await call({ inputs: [at("k.fna")], out1: at("x.fastq.gz") });
  assertMatch(warnings.join(), /x\.fastq\.gz is named like FASTQ but gets FASTA/);
  await call({ inputs: [at("k.fna"), at("2.fq")], out1: at("mixed.fa") });
  assertMatch(readText(at("mixed.fa")), /^(>.*\n\w+\n)+$/);
  for (const name of ["k.sam", "k.sam.gz", "k.cram"]) {
    await assertFails(() => call({ out1: at(name) }), "usage", "is not written");
  }
});

Deno.test("an output that gets no reads is named in a warning", async () => {
  using at = folder();
  const inputs = [{ mates: PAIR }, at.write("few.fq", fastq([{ name: "x", bases: "ACGT" }]))];
  const { warnings } = await normalize({ inputs, output: at("out") });
  assertEquals(warnings.map((warning) => warning.split(";")[0]), [
    `${at("out/few.fq")} got no reads`,
  ]);
  assertEquals((await normalize({ inputs, out1: at("all.fq") })).warnings, []);
  const options = { method: "diginorm", threePass: true, trimBelow: 1 };
  const trimmed = await normalize({ inputs: inputs.slice(0, 1), output: at("three"), ...options });
  assertMatch(trimmed.warnings.join(), /reads_1\.orphans\.fq\.gz got no reads/);
});
