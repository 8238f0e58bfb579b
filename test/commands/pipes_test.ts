import { assert, assertEquals } from "@std/assert";
import { join } from "@std/path";
import { Terminal } from "../../lib/commands/terminal.ts";
import { METHODS } from "../../lib/normalize/catalog.ts";
import { normalize } from "../../mod.ts";
import {
  bytes,
  cliOk,
  folder,
  lacks,
  list,
  PAIR,
  readText,
  shell,
  simulatePair,
  TESTDATA,
  THRESH,
} from "../helpers.ts";

async function shellOk(script, at) {
  const { code, stderr, stdout } = await shell(script, at());
  assertEquals(code, 0, stderr);
  return { stdout, stderr };
}

for (const method of [...Object.keys(METHODS), "diginorm --sketch 8M"]) {
  Deno.test(`${method}: pipes give what files give`, async () => {
    using at = folder();
    const flags = `--method ${method} --compress none --scratch scratch`;
    await shellOk(
      `thresh normalize -1 '${PAIR[0]}' -2 '${PAIR[1]}' '${
        join(TESTDATA, "small.fq")
      }' -o files ${flags} &&
       thresh normalize -1 <(gzip -dc '${PAIR[0]}') -2 <(cat '${PAIR[1]}') - -o pipes ${flags} < '${
        join(TESTDATA, "small.fq.xz")
      }'`,
      at,
    );
    for (
      const [piped, named] of [["reads_1", "reads_1"], ["reads_2", "reads_2"], ["reads_3", "small"]]
    ) {
      assertEquals(readText(at(`pipes/${piped}.fq`)), readText(at(`files/${named}.fq`)));
    }
    assertEquals(list(at("scratch")), []);
  });
}

Deno.test(
  "two FIFOs fed by one writer do not stall",
  { ignore: lacks("awk", "timeout") },
  async () => {
    using at = folder();
    simulatePair(at, 5000, 20_000);
    const writer = `awk '{ getline mate < "sim_2.fq"; print mate > "b"; print > "a" }' sim_1.fq`;
    for (
      const command of [
        "normalize -o -",
        "normalize -o - --method diginorm --sketch 8M",
        "count -k 21",
      ]
    ) {
      const piped = await shellOk(
        `rm -f a b; mkfifo a b; ${writer} & timeout 60 "$DENO" run -A "$CLI" ${command} -1 a -2 b`,
        at,
      );
      assert(
        piped.stdout === (await shellOk(`thresh ${command} -1 sim_1.fq -2 sim_2.fq`, at)).stdout,
        command,
      );
    }
  },
);

Deno.test("a sketch writes while its pipe is still open", async () => {
  using at = folder();
  const [path] = simulatePair(at, 1_000_000, 8000);
  const args = ["normalize", "-o", "-", "--method", "diginorm", "--sketch", "16M", "--quiet"];
  const child = new Deno.Command(THRESH[0], {
    args: [...THRESH.slice(1), ...args, "-"],
    stdin: "piped",
    stdout: "piped",
  }).spawn();
  const writer = child.stdin.getWriter();
  const written = writer.write(bytes(readText(path)));
  let output = "";
  for await (const text of child.stdout.pipeThrough(new TextDecoderStream())) {
    // The input is closed only once output has come.
    if (!output) written.then(() => writer.close());
    output += text;
  }
  assertEquals((await child.status).code, 0);
  assert(output === (await cliOk([...args, path])).stdout);
});

Deno.test("a closed pipe ends the run quietly", async () => {
  using at = folder();
  for (const command of ["normalize -o - --quota 99", "count -k 31 --dump -"]) {
    const { stdout, stderr } = await shellOk(
      `thresh ${command} -1 '${PAIR[0]}' -2 '${PAIR[1]}' --scratch scratch --quiet | head -c 10`,
      at,
    );
    assertEquals([stdout.length, stderr, list(at("scratch"))], [10, "", []]);
  }
});

Deno.test("a slow pipe shows progress while it is copied, and so does one that stalls", {
  ignore: Deno.stderr.isTerminal(),
}, async () => {
  using at = folder();
  const text = Deno.readFileSync(PAIR[0]);
  const pieces = [0, 1, 2, 3].map((part) =>
    text.subarray(part * text.length / 4, (part + 1) * text.length / 4)
  );
  const phases = [];
  const onProgress = ({ phase }) => phases.push(phase);
  await normalize({ inputs: [ReadableStream.from(pieces)], output: at("out"), onProgress });
  assert(phases.filter((phase) => phase === "spool").length > pieces.length);

  // The timer is fired by hand: a log gets a line only every half minute.
  const { setTimeout } = globalThis;
  const [lines, timers] = [[], []];
  const terminal = Object.assign(new Terminal(), { alert: (line) => lines.push(line) });
  globalThis.setTimeout = (action) => timers.push(action) && setTimeout(() => {});
  try {
    terminal.showProgress({ phase: "spool", fraction: null });
    for (const _ of [1, 2]) timers.pop()();
  } finally {
    globalThis.setTimeout = setTimeout;
  }
  assertEquals(lines.map((line) => /spool: .* so far/.test(line)), [false, true, true]);
});
