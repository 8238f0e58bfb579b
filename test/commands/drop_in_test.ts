import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { khmerCommand } from "../../bench/measure.ts";
import { Random } from "../../bench/simulate.ts";
import { bbnormCommand } from "../../lib/commands/drop_in/bbnorm/command.ts";
import { normalizeByMedianCommand } from "../../lib/commands/drop_in/khmer/command.ts";
import { ornaCommand } from "../../lib/commands/drop_in/orna.ts";
import { rockCommand } from "../../lib/commands/drop_in/rock.ts";
import { trinityCommand } from "../../lib/commands/drop_in/trinity.ts";
import { normalize } from "../../mod.ts";
import {
  cli,
  cliOk,
  fasta,
  fastq,
  folder,
  inProcess,
  list,
  PAIR,
  parseFastq,
  readText,
  succeed,
} from "../helpers.ts";
import { reverseComplement } from "../models/kmers.ts";
import { trinity } from "../models/methods.ts";

const [FIRSTS, SECONDS] = PAIR.map((path) => parseFastq(readText(path)));

async function engine(at, options) {
  const { files } = await normalize({
    inputs: [{ mates: PAIR }],
    output: at("engine"),
    force: true,
    ...options,
  });
  return files.map(({ output }) => readText(output));
}

const inFolder = (at, line, ...paths) => cliOk([...line.split(" "), ...paths], { cwd: at() });

Deno.test("orna counts (kmer+1)-mers and writes ORNA's names", async () => {
  using at = folder();
  await inFolder(at, "orna -input", PAIR[0]);
  const [single] = await engine(at, { inputs: [PAIR[0]], method: "orna", k: 22 });
  assertEquals(readText(at("Normalized.fa")), fasta(parseFastq(single)));
  for (const [flag, order] of [["-sorting", "quality"], ["-ksorting", "abundance"]]) {
    const { stderr } = await inFolder(
      at,
      `orna -output x -type fastq -kmer 30 -base 3 ${flag} 1 -binsize 9 -nb-cores 2`,
      "-pair1",
      PAIR[0],
      "-pair2",
      PAIR[1],
    );
    assertStringIncludes(stderr, "-binsize has no effect");
    assertEquals(
      [readText(at("x_1.fq")), readText(at("x_2.fq"))],
      await engine(at, { method: "orna", k: 31, base: 3, order }),
    );
  }
});

/** Interleaved reads with N, other letters, mates shorter than k and, if asked, orphans. */
function awkwardReads(hasOrphans) {
  const random = new Random(5);
  const spoil = ({ name, bases, qualities }, mate) => {
    const length = random.next() < 0.05 ? 12 : 100;
    const letters = bases.slice(0, length).replace(
      /./g,
      (base) => random.next() < 0.03 ? "NnRU"[random.below(4)] : base,
    );
    return {
      name: name.replace(/([0-4])\/\d/, `$1 ${mate + 1}:N:0`),
      bases: letters,
      qualities: qualities.slice(0, length),
    };
  };
  return fastq(
    FIRSTS.flatMap((first, pair) => [first, SECONDS[pair]].map(spoil)).filter(() =>
      !hasOrphans || random.next() < 0.9
    ),
  );
}

for (
  const flags of [
    "-C 1 mixed.fq",
    "-k 12 -C 5 mixed.fq pairs.fq",
    "-k 20 -C 3 -p pairs.fq -u mixed.fq -o all",
    "-k 17 -C 4 --force_single --gzip mixed.fq",
  ]
) {
  Deno.test(
    `normalize-by-median ${flags} writes what khmer writes`,
    { ignore: !khmerCommand() },
    async () => {
      using at = folder();
      for (const tool of ["khmer", "thresh"]) {
        at.write(`${tool}/mixed.fq`, awkwardReads(true));
        at.write(`${tool}/pairs.fq`, awkwardReads(false));
      }
      const args = `-M 2e8 -q -R report.csv ${flags}`.split(" ");
      await succeed([...khmerCommand(), ...args], { cwd: at("khmer") });
      await cliOk(["normalize-by-median", ...args], { cwd: at("thresh") });
      assertEquals(list(at("thresh")), list(at("khmer")));
      for (const name of list(at("khmer")).filter((name) => name !== "report.csv")) {
        assert(readText(at("thresh", name)) === readText(at("khmer", name)), name);
      }
      assert(readText(at("thresh/report.csv")).startsWith("total,kept,f_kept\n"));
    },
  );
}

