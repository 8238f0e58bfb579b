import { Buffer } from "node:buffer";
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { join } from "@std/path";
import { countStage, joinStage } from "../../lib/api/stages/counting.ts";
import { packStage, scatterStage } from "../../lib/api/stages/scattering.ts";
import { selectStage } from "../../lib/api/stages/selecting.ts";
import { reportStage, writeStage } from "../../lib/api/stages/writing.ts";
import { normalize } from "../../mod.ts";
import {
  assertFails,
  assertSameReads,
  fasta,
  fastq,
  folder,
  lacks,
  list,
  PAIR,
  parseFastq,
  readText,
  ROOT,
  run,
  TESTDATA,
  THRESH,
} from "../helpers.ts";
import { longReads, member, nanopore, shortReads } from "../long_sets.ts";

const SMALL = join(TESTDATA, "small.fq");
const TAGS = fasta(
  parseFastq(readText(PAIR[0])).map(({ name, bases }) => ({ name, bases: bases.slice(0, 8) })),
);

Deno.test("the workflow equals a single run, and a killed job is redone alone", {
  ignore: lacks("snakemake"),
}, async () => {
  using at = folder();
  at.write("odd name's.fq", readText(SMALL));
  const carry = ["i1.fa", "-umi.fa"].map((name) => at.write(name, TAGS));
  at.write(
    "samples.tsv",
    `\xef\xbb\xbfreads\tmates\tCarry\r\n${
      PAIR.join("\t")
    }\t./i1.fa, -umi.fa\r\nodd name's.fq\r\n\r\n`,
  );
  // Logs each job, and is killed the first time that it is asked to count group 2.
  const wrapper = at.write(
    "wrapper",
    `echo "$1 $2 $(grep -o '[0-9]/3' <<< "$*")" >> jobs
    if [[ "$*" == *2/3* && ! -e killed ]]; then touch killed; kill -KILL $$; fi
    exec ${THRESH.map((word) => `'${word}'`).join(" ")} "$@"`,
  );
  const config = [
    `thresh=bash ${wrapper}`,
    "groups=3",
    "name=s1",
    "output=./normalized/",
    "method=--method winnow --base 3 --correct --min-contig 500",
  ];
  const snakemake = () =>
    run([
      "snakemake",
      "-s",
      join(ROOT, "workflow/Snakefile"),
      "--cores",
      "2",
      "--keep-going",
      "--config",
      ...config,
    ], { cwd: at() });

  at.write("normalized/notes.txt", "mine");
  const interrupted = await snakemake();
  assertEquals(interrupted.code, 1);
  assertEquals(readText(at("jobs")).match(/stage pack/g)?.length, 2, interrupted.stderr);
  Deno.removeSync(at("jobs"));
  const resumed = await snakemake();
  assertEquals(resumed.code, 0, resumed.stderr);
  assertEquals(readText(at("jobs")).match(/(?<=stage ).*\S/g).sort(), [
    "count 2/3",
    "join",
    "report",
    "select",
    "write",
    "write",
  ]);
  assertEquals(list(at("thresh-work")), ["reads.idx"]);
  assertEquals(readText(at("normalized/notes.txt")), "mine");

  await normalize({
    inputs: [{ mates: PAIR }, at("odd name's.fq")],
    output: at("single"),
    carry,
    method: "winnow",
    base: 3,
    correct: true,
    minContig: 500,
  });
  assertSameReads(at("normalized"), at("single"), [
    "reads_1.fq.gz",
    "reads_2.fq.gz",
    "odd name's.fq",
    "i1.fa",
    "-umi.fa",
  ]);
  const { name, fragments } = JSON.parse(readText(at("normalized/s1.report.json")));
  assertEquals([name, fragments.in_small_islands > 0], ["s1", true]);
  // Snakemake 9 warns of such paths.
  assertEquals(
    (interrupted.stderr + resumed.stderr).match(/^ *(in|out)put:.* \.\/.*|.*\/\/.*/gm),
    null,
  );
});

