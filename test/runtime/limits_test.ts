import { assert, assertEquals, assertMatch, assertThrows } from "@std/assert";
import { gzipSync } from "node:zlib";
import { exists, measure, readReport } from "../../bench/measure.ts";
import { Random, simulate } from "../../bench/simulate.ts";
import { openRun } from "../../lib/api/session.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { Excess } from "../../lib/normalize/rules/excess.ts";
import { ExtentReader } from "../../lib/runtime/files/extents.ts";
import { cgroupLimit } from "../../lib/runtime/machine.ts";
import { hasBit } from "../../lib/runtime/memory/bits.ts";
import { Budget } from "../../lib/runtime/memory/budget.ts";
import { inWindow, setValue, valueAt, windowAt } from "../../lib/runtime/memory/far_index.ts";
import { parseSize } from "../../lib/runtime/units.ts";
import {
  assertFails,
  assertSameReads,
  cli,
  cliOk,
  fasta,
  folder,
  lacks,
  list,
  PAIR,
  randomBases,
  readText,
  shell,
  simulatePair,
  THRESH,
} from "../helpers.ts";

const lacksTime = !exists("/usr/bin/time") || Deno.build.os !== "linux";

async function assertWithin(megabytes, args) {
  const { peakMegabytes } = await measure([
    ...THRESH,
    ...args,
    "--memory",
    `${megabytes}M`,
    "--force",
  ]);
  assert(peakMegabytes * 1e6 < megabytes * 2 ** 20, `${peakMegabytes} MB: ${args.join(" ")}`);
}

Deno.test(
  "peak resident size stays under --memory, measured from outside",
  { ignore: lacksTime },
  async () => {
    using at = folder();
    const [first, second] = simulatePair(at, 2_000_000, 200_000);
    const call = ["normalize", "-1", first, "-2", second, "-o", at("out")];
    await assertWithin(256, [...call, "--threads", "16"]);
    await assertWithin(160, [...call, "--threads", "16", "--method", "rock", "--compress", "gzip"]);
    await assertWithin(220, [
      ...call,
      "--method",
      "neatfreq",
      "--selection",
      "targeted",
      "--depth",
      "3",
    ]);
  },
);

Deno.test(
  "so it does when nearly all k-mers share one minimizer",
  { ignore: lacksTime },
  async () => {
    using at = folder();
    // Of all 11-mers this one has the smallest hash, and every 22-mer of these reads holds it.
    const minimizer = "CTCTCGGTCGT";
    const random = new Random(1);
    const flank = () => new TextDecoder().decode(random.bases(11));
    const input = at.write(
      "in.fa",
      fasta(
        Array.from(
          { length: 500_000 },
          () => ({ name: "r", bases: flank() + minimizer + flank() }),
        ),
      ),
    );
    await assertWithin(160, ["count", input, "-k", "22", "-o", at("index"), "--threads", "16"]);
    await assertWithin(160, ["normalize", input, "-o", at("out"), "--index", at("index")]);
    const header = /"parts":(.*?\]\])/.exec(readText(at("index")))[1];
    const largest = Math.max(
      ...[...Map.groupBy(JSON.parse(header), ([partition]) => partition).values()].map((
        { length },
      ) => length),
    );
    assert(largest > 1, "no partition was split, so this input tests nothing");
    await cliOk(["verify", input, "--kept", at("out"), "--memory", "160M"]);
  },
);

Deno.test(
  "a long record that the first pass accepts is also written",
  { ignore: lacksTime },
  async () => {
    using at = folder();
    const input = at.write("in.fa", `>a\n${"A".repeat(7e6)}\n`);
    await assertWithin(300, ["normalize", input, "-o", at("out")]);
    assert(readText(at("out/in.fa")) === readText(input));
  },
);

