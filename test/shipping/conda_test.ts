// Builds the conda package, and uses it as a container would.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { basename, join } from "@std/path";
import { VERSION } from "../../lib/version.ts";
import { normalize } from "../../mod.ts";
import { folder, lacks, list, PAIR, readText, ROOT, run, succeed, waitingRun } from "../helpers.ts";

const RECIPE = join(ROOT, ".ci/conda/recipe.yaml");
/** A user that no passwd file has, with no network. Anyone but root is that only within a namespace. */
const STRANGER = Deno.uid() === 0
  ? ["unshare", "--net", "setpriv", "--reuid=54321", "--regid=54321", "--clear-groups"]
  : ["unshare", "--net", "--map-user=54321", "--map-group=54321"];
const canIsolate = !lacks("unshare", "setpriv") && (await run([...STRANGER, "true"])).code === 0;

Deno.test("the recipe has the version of thresh", () => {
  assertStringIncludes(readText(RECIPE), `version: "${VERSION}"`);
});

Deno.test(
  "the conda package builds, installs and runs",
  { ignore: lacks("micromamba") },
  async (test) => {
    using at = folder();
    const create = (name, ...words) =>
      succeed(["micromamba", "create", "-y", "--override-channels", "-p", at(name), ...words]);
    await create("tools", "-c", "conda-forge", "rattler-build=0.63.0");
    const build = [at("tools/bin/rattler-build"), "build", "-r", RECIPE, "-c", "conda-forge"];
    await succeed([...build, "--output-dir", at("channel")]);
    await create("an env", "-c", at("channel"), "-c", "conda-forge", "thresh", "deno=2.8.0");
    const thresh = at("an env/bin/thresh");

    assertStringIncludes(readText(at("an env/share/thresh/thresh.js")), "conda/crc32.ts");

    const mates = PAIR.map((path, mate) =>
      at.write(`reads_${mate + 1}.fq.gz`, Deno.readFileSync(path))
    );
    await normalize({ inputs: [{ mates }], output: at("expected"), method: "thin", correct: true });
    // Its Deno has another zlib, so only the text is the same.
    const assertAsExpected = (out) => {
      for (const name of mates.map((path) => basename(path))) {
        assert(readText(at(out, name)) === readText(at("expected", name)), name);
      }
    };
    for (const name of ["home", "work"]) Deno.mkdirSync(at(name));
    Deno.chmodSync(at(), 0o755);
    Deno.chmodSync(at("home"), 0o555);
    Deno.chmodSync(at("work"), 0o777);
    // Deno must not take these for its own.
    for (const name of ["deno.json", "package.json"]) at.write(`work/${name}`, "broken");

    await test.step({
      name: "with no network, no entry in passwd, and a home that is empty and read-only, or none",
      ignore: !canIsolate,
      async fn() {
        const files = ["-1", mates[0], "-2", mates[1], "-o", "out", "--force"];
        const job = ["normalize", ...files, "--method", "thin", "--correct", "--quiet"];
        for (const home of [[`HOME=${at("home")}`], []]) {
          const { stderr } = await succeed([...STRANGER, "env", "-i", ...home, thresh, ...job], {
            cwd: at("work"),
          });
          assertEquals([stderr, list(at("home"))], ["", []]);
          assertAsExpected("work/out");
        }
      },
    });
    await test.step("with workers and every decoder", async () => {
      const { stderr } = await succeed(["bash", join(ROOT, ".ci/smoke"), thresh]);
      assert(Number(/peak memory ([\d.]+) MiB/.exec(stderr)[1]) > 50);
    });
    await test.step("signals reach it", async () => {
      const { child, end } = await waitingRun(at, [thresh]);
      child.kill("SIGTERM");
      assertEquals([(await end()).code, list(at("scratch")), list(at("out"))], [143, [], []]);
    });
    await test.step({
      name: "with its workflow",
      ignore: lacks("snakemake"),
      async fn() {
        at.write("samples.tsv", `reads\tmates\n${mates.join("\t")}\n`);
        const workflow = at("an env/share/thresh/workflow/Snakefile");
        const config = ["groups=1", "method=--method thin --correct"];
        const env = { PATH: `${at("an env/bin")}:${Deno.env.get("PATH")}` };
        await succeed(["snakemake", "-s", workflow, "--cores", "2", "--config", ...config], {
          cwd: at(),
          env,
        });
        assertAsExpected("normalized");
      },
    });
  },
);
