// Whatever ends a run, and whenever, nothing is left and nothing is lost.
import {
  assert,
  assertEquals,
  assertMatch,
  assertRejects,
  assertStringIncludes,
} from "@std/assert";
import { toFileUrl } from "@std/path";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { defineJob } from "../../lib/runtime/threads/jobs.ts";
import { Pool } from "../../lib/runtime/threads/pool.ts";
import { count, normalize } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  BUSY,
  cliOk,
  folder,
  list,
  PAIR,
  readText,
  shell,
  simulatePair,
  THRESH,
} from "../helpers.ts";

const PHASES = ["spool", "read", "count", "sift", "index", "sort", "select", "tally", "write"];

/** A call that goes through every phase, over an earlier output. */
function everyPhase(at, options) {
  at.write("out/reads_1.fq.gz", "earlier");
  const mates = [PAIR[0], new Blob([Deno.readFileSync(PAIR[1])]).stream()];
  return {
    inputs: [{ mates }],
    output: at("out"),
    scratch: at("scratch"),
    order: "quality",
    force: true,
    ...options,
  };
}

function assertUntouched(at) {
  assertEquals([list(at("scratch")), list(at("out")), readText(at("out/reads_1.fq.gz"))], [[], [
    "reads_1.fq.gz",
  ], "earlier"]);
}

/** Until disposed, writes on this thread fail whenever `isFull` says so. */
function fullDisk(isFull) {
  const { writeSync } = Deno.FsFile.prototype;
  Deno.FsFile.prototype.writeSync = function (data) {
    if (isFull()) throw new Error("No space left on device (os error 28)");
    return writeSync.call(this, data);
  };
  return { [Symbol.dispose]: () => Deno.FsFile.prototype.writeSync = writeSync };
}

for (const phase of PHASES) {
  Deno.test(`a disk that fills in the ${phase} phase leaves nothing behind`, async () => {
    using at = folder();
    let isFull = false;
    const call = everyPhase(at, { onProgress: (progress) => isFull ||= progress.phase === phase });
    using _disk = fullDisk(() => isFull);
    await assertFails(
      () => normalizeAdapted(call, { tuning: { sifts: true } }),
      "output",
      at(),
      "No space left on device",
    );
    assertUntouched(at);
  });

  Deno.test(`an abort in the ${phase} phase leaves nothing behind`, async () => {
    using at = folder();
    const stop = new AbortController();
    const call = everyPhase(at, {
      threads: 3,
      signal: stop.signal,
      onProgress: (progress) => progress.phase === phase && stop.abort(),
    });
    assertEquals(
      (await assertRejects(() => normalizeAdapted(call, { tuning: { ...BUSY, sifts: true } })))
        .name,
      "AbortError",
    );
    assertUntouched(at);
  });
}

Deno.test("a disk that fills at the last report, or while an index is saved, leaves nothing", async () => {
  using at = folder();
  let writesLeft = Infinity;
  let writes = 0;
  const [counted, failing] = [everyPhase(at, { output: at("counted") }), everyPhase(at, {})];
  using _disk = fullDisk(() => ++writes > writesLeft);
  await normalize(counted);
  [writesLeft, writes] = [writes - 1, 0];
  await assertFails(() => normalize(failing), "output", "thresh_mqc.json");
  writesLeft = Infinity;
  const onProgress = ({ phase }) => phase === "write" && (writesLeft = 0);
  await assertFails(
    () =>
      count({ inputs: PAIR, k: 21, output: at("out/index"), scratch: at("scratch"), onProgress }),
    "output",
    "out/index",
  );
  assertUntouched(at);
});

/** Starts the CLI, and signals it as soon as it announces a phase. */
async function signalIn(phase, signal, args) {
  const child = new Deno.Command(THRESH[0], {
    args: [...THRESH.slice(1), ...args],
    stdin: "piped",
    stderr: "piped",
  }).spawn();
  if (phase !== "spool") await child.stdin.close();
  let log = "";
  for await (const text of child.stderr.pipeThrough(new TextDecoderStream())) {
    const isNew = !log.includes(`thresh: ${phase}:`);
    log += text;
    if (isNew && log.includes(`thresh: ${phase}:`)) child.kill(signal);
  }
  if (phase === "spool") await child.stdin.close();
  return await child.status;
}

Deno.test("a signal in any phase removes scratch and partial output; after SIGKILL a rerun works", async () => {
  using at = folder();
  // Shallow enough for the index to be narrowed.
  const [first, second] = simulatePair(at, 10_000_000, 100_000);
  const args = [
    "normalize",
    "-1",
    first,
    "-2",
    second,
    "-",
    "-o",
    at("out"),
    "--scratch",
    at("scratch"),
    "--order",
    "quality",
    "--correct",
    "--compress",
    "gzip",
  ];
  for (const [turn, phase] of PHASES.entries()) {
    const { code } = await signalIn(phase, turn % 2 ? "SIGTERM" : "SIGINT", args);
    assertEquals(
      [code, list(at("scratch")), list(at("out"))],
      [turn % 2 ? 143 : 130, [], []],
      phase,
    );
  }
  assertEquals((await signalIn("write", "SIGKILL", args)).signal, "SIGKILL");
  assert(list(at("out")).every((name) => /^\..*\.partial$/.test(name)));
  await cliOk(args);
  await cliOk(["verify", first, second, "--kept", at("out")]);
});