Deno.test(
  "on reads of a megabase, a refusal allows for the threads that its limit runs, and no more",
  {
    ignore: lacksTime,
  },
  async () => {
    using at = folder();
    const sources = [new Random(1).bases(1_100_000)];
    simulate({ sources, fragments: 60, readLength: 1e6, errorRate: 0.03, seed: 2 }, [at("in.fq")]);
    const call = ["normalize", at("in.fq"), "--method", "thin", "-o", at("out"), "--threads"];
    async function namedFor(threads) {
      const { stderr } = await cli([...call, threads, "--memory", "150M"]);
      return Number(/--memory (\d+)M or more/.exec(stderr)[1]);
    }
    const megabytes = await namedFor("64");
    assertEquals(megabytes, await namedFor("8"));
    await assertWithin(megabytes, [...call, "64"]);
    assert(readReport(at("out")).threads > 2);
  },
);

/** Runs within the first limit, or is refused with one that it keeps. Returns what the refusal said. */
async function assertWithinOrNamed(megabytes, args) {
  const { code, stderr } = await cli([...args, "--memory", `${megabytes}M`, "--force"]);
  await assertWithin(code ? Number(/--memory (\d+)M or more/.exec(stderr)[1]) : megabytes, args);
  return stderr;
}

Deno.test(
  "ever longer related records on many threads stay under the limit",
  { ignore: lacksTime },
  async () => {
    using at = folder();
    const genome = randomBases(5_600_000);
    const reads = Array.from(
      { length: 14 },
      (_, at) => ({ name: `s${at}`, bases: genome.slice(0, 3e6 + 2e5 * at) }),
    );
    const input = at.write("in.fa", fasta(reads));
    await assertWithinOrNamed(520, [
      "normalize",
      input,
      "--method",
      "winnow",
      "--correct",
      "-t",
      "16",
      "-o",
      at("out"),
    ]);
  },
);

Deno.test("thin keeps within the limit on reads of a megabase, and sets shallow long reads aside", {
  ignore: lacksTime,
}, async () => {
  using at = folder();
  const call = ["--method", "thin", "-t", "8", "-o", at("out")];
  const library = { readLength: 1e6, errorRate: 0.02, seed: 1 };
  simulate({ ...library, sources: [new Random(1).bases(1_200_000)], fragments: 40 }, [
    at("deep.fq"),
  ]);
  await assertWithinOrNamed(200, ["normalize", at("deep.fq"), "--depth", "10", ...call]);
  simulate({ ...library, sources: [new Random(1).bases(4e7)], readLength: 1e4, fragments: 5000 }, [
    at("shallow.fq"),
  ]);
  await assertWithin(170, ["normalize", at("shallow.fq"), ...call]);
});

Deno.test("the limit that a hybrid run names is enough for both kinds", async () => {
  using at = folder();
  const sources = [new Random(1).bases(300_000)];
  simulate({ sources, fragments: 130_000, readLength: 100, errorRate: 0.06, seed: 1 }, [
    at("short.fq"),
  ]);
  simulate({ sources, fragments: 6000, readLength: 5000, errorRate: 0.06, seed: 2 }, [
    at("long.fq"),
  ]);
  const call = { inputs: [at("short.fq"), at("long.fq")], method: "thin", output: at("out") };
  const { message } = await assertFails(
    () => normalizeAdapted({ ...call, memory: "120M" }, {}),
    "memory",
    "the index of",
  );
  await normalizeAdapted({ ...call, memory: /--memory (\w+) or more/.exec(message)[1] }, {});
});

Deno.test("a record that does not fit is blamed, and the limit named is at most twice the need", {
  ignore: lacksTime,
}, async () => {
  using at = folder();
  for (const [bases, megabytes] of [[randomBases(20e6), 200], ["ACGTTGCATC".repeat(2e6), 400]]) {
    const input = at.write("in.fa", `>long\n${bases}\n`);
    const call = [
      "normalize",
      input,
      "--method",
      "winnow",
      "--correct",
      "-t",
      "2",
      "-o",
      at("out"),
    ];
    const [, named] = /record.*--memory (\d+)M or more/.exec(
      await assertWithinOrNamed(megabytes, call),
    );
    assert(named * 2 ** 20 < 2 * readReport(at("out")).peak_memory_bytes, `${named}M`);
  }
});

