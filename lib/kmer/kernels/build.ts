// Compiles the AssemblyScript in this folder into ../compiled.ts. With --check, only compares.
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";
import { fromFileUrl } from "@std/path";
import { writeGenerated } from "../../generated.ts";
import { MEMORY_PAGES } from "../../runtime/memory/bank.ts";

const FLAGS = "-O3 --noAssert --runtime stub --use abort= --enable simd,threads " +
  `--importMemory --sharedMemory --noExportMemory --initialMemory ${MEMORY_PAGES} --maximumMemory ${MEMORY_PAGES}`;
const { SIMD128, Atomics, MultiMemory, BulkMemory, BulkMemoryOpt } = binaryen.Features;
const { SignExt, MutableGlobals, NontrappingFPToInt } = binaryen.Features;
const FEATURES = SIMD128 | Atomics | MultiMemory | BulkMemory | BulkMemoryOpt | SignExt |
  MutableGlobals | NontrappingFPToInt;
const INLINE_MAX_SIZE = 160;
const ONE_CALLER_MAX_SIZE = 2 ** 20;
/** For a profiler. */
const KEEPS_NAMES = Deno.args.includes("--names");

/** The least pages of each. */
const FAR_MEMORIES = { shard: MEMORY_PAGES, chunks: MEMORY_PAGES, counters: 1 };
/** The bodies of the functions in far.ts. */
const FAR_BODIES: Record<string, string> = {
  shardLoad32: "(i32.load $shard (local.get 0))",
  shardLoad64: "(i64.load $shard (local.get 0))",
  shardLoadRank: "(i32.load $shard offset=8 (local.get 0))",
  shardTouch: "(i64.load $shard offset=2 (local.get 0))",
  countersLoad128: "(v128.load $counters (local.get 0))",
  countersStore128: "(v128.store $counters (local.get 0) (local.get 1))",
  chunkStore32: "(i32.store $chunks (local.get 0) (local.get 1))",
  chunkCopy: "(memory.copy $chunks $chunks (local.get 0) (local.get 1) (local.get 2))",
  chunkStore64: "(i64.store $chunks (local.get 0) (local.get 1))",
  chunkStore128: "(v128.store $chunks (local.get 0) (local.get 1))",
};

function withFarMemories(text: string): string {
  const imports = Object.entries(FAR_MEMORIES).map(([name, least]) =>
    `(import "env" "${name}" (memory $${name} ${least} ${MEMORY_PAGES} shared))`
  );
  let functions = "";
  return text
    .replace(/\(import "far" "(\w+)" (.*)\)\)\n/g, (_, name, head) => {
      functions += `${head} ${FAR_BODIES[name]})\n`;
      return "";
    })
    .replace(/\(import "env" "memory".*/, (own) => [own, ...imports].join("\n"))
    .replace(/\)\s*$/, () => `${functions})`);
}

/** Also stands in for `@inline`, which Deno's formatter and linter cannot parse. */
function link(text: string): Uint8Array {
  const module = binaryen.parseText(withFarMemories(text));
  module.setFeatures(FEATURES);
  binaryen.setOptimizeLevel(3);
  binaryen.setShrinkLevel(0);
  binaryen.setAlwaysInlineMaxSize(INLINE_MAX_SIZE);
  binaryen.setAllowInliningFunctionsWithLoops(true);
  binaryen.setDebugInfo(KEEPS_NAMES);
  binaryen.setOneCallerInlineMaxSize(ONE_CALLER_MAX_SIZE);
  module.optimize();
  if (!module.validate()) throw new Error("Cannot link the kernels");
  return module.emitBinary();
}

/** Deno's tools want ".ts" and `type` in imports; this compiler knows neither. */
function withPlainImports(source: string): string {
  return source.replaceAll('.ts";', '";').replace(/\btype (?=[A-Z]\w*(,| \}))/g, "");
}

/** The module as text, and the types of its exports. */
async function compile(wide: boolean): Promise<{ text: string; types: string }> {
  const files: Record<string, string> = {};
  const entry = fromFileUrl(import.meta.resolve("./exports.ts"));
  const outputs = "--textFile kernels.wast --outFile kernels.wasm --bindings esm";
  const flags = `${FLAGS} --use WIDE=${Number(wide)} ${outputs}`.split(" ");
  const { error, stderr } = await asc.main([entry, ...flags], {
    readFile: (path: string) => Deno.readTextFile(path).then(withPlainImports, () => null),
    writeFile: (path: string, contents: unknown) => void (files[path] = contents as string),
  });
  if (error) throw new Error(`Cannot compile the kernels:\n${stderr}`);
  return { text: files["kernels.wast"], types: files["kernels.d.ts"] };
}

function membersOf(types: string): string {
  const functions = [...types.matchAll(/function (.*;)/g)].map(([, signature]) => signature);
  const figures = [...types.matchAll(/const (\w+):[^}]*?get value\(\): (\w+)/g)]
    .map(([, name, type]) => `${name}: { readonly value: ${type} };`);
  return [...functions, ...figures].map((member) => `  ${member}\n`).join("");
}

const [narrow, wide] = [await compile(false), await compile(true)];
writeGenerated(
  "kernels",
  new URL("../compiled.ts", import.meta.url),
  `export const NARROW_KERNELS: string = "${link(narrow.text).toBase64()}";
export const WIDE_KERNELS: string = "${link(wide.text).toBase64()}";
export interface Kernels {
${membersOf(narrow.types)}}
`,
);