Deno.test("a file-size limit, in scratch on a worker or in the output, is a clear error", async () => {
  using at = folder();
  simulatePair(at, 2_000_000, 60_000);
  for (
    const [flags, kilobytes, place] of [["", 1500, "scratch/thresh-"], [
      "-k 63",
      8000,
      "out/sim_",
    ]]
  ) {
    const { code, stderr } = await shell(
      `ulimit -f ${kilobytes}; thresh normalize -1 sim_1.fq -2 sim_2.fq -o out --scratch scratch --threads 2 --quiet ${flags}`,
      at(),
    );
    assertMatch(stderr, /^thresh: Cannot write .*: File too large\n$/);
    assertStringIncludes(stderr, place);
    assertEquals([code, list(at("scratch")), list(at("out"))], [1, [], []]);
  }
});

Deno.test("outputs that may not or cannot be written are found before any reading", async () => {
  using at = folder();
  const input = at.write("in/a.fq", readText(PAIR[0]));
  at.write("earlier/a.fq", "earlier");
  for (const [name, link] of [["soft", Deno.symlinkSync], ["hard", Deno.linkSync]]) {
    Deno.mkdirSync(at(name));
    link(input, at(name, "a.fq"));
  }
  const phases = [];
  const call = (options) => () =>
    normalize({ inputs: [input], onProgress: ({ phase }) => phases.push(phase), ...options });
  await assertFails(call({ output: at("earlier") }), "output", "--force");
  for (const name of ["in", "soft", "hard"]) {
    await assertFails(call({ output: at(name), force: true }), "output", "one of the inputs");
  }
  await assertFails(call({ output: at("in/a.fq/out") }), "output", "in/a.fq/out");
  await assertFails(
    call({ output: at("out"), scratch: at("in/a.fq/scratch") }),
    "output",
    "a.fq/scratch",
  );
  await assertFails(
    () => count({ inputs: [input], k: 21, dump: input, force: true }),
    "output",
    "one of the inputs",
  );
  assertEquals([phases, list(at("earlier")), readText(at("earlier/a.fq")), readText(input)], [
    [],
    ["a.fq"],
    "earlier",
    readText(PAIR[0]),
  ]);
});

Deno.test("two calls may run at once, in one scratch folder", async () => {
  using at = folder();
  const call = (name) =>
    normalizeAdapted({
      inputs: [{ mates: PAIR }],
      output: at(name),
      scratch: at("scratch"),
      threads: 2,
    }, { tuning: BUSY });
  await Promise.all([call("a"), call("b")]);
  await call("alone");
  for (const name of ["a", "b"]) assertSameReads(at(name), at("alone"));
  assertEquals(list(at("scratch")), []);
});

Deno.test("an abort ends a call that is waiting for its stream", async () => {
  using at = folder();
  let isCancelled = false;
  const stalled = new ReadableStream({ cancel: () => void (isCancelled = true) });
  const stop = new AbortController();
  setTimeout(() => stop.abort("enough"), 50);
  assertEquals(
    await count({ inputs: [stalled], k: 21, scratch: at(), signal: stop.signal }).catch((reason) =>
      reason
    ),
    "enough",
  );
  assertEquals([isCancelled, list(at())], [true, []]);
});

Deno.test("an output that lost bytes without a failed write is an error", async () => {
  using at = folder();
  const shorten = () =>
    list(at("out")).filter((name) => name.startsWith(".reads_1")).forEach((name) =>
      Deno.truncateSync(at("out", name))
    );
  const call = {
    inputs: [PAIR[0]],
    output: at("out"),
    onProgress: ({ phase }) => phase === "write" && shorten(),
  };
  await assertFails(
    () => normalizeAdapted(call, { tuning: { batchBytes: 4000 } }),
    "output",
    "is the disk full?",
  );
  assertEquals(list(at()), []);
});

Deno.test("a worker that cannot start fails the run instead of hanging it", async () => {
  using at = folder();
  using pool = new Pool(toFileUrl(at.write("broken.js", 'throw new Error("broken");')).href, 1);
  await new Promise((resolve) => setTimeout(resolve, 300));
  const job = pool.open(defineJob("nothing", () => ({ run() {}, finish() {} })), () => null);
  await assertRejects(() => job.run(null), Error, "Cannot run a worker");
});

Deno.test("a scratch folder that cannot be removed is tried again, and then only warned of", async () => {
  using at = folder();
  const { removeSync } = Deno;
  const callWith = async (failures, call) => {
    Deno.removeSync = (path, options) => {
      if (!/scratch.thresh-\w+$/.test(path) || failures-- <= 0) return removeSync(path, options);
      throw new Error("Directory not empty (os error 39)");
    };
    try {
      return await call({ inputs: [PAIR[0]], k: 21, scratch: at("scratch") });
    } finally {
      Deno.removeSync = removeSync;
    }
  };
  assertEquals([(await callWith(4, count)).warnings, list(at("scratch"))], [[], []]);
  const { warnings } = await callWith(
    Infinity,
    (common) => normalize({ ...common, output: at("out") }),
  );
  assertEquals(warnings, [
    `Cannot remove ${
      at("scratch", list(at("scratch"))[0])
    }: Directory not empty; delete it when you can`,
  ]);
  assertEquals(list(at("out")).length, 4);
});