Deno.test("a long input gets room for the runtime's growth, or is refused with a limit that has it", () => {
  const freeAfter = (limit, text) => {
    const budget = new Budget(parseSize(limit), 1, 0);
    budget.allowForText(parseSize(text));
    return budget.free / 2 ** 20;
  };
  assertEquals(freeAfter("120M", "100M"), 32);
  assertEquals(freeAfter("8G", "1T"), freeAfter("8G", "1M"));
  // Outside the banks, `thin --correct` took 118 MiB on 1.2 GB of one amplicon.
  assert(160 - freeAfter("160M", "1184M") >= 118);
  const { message } = assertThrows(() => freeAfter("140M", "1184M"));
  assert(freeAfter(/--memory (\w+)/.exec(message)[1], "1184M") >= 32);
});

Deno.test("the peak that a run reports is its own, not that of the process that started it", {
  ignore: lacksTime,
}, async () => {
  using at = folder();
  const held = new Uint8Array(600 * 2 ** 20).fill(1);
  await cliOk(["normalize", PAIR[0], "-o", at("out")]);
  assert(readReport(at("out")).peak_memory_bytes < held.length / 2);
});

Deno.test("3,000 small gzip files stay under the limit", { ignore: lacksTime }, async () => {
  using at = folder();
  const files = Array.from(
    { length: 3000 },
    (_, number) =>
      at.write(
        `${number}.fa.gz`,
        gzipSync(fasta([{ name: `r${number}`, bases: randomBases(3000, number % 100) }])),
      ),
  );
  await assertWithin(150, ["normalize", ...files, "-o", at("out")]);
  assertEquals(list(at("out")).length, 3003);
});

Deno.test("too little memory says how much is needed, and that much will do", async () => {
  using at = folder();
  const [first, second] = simulatePair(at, 40_000_000, 170_000);
  const withMemory = (memory) =>
    cli(["normalize", first, second, "-o", at("out"), "--method", "neatfreq", "--memory", memory]);
  const toStart = await withMemory("20M");
  assertMatch(
    toStart.stderr,
    /^thresh: Cannot start in 20 MiB: this needs --memory \d+M or more\n$/,
  );
  const forIndex = await withMemory(/--memory (\w+)/.exec(toStart.stderr)[1]);
  assertMatch(
    forIndex.stderr,
    /count: started\nthresh: Cannot hold the index of about .* needs whole/,
  );
  const enough = await withMemory(/--memory (\w+)/.exec(forIndex.stderr)[1]);
  assertEquals([toStart.code, forIndex.code, enough.code], [1, 1, 0], enough.stderr);
});

Deno.test("the limit that a shortage names leaves that much to work with, at any size and threads", () => {
  const random = new Random(3);
  for (let round = 0; round < 200; round++) {
    const threads = 1 + random.below(64);
    const needed = 2 ** (25 + 15 * random.next());
    const tight = new Budget(parseSize("120M"), threads, 0);
    const { message } = tight.shortage("it", needed - tight.working);
    const limit = parseSize(/--memory (\w+)/.exec(message)[1]);
    assert(new Budget(limit, threads, 0).working >= needed, `${needed} on ${threads}: ${message}`);
  }
});

Deno.test("the budget allows for what workers were measured to take", () => {
  // Threads, and the most resident MiB outside the banks in `winnow --correct` on a metagenome.
  for (
    const [threads, measured] of [[2, 141], [4, 215], [6, 277], [8, 333], [16, 535], [32, 817]]
  ) {
    const { limit, working, workers } = new Budget(parseSize("6G"), threads, 0);
    assert(workers === threads - 1 && limit - working >= measured * 2 ** 20, `${threads} threads`);
  }
});

Deno.test("more threads take none of the room that 256M leaves two", () => {
  const [two, many] = [2, 64].map((threads) => new Budget(parseSize("256M"), threads, 0));
  assertEquals([many.workers, many.working], [1, two.working]);
});