Deno.test("normalize-by-median reads N as A, and -p refuses orphans", async () => {
  using at = folder();
  at.write("in/a.fa", ">a\nACGTAAACCGGT\n>b\nACGTNNNCCGGT\n");
  const { stderr } = await inFolder(at, "normalize-by-median -k 11 -C 1 -x 1e8 -R r.csv in/a.fa");
  assertStringIncludes(stderr, "-x has no effect");
  assertEquals([readText(at("a.fa.keep")), readText(at("r.csv"))], [
    ">a\nACGTAAACCGGT\n",
    "total,kept,f_kept\n2,1,0.5\n",
  ]);
  assertStringIncludes(
    (await cli(["normalize-by-median", "-p", "in/a.fa"], { cwd: at() })).stderr,
    '"a" has no mate',
  );
});

Deno.test("rock takes its files from lists", async () => {
  using at = folder();
  at.write("s.fastq", fastq(FIRSTS.slice(0, 200)));
  at.write("in.txt", `${PAIR.join(",")}\r\n\r\ns.fastq\r\n`);
  at.write("out.txt", "a.fq,b.fq\nc.fq\n");
  await inFolder(at, "rock -i in.txt -o out.txt -k 21 -C 12 -c 2 -q 15 -l 2 -n 1000 -f 0.1");
  const options = {
    inputs: [{ mates: PAIR }, at("s.fastq")],
    method: "rock",
    k: 21,
    depth: 12,
    minDepth: 2,
    minQuality: 15,
  };
  assertEquals(
    ["a.fq", "b.fq", "c.fq"].map((name) => readText(at(name))),
    await engine(at, options),
  );
  await inFolder(at, "rock s.fastq");
  assertEquals(
    [readText(at("s.rock.fq"))],
    await engine(at, { inputs: [at("s.fastq")], method: "rock" }),
  );
});

Deno.test("insilico-read-normalization writes Trinity's names and links", async () => {
  using at = folder();
  for (const [name, reads] of [["l", FIRSTS], ["r", SECONDS]]) {
    at.write(`${name}1.fq`, fastq(reads.slice(0, 700)));
    at.write(`${name}2.fq`, fastq(reads.slice(700)));
    at.write(`${name}.txt`, `${name}1.fq\n${name}2.fq\n`);
  }
  const command =
    "insilico-read-normalization --seqType fq --JM 1G --max_cov 10 --CPU 2 --PARALLEL_STATS --output t";
  const sides = () => ["left", "right"].map((side) => readText(at(`t/${side}.norm.fq`)));
  const asMethod = { method: "trinity", depth: 10 };
  for (
    const files of [
      "--left l1.fq,l2.fq --right r1.fq r2.fq",
      "--left_list l.txt --right_list r.txt",
    ]
  ) {
    await inFolder(at, `${command} --pairs_together ${files}`);
    assertEquals(
      Deno.readLinkSync(at("t/left.norm.fq")),
      "l1.fq_ext_all_reads.normalized_K25_maxC10_minC0_maxCV10000.fq",
    );
    assertEquals(sides(), await engine(at, asMethod));
  }
  await inFolder(
    at,
    `${command} --left l1.fq,l2.fq --right r1.fq,r2.fq --min_cov 50 --max_CV 0.3 --KMER_SIZE 21`,
  );
  assertEquals(
    sides(),
    await engine(at, {
      ...asMethod,
      inputs: PAIR.map((single) => ({ single })),
      k: 21,
      minDepth: 50,
      maxCv: 0.3,
    }),
  );
  assertEquals(readText(`${Deno.realPathSync(at("t/right.norm.fq"))}.ok`), "");
});

