// What benchmarks share in giving their results. Most only print them.
import { cpus, totalmem } from "node:os";

export function hardware(): string {
  return `${cpus()[0].model.trim()}, ${navigator.hardwareConcurrency} cores, ${
    Math.round(totalmem() / 2 ** 30)
  } GiB, ` +
    `${Deno.build.os}, Deno ${Deno.version.deno}`;
}

export function docPath(name: string): URL {
  return new URL(`../docs/${name}`, import.meta.url);
}

/** Also puts the text into a page of the docs, between two markers. */
export function publish(page: string, section: string, text: string): void {
  console.log(text);
  const [start, end] = [`<!-- ${section} -->`, `<!-- /${section} -->`];
  const doc = Deno.readTextFileSync(docPath(page));
  if (!doc.includes(start) || !doc.includes(end)) {
    throw new Error(`Cannot find ${start} in docs/${page}`);
  }
  Deno.writeTextFileSync(
    docPath(page),
    `${doc.slice(0, doc.indexOf(start))}${start}\n\n${text}\n\n${doc.slice(doc.indexOf(end))}`,
  );
  console.error(`Updated docs/${page}; run \`deno fmt\` before you commit it`);
}

/** The parts of a benchmark that the command line names, or all. */
export function chosenParts(known: string[]): string[] {
  const unknown = Deno.args.find((name) => !known.includes(name));
  if (unknown) throw new Error(`Cannot run ${unknown}: the parts are ${known.join(", ")}`);
  return Deno.args.length ? Deno.args : known;
}