/** A few genomes at uneven depth, or one that is shallow throughout. */
function readsFor(at, kind) {
  const random = new Random(2);
  const [lengths, weights] = kind === "deep" ? [[300_000, 5000], [5, 1]] : [[30_000_000], [1]];
  const sources = lengths.map((length) => random.bases(length));
  const errorRate = kind === "deep" ? 0.06 : 0.004;
  simulate({
    sources,
    weights,
    fragments: 260_000,
    readLength: 100,
    errorRate,
    seed: 1,
  }, [
    at("in.fq"),
  ]);
  return [at("in.fq")];
}

for (
  const [kind, rules] of Object.entries({
    deep: [{ method: "winnow" }, { method: "trinity", correct: true }, {
      method: "bbnorm",
      passes: 1,
    }, {
      method: "orna",
      target: "99%",
      base: undefined,
    }],
    shallow: [{ method: "trinity", minDepth: 2 }, { method: "diginorm", threePass: true }],
  })
) {
  Deno.test(`the --memory that a refusal names is enough for ${kind} data, with more threads too`, async () => {
    using at = folder();
    const inputs = readsFor(at, kind);
    for (const rule of rules) {
      const callWith = (memory) =>
        normalizeAdapted({ ...rule, inputs, output: at("out"), force: true, threads: 8, memory }, {
          tuning: { bytesPerThread: 1 },
        });
      const { message } = await assertFails(() => callWith("120M"), "memory", "the index of");
      const { threads } = await callWith(/--memory (\w+) or more/.exec(message)[1]);
      assert(threads > 1, message);
    }
  });
}

Deno.test("islands that cannot fit say so while counting, and name a limit that they keep", {
  ignore: lacksTime,
}, async () => {
  using at = folder();
  const reads = randomBases(30_000_000).match(/.{500}/g).map((bases) => ({ name: "r", bases }));
  const input = at.write("in.fa", fasta([...reads, { name: "long", bases: randomBases(1000, 2) }]));
  const call = ["normalize", input, "--method", "thin", "--min-contig", "1000", "-o", at("out")];
  const { stderr } = await cli([...call, "--memory", "125M"]);
  assertMatch(stderr, /count: started\nthresh: Cannot hold .* about .* --min-contig needs whole/);
  await assertWithin(Number(/--memory (\d+)M/.exec(stderr)[1]), call);
  assertEquals(readReport(at("out")).fragments.kept, 1);
});

Deno.test("a correction that cannot fit says so while counting, and names a limit that it keeps", {
  ignore: lacksTime,
}, async () => {
  using at = folder();
  const genome = randomBases(6_000_000);
  const reads = [0, 1, 2].flatMap(() => genome.match(/.{200}/g)).map((bases) => ({
    name: "r",
    bases,
  }));
  reads.push({ name: "n", bases: `${genome.slice(0, 100)}N${genome.slice(101, 200)}` });
  const input = at.write("in.fa", fasta(reads));
  for (const words of [["correct"], ["normalize", "--correct"]]) {
    const call = [...words, input, "-k", "31", "-o", at("out")];
    const { stderr } = await cli([...call, "--memory", "120M", "--force"]);
    assertMatch(stderr, /count: started\nthresh: Cannot hold about [\d,]+ k-mers to correct by/);
    await assertWithin(Number(/--memory (\d+)M/.exec(stderr)[1]), call);
    assertEquals(readReport(at("out")).kmers.retained, 30_000 * 170);
  }
});

Deno.test(
  "so does one whose solid k-mers take far more than usual",
  { ignore: lacksTime },
  async () => {
    using at = folder();
    // Nearly every k-mer has its minimizer twice, and so is stored by itself.
    const units = randomBases(20 * 90_000).match(/.{20}/g);
    const reads = [...units, ...units, ...units].map((unit) => ({
      name: "r",
      bases: unit.repeat(5),
    }));
    const call = [
      "correct",
      "--single",
      at.write("in.fa", fasta(reads)),
      "-k",
      "63",
      "-o",
      at("out"),
    ];
    const { stderr } = await cli([...call, "--memory", "120M"]);
    await assertWithin(Number(/--memory (\d+)M/.exec(stderr)[1]), call);
  },
);