Deno.test("a sample sheet is read as people save it, and no column is lost", {
  ignore: lacks("snakemake"),
}, async () => {
  using at = folder();
  const plan = (sheet) => {
    at.write("samples.tsv", sheet);
    return run([
      "snakemake",
      "-s",
      join(ROOT, "workflow/Snakefile"),
      "--dry-run",
      "--printshellcmds",
    ], { cwd: at() });
  };
  const row = PAIR.join("\t");
  for (
    const sheet of [
      `\n Reads \tMATES\t\r\t\t\r${row}\t\r`,
      Buffer.from(`\ufeffreads\tMates\r\n${row}\r\n`, "utf16le"),
    ]
  ) {
    assertStringIncludes((await plan(sheet)).stdout, `-1 ${PAIR[0]} -2 ${PAIR[1]}`);
  }
  for (
    const [sheet, reason] of [[`reads\tmate\n${row}\n`, "heading 'mate'"], [
      `reads\n${row}\n`,
      "without a heading",
    ]]
  ) {
    const { code, stdout, stderr } = await plan(sheet);
    assertStringIncludes(stdout + stderr, reason);
    assertEquals(code, 1);
  }
});

Deno.test("stages refuse pieces that do not belong together", async () => {
  using at = folder();
  await scatterStage({ inputs: [SMALL], k: 21, partitions: 8, output: at("a") });
  await scatterStage({ inputs: PAIR, k: 21, partitions: 8, output: at("b") });
  await scatterStage({ inputs: PAIR, k: 22, partitions: 8, output: at("c") });
  const piece = async (name, group, ...inputs) => {
    await countStage({ inputs: inputs.map((input) => at(input)), group, output: at(name) });
    return at(name);
  };
  const [first, second, foreign] = [
    await piece("1", "1/2", "a", "b"),
    await piece("2", "2/2", "b", "a"),
    await piece("3", "2/2", "a"),
  ];
  const joined = (...inputs) => joinStage({ inputs, output: at("index") });
  const useIndex = (index) => normalize({ inputs: [SMALL, ...PAIR], output: at("out"), index });
  await assertFails(() => piece("4", "1/2", "a", "c"), "input", "differ");
  await assertFails(() => joined(first), "index", "a group is missing");
  await assertFails(() => joined(first, first), "index", "same partitions");
  await assertFails(() => joined(first, foreign), "index", "same scattered reads");
  await assertFails(() => useIndex(first), "index", "stage join");
  await joined(second, first);
  assert((await useIndex(at("index"))).quotas_met);
  Deno.truncateSync(at("a/thread-0.bin"), 10);
  assertStringIncludes(
    (await assertFails(() => piece("5", "1/2", "a"), "input")).message,
    "thread-0.bin",
  );
  // An earlier layout had the same version number, and its fields at the top.
  const { version, content } = JSON.parse(Deno.readTextFileSync(at("b/scatter.json")));
  at.write("b/scatter.json", JSON.stringify({ version, ...content }));
  await assertFails(() => piece("6", "1/2", "b"), "input", "of this version");
});

/** Up to the selection. Returns the later steps. */
async function selectInStages(at, inputs, options) {
  const folders = inputs.map((_, number) => at(`packed${number}`));
  const pieces = [at("piece1"), at("piece2")];
  for (const [number, input] of inputs.entries()) {
    const carry = input.mates && options.carry;
    await packStage({ ...options, carry, inputs: [input], partitions: 8, output: folders[number] });
  }
  for (const [group, output] of pieces.entries()) {
    await countStage({ inputs: folders, group: `${group + 1}/2`, output });
  }
  const select = (inputs, output = at("selection")) => selectStage({ inputs, output });
  await select([...folders, ...pieces]);
  const common = { output: at("out"), force: true };
  return {
    folders,
    pieces,
    select,
    write: (input) =>
      writeStage({ ...common, inputs: [at("selection")], input, receipt: at(`receipt${input}`) }),
    report: (...numbers) =>
      reportStage({
        ...common,
        inputs: [at("selection"), ...numbers.map((input) => at(`receipt${input}`))],
      }),
  };
}

