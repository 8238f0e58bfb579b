// What shells and schedulers do to a run.
import { assert, assertEquals, assertMatch, assertStringIncludes, assertThrows } from "@std/assert";
import { constants } from "node:os";
import { setTimeout } from "node:timers/promises";
import { requireDeno } from "../../lib/runtime/deno_version.ts";
import { peakBytesFrom } from "../../lib/runtime/machine.ts";
import {
  cli,
  folder,
  list,
  PAIR,
  readText,
  shell,
  simulatePair,
  THRESH,
  waitingRun,
} from "../helpers.ts";

const ON_LINUX = { ignore: Deno.build.os !== "linux" };

Deno.test("each signal that ends a run leaves nothing behind", ON_LINUX, async () => {
  await Promise.all(
    [
      "SIGHUP",
      "SIGQUIT",
      "SIGXCPU",
      "SIGUSR2",
      "SIGALRM",
      "SIGVTALRM",
      "SIGPROF",
      "SIGPWR",
      "SIGABRT",
    ].map(async (signal) => {
      using at = folder();
      const { child, end } = await waitingRun(at);
      child.kill(signal);
      const { code, log } = await end();
      assertStringIncludes(log, `stopped by ${signal}`);
      assertEquals([code, list(at("scratch")), list(at("out"))], [
        128 + constants.signals[signal],
        [],
        [],
      ]);
    }),
  );
});

Deno.test("under nohup a run survives a hang-up, and SIGUSR1 opens no port", ON_LINUX, async () => {
  using at = folder();
  const { child, end } = await waitingRun(at, ["nohup", ...THRESH]);
  const sockets = () =>
    list(`/proc/${child.pid}/fd`).filter((fd) =>
      Deno.readLinkSync(`/proc/${child.pid}/fd/${fd}`).startsWith("socket:")
    );
  const before = sockets();
  child.kill("SIGHUP");
  child.kill("SIGUSR1");
  await setTimeout(300);
  assertEquals(sockets(), before);
  const { code, log } = await end(readText(PAIR[0]));
  assertEquals([code, log.includes("Debugger")], [0, false], log);
  assert(list(at("out")).includes("reads_1.fq"));
});

Deno.test(
  "ulimit -d gives one line when it is too low, and fewer threads when it is tight",
  ON_LINUX,
  async () => {
    using at = folder();
    simulatePair(at, 20_000, 60_000);
    const under = (gibibytes) =>
      shell(
        `ulimit -d ${gibibytes * 2 ** 20}; thresh count sim_?.fq -k 21 --threads 4 --quiet`,
        at(),
      );
    const low = await under(2);
    assertMatch(low.stderr, /^thresh: Cannot reserve 4 GiB .*ulimit -d.*\n$/);
    assertEquals([low.code, (await under(5)).code], [1, 0]);
  },
);

Deno.test("a missing TMPDIR is named", async () => {
  using at = folder();
  const { code, stderr } = await cli(["count", PAIR[0], "-k", "21", "--quiet"], {
    env: { TMPDIR: at("absent") },
  });
  assertEquals([code, stderr], [
    1,
    `thresh: Cannot write ${at("absent")} (from $TMPDIR): No such file or directory\n`,
  ]);
});

Deno.test("an older Deno is refused with the version that is needed", () => {
  for (const version of ["1.46.3", "2.7.14"]) {
    assertThrows(() => requireDeno(version), Error, "needs 2.8 or later");
  }
  for (const version of ["2.8.0", "2.10.1", "3.0.0-rc.1"]) requireDeno(version);
});

Deno.test("the peak memory is in bytes, whichever unit the system has", () => {
  const peaks = [[200_000, "linux"], [204_800_000, "darwin"], [200_000, "darwin"]];
  for (const [maxRss, os] of peaks) assertEquals(peakBytesFrom(maxRss, 150e6, os), 204_800_000);
});