Deno.test(
  "shallow data is normalized in less memory than its index takes",
  { ignore: lacksTime },
  async () => {
    using at = folder();
    const [first, second] = simulatePair(at, 40_000_000, 100_000);
    const call = ["normalize", "-1", first, "-2", second];
    await cliOk(["count", first, second, "-k", "22", "-o", at("index")]);
    await cliOk([...call, "-o", at("roomy"), "--index", at("index")]);
    const { kmers } = readReport(at("roomy"));
    assert(2.8 * kmers.distinct > (120 - 88) * 2 ** 20, "the index would fit");
    for (const flags of [[], ["--index", at("index")]]) {
      await assertWithin(120, [...call, "-o", at("out"), ...flags]);
      assertSameReads(at("roomy"), at("out"), ["sim_1.fq", "sim_2.fq"]);
      assertEquals(readReport(at("out")).kmers, kmers);
    }
  },
);

Deno.test("64 descriptors are enough for many inputs and threads", async () => {
  using at = folder();
  const text = readText(PAIR[0]);
  for (let number = 0; number < 200; number++) at.write(`in/${number}.fq`, text);
  const { code, stderr } = await shell(
    "ulimit -n 64; thresh normalize in/*.fq -o out --threads 200 --order quality && thresh verify in/*.fq --kept out --threads 200",
    at(),
  );
  assertEquals(code, 0, stderr);
});

Deno.test("offsets past 4 GiB are real", () => {
  using at = folder();
  const far = 2 ** 32 + 12345;
  using file = Deno.openSync(at("sparse"), { write: true, create: true });
  file.seekSync(far, Deno.SeekMode.Start);
  file.writeSync(Uint8Array.of(7));
  using reader = new ExtentReader();
  const byte = new Uint8Array(1);
  reader.read(at("sparse"), far, byte);
  assertEquals(byte[0], 7);
});

Deno.test("a set of slots tells those past 2^36 from the rest", () => {
  // As a Proxy, it needs no memory.
  const set = new Proxy({}, { get: (bytes, at) => bytes[at] ?? 0 });
  const slots = [5, 2 ** 32 + 6, 2 ** 36 + 7, 2 ** 40 + 1];
  for (const slot of slots) set[Math.floor(slot / 32)] |= 1 << slot % 32;
  const asked = [0, 2 ** 32, 2 ** 36, 2 ** 40].flatMap((base) =>
    [1, 5, 6, 7].map((low) => base + low)
  );
  assertEquals(asked.filter((slot) => hasBit(set, slot)), slots);
});

Deno.test("windows reach every element of an array beyond 2^32", () => {
  const array = new Uint8Array(new SharedArrayBuffer(2 ** 32 + 100));
  const indexes = [0, 2 ** 30, 2 ** 31, 2 ** 32].flatMap((base) => [base, base + 99, base - 1])
    .filter((index) => index >= 0);
  indexes.forEach((index, at) => setValue(array, index, at + 1));
  const expected = indexes.map((_, at) => at + 1);
  assertEquals(indexes.map((index) => array[index]), expected);
  assertEquals(indexes.map((index) => valueAt(array, index)), expected);
  const last = 2 ** 31 - 1;
  assertEquals(windowAt(array, last)[inWindow(last) + 1], array[last + 1]);
});

Deno.test("scratch is given back bit by bit as it is used", async () => {
  using at = folder();
  const inputs = [{ mates: simulatePair(at, 100_000, 40_000) }];
  const peakWith = async (minSegmentedBytes) => {
    const tuning = { minSegmentedBytes, partitions: 64, leastPlaceBits: 16 };
    const call = { inputs, output: at("out"), force: true, threads: 1 };
    return (await normalizeAdapted(call, { tuning })).peak_scratch_bytes;
  };
  const share = await peakWith(1) / await peakWith(Infinity);
  assert(share < 0.8, `${share}`);
});