for (
  const options of [
    {},
    { method: "winnow", target: "45%" },
    { method: "bbnorm", depth: 5, compress: "none" },
    { method: "rock", depth: 5, minQuality: 10 },
    { method: "diginorm", threePass: true },
    { method: "trinity", depth: 8 },
    { method: "neatfreq", depth: 8 },
    { method: "winnow", correct: true },
    { method: "thin", depth: 8, correct: true },
    { method: "diginorm", threePass: true, correct: true, errorRatio: 5 },
    { method: "thin", depth: 8, correct: true, withLong: "and short" },
    { method: "thin", depth: 8, withLong: "alone" },
  ]
) {
  Deno.test(`the stages give a single run's files and figures: ${JSON.stringify(options)}`, async () => {
    using at = folder();
    at.write("more/reads_1.fq.gz", Deno.readFileSync(PAIR[1]));
    at.write("more/empty.fq", "");
    const inputs = [SMALL, { mates: PAIR }, { single: at("more") }];
    // The folder's reads have the same names, which a single run could not tell apart.
    const carry = options.threePass && !options.correct ? at.write("tags.fq", TAGS) : undefined;
    if (carry) inputs.pop();
    const { withLong, ...rule } = options;
    if (withLong) {
      const genome = [member("genome", 4000, 15, 1)];
      const long = [1, 2].map((seed) => fastq(longReads(genome, nanopore, seed)));
      inputs[0] = at.write("first.fq", long[0]);
      inputs[2] = at.write(
        "last.fq",
        withLong === "alone" ? long[1] : fastq(shortReads(genome, 3)) + long[1],
      );
      if (withLong === "alone") inputs[1] = at("more/empty.fq");
    }
    const call = { ...rule, carry, dropped: at("out/dropped") };
    const resultOf = () => {
      const {
        seconds: _s,
        threads: _t,
        peak_memory_bytes: _m,
        peak_scratch_bytes: _d,
        index_bytes: _i,
        ...report
      } = JSON.parse(readText(at("out/report.json")));
      const paths = [at("out"), at("out/dropped")].flatMap((folder) =>
        list(folder).filter((name) => name.includes(".fq")).map((name) => join(folder, name))
      );
      const charts = /"title":"Edits by place".*/.exec(readText(at("out/report.html")))?.[0];
      return {
        report,
        charts,
        files: paths.map((path) => [path, Deno.readFileSync(path).toBase64()]),
      };
    };
    await normalize({ ...call, inputs, output: at("out") });
    const single = resultOf();
    Deno.removeSync(at("out"), { recursive: true });
    const { write, report } = await selectInStages(at, inputs, call);
    const numbers = [3, 1, 2].slice(-inputs.length);
    for (const input of numbers) await write(input);
    await report(...numbers.toReversed());
    assertEquals(resultOf(), single);
  });
}

Deno.test("the later stages refuse what is missing, changed or from another run", async () => {
  using at = folder();
  const inputs = [at.write("a.fq", readText(SMALL)), { mates: PAIR }];
  const { folders, pieces, select, write, report } = await selectInStages(at, inputs, {});
  await assertFails(() => select([folders[0], ...pieces], at("x")), "index", "these folders");
  await assertFails(
    () => select([...folders.toReversed(), ...pieces], at("x")),
    "input",
    "in this order",
  );
  await packStage({ inputs: [SMALL], base: 3, partitions: 8, output: at("other") });
  await assertFails(
    () => select([...folders, at("other"), ...pieces], at("x")),
    "input",
    "flags differ",
  );

  await write(2);
  await assertFails(() => report(2), "usage", "input 1");
  at.write("a.fq", readText(SMALL).replace("A", "C"));
  await assertFails(() => write(1), "input", "changed");
  const saved = Deno.readFileSync(at("selection"));
  at.write("selection", saved.with(-1, 1));
  await assertFails(() => write(2), "input", "damaged");
  Deno.removeSync(at("selection"));
  await select([...folders, ...pieces]);
  await assertFails(() => report(2), "input", "not written from");
  assertEquals(list(at("out")), ["reads_1.fq.gz", "reads_2.fq.gz"]);
});

