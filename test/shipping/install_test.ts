// The main job, workers and kernels included, in each way that thresh reaches its users.
import { assert, assertEquals, assertStringIncludes } from "@std/assert";
import { dirname, join, toFileUrl } from "@std/path";
import { folder, lacks, readText, ROOT, simulatePair, succeed } from "../helpers.ts";

const DENO = Deno.execPath();
const deno = (args, options) => succeed([DENO, ...args], { cwd: ROOT, ...options });
const smoke = (command, options) => succeed(["bash", join(ROOT, ".ci/smoke"), ...command], options);
const env = { PATH: `${dirname(DENO)}:${Deno.env.get("PATH")}`, NO_COLOR: "1" };

/** Calls the module with nothing but read and write permissions for one folder. */
async function assertModuleWorks(at, specifier, flags) {
  const mates = simulatePair(at, 20_000, 25_000);
  const script = at.write(
    "main.ts",
    `
    import { normalize, verify } from ${JSON.stringify(specifier)};
    const shared = { inputs: [{ mates: ${
      JSON.stringify(mates)
    } }], scratch: "scratch", threads: 2 };
    const { threads } = await normalize({ ...shared, output: "out", compress: "gzip" });
    console.log(threads, (await verify({ ...shared, kept: "out" })).ok);`,
  );
  const { stdout } = await deno(["run", "--no-prompt", `--allow-write=${at()}`, ...flags, script], {
    cwd: at(),
    env,
  });
  assertEquals(stdout, "2 true\n");
}

Deno.test("the module needs only read and write permissions", async () => {
  using at = folder();
  await assertModuleWorks(at, toFileUrl(join(ROOT, "mod.ts")).href, [
    `--allow-read=${at()},${ROOT}`,
  ]);
});

Deno.test("imported by URL, as JSR delivers it", async () => {
  using at = folder();
  await using server = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, (request) => {
    const source = Deno.readTextFileSync(join(ROOT, new URL(request.url).pathname));
    return new Response(source, { headers: { "content-type": "application/typescript" } });
  });
  const host = `127.0.0.1:${server.addr.port}`;
  await assertModuleWorks(at, `http://${host}/mod.ts`, [
    `--allow-read=${at()}`,
    `--allow-import=${host}`,
    `--reload=http://${host}`,
  ]);
});

Deno.test("installed from a package", { ignore: lacks("npm") }, async () => {
  using at = folder();
  await deno(["pack", "--allow-dirty", "--output", at("thresh.tgz")]);
  at.write("package.json", "{}");
  await succeed(["npm", "install", "--no-audit", "./thresh.tgz"], { cwd: at() });
  await assertModuleWorks(at, "@thresh/thresh", [`--allow-read=${at()}`]);
  await smoke([
    DENO,
    "run",
    "-A",
    "--config",
    at.write("deno.json", "{}"),
    at("node_modules/@thresh/thresh/cli.js"),
  ]);
});

Deno.test("installed from a clone", { ignore: lacks("git") }, async () => {
  using at = folder();
  await succeed(["git", "clone", "--quiet", toFileUrl(ROOT).href, at("clone")]);
  await deno([
    "install",
    "-g",
    "-A",
    "--name",
    "thresh",
    "--root",
    at("home"),
    "cli.ts",
  ], { cwd: at("clone") });
  await smoke([at("home/bin/thresh")], { env });
});

Deno.test("bundled into one file", async () => {
  using at = folder();
  await deno(["bundle", "--output", at("thresh.js"), "cli.ts"]);
  await smoke([DENO, "run", "-A", "--no-npm", at("thresh.js")]);
});

Deno.test("the executable embeds the worker, the kernels, the decoders and the charts", async () => {
  using at = folder();
  // Deno itself stands in for the runtime that would be downloaded. The result does not run.
  const { stdout, stderr } = await deno(["task", "compile", Deno.build.target], {
    env: { ...env, DENORT_BIN: DENO, DIST: at() },
  });
  const listing = stdout + stderr;
  const executable = readText(at(`thresh-${Deno.build.target}`));
  for (
    const name of [
      "worker.ts",
      "compiled.ts",
      "xz.ts",
      "uplot.ts",
      "xz-decompress.js",
      "bit_iterator.js",
    ]
  ) {
    assert(executable.includes(name), name);
  }
  assert(executable.includes(/"(.{200})/.exec(readText(join(ROOT, "lib/kmer/compiled.ts")))[1]));
  assertStringIncludes(executable, '"code_cache_key":null');
  assertStringIncludes(listing, "Embedded Files");
  assert(!listing.includes("assemblyscript"), "build tools are embedded");
});

Deno.test("the public API is documented and can be published", async () => {
  await deno(["doc", "--lint", "mod.ts"]);
  assertStringIncludes(
    (await deno(["publish", "--dry-run", "--allow-dirty"])).stderr,
    "lib/kmer/compiled.ts",
  );
});