Deno.test("the counts of repeats equal a map's as their table grows", () => {
  using run = openRun({}, { inputBytes: 0 });
  using excess = new Excess(run.heap);
  const random = new Random(1);
  const model = new Map();
  for (let step = 0; step < 50_000; step++) {
    const slot = random.below(10_000) + 2 ** 32 * random.below(3);
    const amount = model.get(slot) && random.next() < 0.4 ? -1 : 1;
    model.set(slot, (model.get(slot) ?? 0) + amount);
    excess.add(slot, amount);
  }
  assertEquals([...model].filter(([slot, amount]) => excess.of(slot) !== amount), []);
  assertEquals(excess.of(10_001), 0);
});

Deno.test("threads' areas pass 4 GiB together, and one that is too large alone blames no --memory", () => {
  using run = openRun({ memory: "64G" }, { inputBytes: 0 });
  const areas = Array.from({ length: 5 }, () => run.heap.area(2 ** 31 - 2 ** 20, "an area"));
  assertEquals(new Set(areas.map(({ memory }) => memory)).size, 3);
  const { message } = assertThrows(() => run.heap.allocate(2 ** 32, "a batch"));
  assertMatch(message, /^Cannot hold a batch: .* a limit that more memory does not lift$/);
});

Deno.test("the default memory follows the lowest limit above the process's cgroup", () => {
  const limitWith = (files) => cgroupLimit((path) => files[path] ?? "");
  assertEquals(
    limitWith({
      "/proc/self/cgroup": "0::/slurm/job_7/task_0\n",
      "/sys/fs/cgroup/slurm/job_7/task_0/memory.max": "max\n",
      "/sys/fs/cgroup/slurm/job_7/memory.max": "500000000\n",
      "/sys/fs/cgroup/slurm/memory.max": "900000000\n",
    }),
    5e8,
  );
  assertEquals(
    limitWith({
      "/proc/self/cgroup": "5:cpu:/other\n4:memory:/docker/abc\n",
      "/sys/fs/cgroup/memory/memory.limit_in_bytes": "300000000\n",
    }),
    3e8,
  );
  assertEquals(
    limitWith({
      "/proc/self/cgroup": "0::/job\n",
      "/sys/fs/cgroup/job/memory.max": "500000000\n",
      "/sys/fs/cgroup/job/memory.high": "400000000\n",
    }),
    4e8,
  );
  for (const mount of ["cpu,memory", "memory"]) {
    assertEquals(
      limitWith({
        "/proc/self/cgroup": "5:pids:/\n4:cpu,memory:/job\n",
        [`/sys/fs/cgroup/${mount}/job/memory.limit_in_bytes`]: "200000000\n",
      }),
      2e8,
    );
  }
  assertEquals(
    limitWith({
      "/proc/self/cgroup": "4:memory,cpuacct:/docker/abc/job\n",
      "/proc/self/mountinfo": "30 25 0:26 / /cg/pids rw shared:9 - cgroup cgroup rw,pids\n" +
        "31 25 0:27 /docker/abc /cg/both rw,nosuid shared:10 - cgroup cgroup rw,cpuacct,memory\n",
      "/cg/pids/memory.limit_in_bytes": "5\n",
      "/cg/both/job/memory.limit_in_bytes": "100000000\n",
    }),
    1e8,
  );
  assertEquals(limitWith({}), Infinity);
});

Deno.test("the default threads follow the CPU affinity", { ignore: lacks("taskset") }, async () => {
  using at = folder();
  const [first, second] = simulatePair(at, 20_000, 25_000);
  const { stderr } = await shell(
    `taskset -c "$(taskset -cp $$ | grep -oE '[0-9]+$')" "$DENO" run -A "$CLI" count -k 21 ${first} ${second}`,
  );
  assertMatch(stderr, /on 1 thread,/);
});
