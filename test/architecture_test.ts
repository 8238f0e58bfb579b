import { assertEquals } from "@std/assert";
import { dirname, join } from "@std/path";
import { ROOT } from "./helpers.ts";

/** As docs/architecture.md lists them. */
const LAYERS = [
  "lib/commands/",
  "lib/api/",
  "lib/report/",
  "lib/normalize/",
  "partition/",
  "lib/index/",
  "lib/output/",
  "lib/input/",
  "lib/kmer/",
  "lib/runtime/",
];

function importsOf(file) {
  const found = Deno.readTextFileSync(join(ROOT, file)).matchAll(/^[^/*]*?"(\.\S*\.ts)";$/gm);
  return [...found].map(([, path]) => join(dirname(file), path));
}

Deno.test("imports point down the layers, and never in a circle", () => {
  const layerOf = (file) => LAYERS.findIndex((layer) => file.startsWith(layer));
  const faults = [];
  const done = new Set();
  function follow(file, chain) {
    if (chain.includes(file)) faults.push([...chain.slice(chain.indexOf(file)), file].join(" > "));
    if (done.has(file)) return;
    done.add(file);
    for (const imported of importsOf(file)) {
      if (layerOf(imported) >= 0 && layerOf(imported) < layerOf(file)) {
        faults.push(`${file} > ${imported}`);
      }
      follow(imported, [...chain, file]);
    }
  }
  for (const entry of ["cli.ts", "mod.ts"]) follow(entry, []);
  assertEquals(LAYERS.filter((layer) => ![...done].some((file) => file.startsWith(layer))), []);
  assertEquals(faults, []);
});