Deno.test("insilico-read-normalization has the script's ways with short mates, strands and rounding", async () => {
  using at = folder();
  const cut = ({ name, bases, qualities }) => ({
    name,
    bases: bases.slice(0, 20),
    qualities: qualities.slice(0, 20),
  });
  const pairs = FIRSTS.map((read, number) => [number % 2 ? cut(read) : read, SECONDS[number]]);
  pairs[9][1] = { ...pairs[9][1], bases: pairs[9][1].bases.replace(/(?<=^.{40})./, "N") };
  at.write("l.fq", fastq(pairs.map(([first]) => first)));
  at.write("r.fq", fastq(pairs.map(([, second]) => second)));
  const turned = pairs.map((
    [first, second],
  ) => [first, { ...second, bases: reverseComplement(second.bases) }]);
  const namesOf = (results) => results.filter(Array.isArray).map(([{ name }]) => name);
  for (
    const [flags, rule] of [
      ["", {}],
      [" --min_cov 14 --max_CV 0.15", { minDepth: 14, maxCv: 0.15 }],
      [" --SS_lib_type RF", { stranded: true }],
      [" --SS_lib_type FR --min_cov 2 --max_CV 0.5", { stranded: true, minDepth: 2, maxCv: 0.5 }],
    ]
  ) {
    const line = "--seqType fq --left @l.fq --right @r.fq --pairs_together --max_cov 8 --output @t";
    await inProcess(trinityCommand, line + flags, at);
    const options = { k: 25, depth: 8, seed: 1, minDepth: 0, maxCv: 10000, ...rule };
    const model = (asScript) =>
      namesOf(trinity(rule.stranded ? turned : pairs, { ...options, asScript }));
    assertEquals(
      parseFastq(readText(at("t/left.norm.fq"))).map(({ name }) => name),
      model(true),
      flags,
    );
    assert(model(true).length && model(true).join() !== model(false).join(), flags);
    assertStringIncludes(
      readText(at("r.fq")),
      fastq(parseFastq(readText(at("t/right.norm.fq"))).slice(0, 1)),
    );
  }
});

Deno.test("a flag that would change the result and is not supported is refused by name", async () => {
  for (
    const line of [
      "normalize-by-median --bzip",
      "rock -p",
      "rock -m 3",
      "insilico-read-normalization --max_pct_stdev 9",
      "orna -unheard-of 1",
    ]
  ) {
    const { code, stderr } = await cli(line.split(" "));
    assertEquals(code, 2, line);
    assertStringIncludes(stderr, line.split(" ")[1]);
  }
});

Deno.test("the originals' other spellings are accepted", async () => {
  using at = folder();
  at.write("in.fq", fastq(FIRSTS));
  const outputOf = async (line, name) => {
    await inFolder(at, line);
    const text = readText(at(name));
    Deno.removeSync(at(name));
    return text;
  };
  const script = "insilico-read-normalization --seqType fq --single in.fq";
  for (
    const [name, usual, ...others] of [
      [
        "Normalized.fq",
        "orna -input in.fq -type fastq",
        "orna -input in.fq -type fq -cs 1",
        "orna -input in.fq -type FASTQ",
      ],
      [
        "in.fq.keep",
        "normalize-by-median -k 20 -C 3 in.fq",
        "normalize-by-median --ks 20 --cut=3 --max-mem 1e9 in.fq",
        "normalize-by-median -qk20 -C3 in.fq",
      ],
      ["single.norm.fq", `${script} --max_cov 5`, `${script} --max_co 5 --NO_SEQTK`],
    ]
  ) {
    const expected = await outputOf(usual, name);
    for (const line of others) assert(await outputOf(line, name) === expected, line);
  }
  assertStringIncludes(
    (await cli(["normalize-by-median", "--max", "9", "in.fq"])).stderr,
    "--max-memory-usage or --max-tablesize",
  );
});