Deno.test("damaged edits and damaged k-mers are refused", async () => {
  using at = folder();
  const { folders, pieces, select, write } = await selectInStages(at, [{ mates: PAIR }], {
    correct: true,
  });
  const damage = (path, place) => {
    const data = Deno.readFileSync(path);
    Deno.writeFileSync(path, data.with(place, data.at(place) ^ 1));
  };
  damage(at("selection"), -1);
  await assertFails(() => write(1), "input", "selection", "damaged");
  const [head] = readText(`${pieces[0]}.numbered`).split("\n", 1);
  const [{ offset, kmers, overflows }] = JSON.parse(head).content.parts;
  damage(`${pieces[0]}.numbered`, head.length + 1 + offset + kmers + 8 * overflows);
  await assertFails(() => select([...folders, ...pieces], at("x")), "index", "numbered", "damaged");
  assertEquals(list(at("out")), []);
});

Deno.test("zeros in what one stage leaves for the next give one line that names the file", async () => {
  using at = folder();
  const { folders, pieces, select } = await selectInStages(at, [{ mates: PAIR }], {});
  const count = () => countStage({ inputs: folders, output: at("x") });
  for (
    const [path, stage] of [
      [join(folders[0], "reads-0.bin"), () => select([...folders, ...pieces], at("x"))],
      [join(folders[0], "thread-0.bin"), count],
      [`${pieces[0]}.numbered`, () => select([...folders, ...pieces], at("x"))],
    ]
  ) {
    const whole = Deno.readFileSync(path);
    for (const share of [0.5, 0.9]) {
      const from = Math.floor(share * whole.length);
      Deno.writeFileSync(path, whole.slice().fill(0, from, from + 4096));
      await assertFails(stage, "input", `${path}: it is damaged`);
    }
    Deno.writeFileSync(path, whole);
  }
});

Deno.test("the workflow takes settings as they were typed, or refuses them by name", {
  ignore: lacks("snakemake"),
}, async () => {
  using at = folder();
  at.write("samples.tsv", `reads\tlayout\n${PAIR[0]}\tsingle\n`);
  const dryRun = (...words) =>
    run(["snakemake", "-s", join(ROOT, "workflow/Snakefile"), "-np", ...words], { cwd: at() });
  for (const name of ["007", "0", "1.10"]) {
    const { stdout } = await dryRun("--config", `name=${name}`, "output=2024");
    for (const words of [`2024/${name}.report.json`, `--name ${name} `, `--single ${PAIR[0]}`]) {
      assertStringIncludes(stdout, words);
    }
  }
  const { code, stdout, stderr } = await dryRun(
    "--configfile",
    at.write("own.yaml", "name: 007\n"),
  );
  assertEquals(code, 1);
  assertStringIncludes(stdout + stderr, "The setting 'name'");
});

Deno.test(
  "the profile for Snakemake 7 sends every job to sbatch",
  { ignore: lacks("snakemake") },
  async () => {
    using at = folder();
    at.write("samples.tsv", `reads\n${SMALL}\n`);
    Deno.chmodSync(
      at.write("bin/sbatch", '#!/bin/bash\necho "$2" >> jobs\nexec bash "${@: -1}"\n'),
      0o755,
    );
    const { code, stderr } = await run([
      ...[
        "snakemake",
        "-s",
        join(ROOT, "workflow/Snakefile"),
        "--profile",
        join(ROOT, "workflow/profiles/slurm-7"),
      ],
      ...["--config", `thresh=${THRESH.join(" ")}`, "groups=1", "name=007"],
    ], {
      cwd: at(),
      // With CI set, Snakemake looks for finished jobs every second, not every ten.
      env: { PATH: `${at("bin")}:${Deno.env.get("PATH")}`, CI: "true" },
    });
    assertEquals(code, 0, stderr);
    assertEquals(readText(at("jobs")).match(/--job-name=thresh-/g).length, 6);
    assert(list(at("normalized")).includes("007.report.json"));
  },
);
