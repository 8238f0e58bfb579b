// Compiles the AssemblyScript in this folder into ../compiled.ts. With --check, only compares.
import asc from "assemblyscript/asc";
import binaryen from "assemblyscript/binaryen";
import { fromFileUrl } from "@std/path";
import { writeGenerated } from "../../generated.ts";
import { MEMORY_PAGES } from "../../runtime/memory/heap.ts";

const FLAGS = "-O3 --noAssert --runtime stub --use abort= --enable simd,threads " +
  `--importMemory --sharedMemory --noExportMemory --initialMemory ${MEMORY_PAGES} --maximumMemory ${MEMORY_PAGES}`;
const INLINE_MAX_SIZE = 160;

/** Stands in for `@inline`, which Deno's formatter and linter cannot parse. */
const inlineSmallFunctions = {
  afterCompile(module: binaryen.Module): void {
    binaryen.setOptimizeLevel(3);
    binaryen.setAlwaysInlineMaxSize(INLINE_MAX_SIZE);
    binaryen.setAllowInliningFunctionsWithLoops(true);
    module.optimize();
  },
};

/** Deno's tools want ".ts" and `type` in imports; this compiler knows neither. */
function withPlainImports(source: string): string {
  return source.replaceAll('.ts";', '";').replace(/\btype (?=[A-Z]\w*(,| \}))/g, "");
}

async function compile(wide: boolean): Promise<string> {
  let binary: Uint8Array = new Uint8Array();
  const entry = fromFileUrl(import.meta.resolve("./exports.ts"));
  const { error, stderr } = await asc.main(
    [entry, ...FLAGS.split(" "), "--use", `WIDE=${Number(wide)}`, "--outFile", "kernels.wasm"],
    {
      transforms: [inlineSmallFunctions as never],
      readFile: (path: string) => Deno.readTextFile(path).then(withPlainImports, () => null),
      writeFile(_path: string, contents: Uint8Array | string): void {
        binary = contents as Uint8Array;
      },
    },
  );
  if (error) throw new Error(`Cannot compile the kernels:\n${stderr}`);
  return binary.toBase64();
}

writeGenerated(
  "kernels",
  new URL("../compiled.ts", import.meta.url),
  `export const NARROW_KERNELS: string = "${await compile(false)}";
export const WIDE_KERNELS: string = "${await compile(true)}";
`,
);