Deno.test("insilico-read-normalization counts a word with an N as seen once", async () => {
  using at = folder();
  const random = new Random(8);
  const reads = FIRSTS.map((read, number) => ({
    ...read,
    bases: read.bases.replace(/./g, (base) => random.next() < number % 5 * 0.02 ? "N" : base),
  }));
  at.write("in.fq", fastq(reads));
  for (const [minDepth, maxCv] of [[0, 10000], [2, 0.9]]) {
    await inFolder(
      at,
      `insilico-read-normalization --seqType fq --single in.fq --max_cov 3 --min_cov ${minDepth} --max_CV ${maxCv}`,
    );
    const keptBy = (options) =>
      fastq(
        trinity(reads.map((read) => [read]), {
          k: 25,
          depth: 3,
          seed: 1,
          minDepth,
          maxCv,
          ...options,
        }).filter(Array.isArray).flat(),
      );
    assert(readText(at("single.norm.fq")) === keptBy({ asScript: true }));
    assert(keptBy({}) !== keptBy({ asScript: true }));
  }
});

Deno.test("Trinity's long flags may have one dash", async () => {
  using at = folder();
  const call = (words, out) => inProcess(trinityCommand, `${words} -output @${out}`, at);
  await call(
    `--seqType fq --JM 1G --max_cov 9 --left ${PAIR[0]} --right ${PAIR[1]} --pairs_together`,
    "two",
  );
  await call(
    `-seqType fq -JM 1G -max_cov=9 -left ${PAIR[0]} -right ${PAIR[1]} -pairs_tog -CPU 1`,
    "one",
  );
  assertEquals(list(at("one")), list(at("two")));
  assertEquals(readText(at("one/right.norm.fq")), readText(at("two/right.norm.fq")));
});

Deno.test("hints, warnings and errors name only the flags of a drop-in's own program", async () => {
  using at = folder();
  at.write("r.fq", fastq(FIRSTS));
  at.write("outputs.txt", at("k.fq"));
  const trinity = "--seqType fq --single @r.fq --output @out --max_cov";
  const cases = [
    [bbnormCommand, "in=@r.fq target=900 min=0", "few reads pass target=900; lower it\n"],
    [bbnormCommand, "in=@r.fq min=900", "shallower than mindepth=900"],
    [bbnormCommand, "in=@r.fq -Xmx20m", "needs -Xmx1"],
    [bbnormCommand, "in=@r.fq k=99", "Cannot use k=99"],
    [bbnormCommand, "in=@r.fq qin=64", "too low for qin=64"],
    [bbnormCommand, "in=@r.fq out=@outputs.txt ow=f", "use overwrite=t"],
    [normalizeByMedianCommand, "@r.fq -o @k.fq -C 250", "few reads pass -C 250"],
    [normalizeByMedianCommand, "@r.fq -o @k.fq -C 0", "Cannot use -C 0"],
    [rockCommand, "@r.fq -o @outputs.txt -C 900 -c 800", "shallower than -c 800"],
    [ornaCommand, "-input @r.fq -output @k -base 1.001", "-base 1.001"],
    [ornaCommand, "-input @r.fq -output @k -kmer 70", "-kmer 70"],
    [trinityCommand, `${trinity} 900`, "few reads pass --max_cov 900"],
    [trinityCommand, `${trinity} 9 --JM 20M`, "needs --JM 1"],
  ];
  for (const [command, line, words] of cases) {
    const said = await inProcess(command, line, at).catch(({ message }) => message);
    assertStringIncludes(said, words);
    assertEquals(said.match(/--[a-z]+(-[a-z]+)*\b/g), null, said);
  }
});
