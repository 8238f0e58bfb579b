// Compiles the AssemblyScript in this folder into ../compiled.ts. With --check, only compares.
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";
import { fromFileUrl } from "@std/path";
import { writeGenerated } from "../../generated.ts";
import { MEMORY64_PAGES, MEMORY_PAGES } from "../../runtime/memory/memories.ts";

const FLAGS = "-O3 --noAssert --runtime stub --use abort= --enable simd,threads " +
  `--importMemory --sharedMemory --noExportMemory --initialMemory ${MEMORY_PAGES} --maximumMemory ${MEMORY_PAGES}`;
const { SIMD128, Atomics, MultiMemory, BulkMemory, BulkMemoryOpt } = binaryen.Features;
const { SignExt, MutableGlobals, NontrappingFPToInt, Memory64 } = binaryen.Features;
const FEATURES = SIMD128 | Atomics | MultiMemory | BulkMemory | BulkMemoryOpt | SignExt |
  MutableGlobals | NontrappingFPToInt | Memory64;
const INLINE_MAX_SIZE = 160;
const ONE_CALLER_MAX_SIZE = 2 ** 20;
/** For a profiler. */
const KEEPS_NAMES = Deno.args.includes("--names");

/** One module, and where it starts. */
interface Variant {
  entry: string;
  /** A constant that its source sees. */
  WIDE?: boolean;
  /** The memory of the counters has 64-bit addresses. */
  isMemory64?: boolean;
}

/** The limits of each, in pages. */
function farMemories({ isMemory64 }: Variant): Record<string, string> {
  const bank = `${MEMORY_PAGES} ${MEMORY_PAGES}`;
  const counters = isMemory64 ? `i64 1 ${MEMORY64_PAGES}` : `1 ${MEMORY_PAGES}`;
  return { index: bank, chunks: bank, counters };
}

/** Those of the functions in far.ts. */
function farBodies({ isMemory64 }: Variant): Record<string, string> {
  const counter = isMemory64 ? "(local.get 0)" : "(i32.wrap_i64 (local.get 0))";
  return {
    indexLoad64: "(i64.load $index (local.get 0))",
    indexTouch: "(v128.load $index (local.get 0))",
    countersLoad64: `(i64.load $counters ${counter})`,
    countersLoad128: `(v128.load $counters ${counter})`,
    countersStore128: `(v128.store $counters ${counter} (local.get 1))`,
    chunkStore32: "(i32.store $chunks (local.get 0) (local.get 1))",
    chunkCopy: "(memory.copy $chunks $chunks (local.get 0) (local.get 1) (local.get 2))",
    chunkStore64: "(i64.store $chunks (local.get 0) (local.get 1))",
    chunkStore128: "(v128.store $chunks (local.get 0) (local.get 1))",
  };
}

function withFarMemories(text: string, variant: Variant): string {
  const imports = Object.entries(farMemories(variant))
    .map(([name, limits]) => `(import "env" "${name}" (memory $${name} ${limits} shared))`);
  let functions = "";
  return text
    .replace(/\(import "far" "(\w+)" (.*)\)\)\n/g, (_, name, head) => {
      functions += `${head} ${farBodies(variant)[name]})\n`;
      return "";
    })
    .replace(/\(import "env" "memory".*/, (own) => [own, ...imports].join("\n"))
    .replace(/\)\s*$/, () => `${functions})`);
}

/** Also stands in for `@inline`, which Deno's formatter and linter cannot parse. */
function link(text: string): Uint8Array {
  const module = binaryen.parseText(text);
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

/** The module in Base64, and the members of its exports' type. */
async function compile(variant: Variant): Promise<{ binary: string; members: string }> {
  const { WIDE = false } = variant;
  const files: Record<string, string> = {};
  const entry = fromFileUrl(import.meta.resolve(variant.entry));
  const constants = `--use WIDE=${Number(WIDE)}`;
  const outputs = "--textFile kernels.wast --outFile kernels.wasm --bindings esm";
  const flags = `${FLAGS} ${constants} ${outputs}`.split(" ");
  const { error, stderr } = await asc.main([entry, ...flags], {
    readFile: (path: string) => Deno.readTextFile(path).then(withPlainImports, () => null),
    writeFile: (path: string, contents: unknown) => void (files[path] = contents as string),
  });
  if (error) throw new Error(`Cannot compile the kernels:\n${stderr}`);
  return {
    binary: link(withFarMemories(files["kernels.wast"], variant)).toBase64(),
    members: membersOf(files["kernels.d.ts"]),
  };
}

function membersOf(types: string): string {
  const functions = [...types.matchAll(/function (.*;)/g)].map(([, signature]) => signature);
  const figures = [...types.matchAll(/const (\w+):[^}]*?get value\(\): (\w+)/g)]
    .map(([, name, type]) => `${name}: { readonly value: ${type} };`);
  return [...functions, ...figures].map((member) => `  ${member}\n`).join("");
}

const narrow = await compile({ entry: "./exports.ts" });
const wide = await compile({ entry: "./exports.ts", WIDE: true });
const counters32 = await compile({ entry: "./counter_exports.ts" });
const counters64 = await compile({ entry: "./counter_exports.ts", isMemory64: true });
writeGenerated(
  "kernels",
  new URL("../compiled.ts", import.meta.url),
  `export const NARROW_KERNELS: string = "${narrow.binary}";
export const WIDE_KERNELS: string = "${wide.binary}";
export const COUNTER_KERNELS_32: string = "${counters32.binary}";
export const COUNTER_KERNELS_64: string = "${counters64.binary}";
export interface Kernels {
${narrow.members}}
export interface CounterKernels {
${counters32.members}}
`,
);
