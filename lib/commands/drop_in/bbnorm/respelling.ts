// The words with which BBTools change a record as they read or write it.
import type { ReadFile } from "../../../input/files/read_file.ts";
import type { Dialect } from "../../../input/inputs.ts";
import type { Records } from "../../../input/records/records.ts";
import { clamp } from "../../../runtime/units.ts";
import type { Given } from "../drop_in.ts";
import { isTrue } from "./key_values.ts";
import { trimmerOf } from "./trimming.ts";

const OFFSETS: Record<string, 33 | 64> = { 33: 33, sanger: 33, 64: 64, illumina: 64 };
/** The first and the last printable character. */
const QUALITY_RANGE = [33, 126] as const;
const JUNK_MODES = ["ignore", "crash", "fail", "flag", "discard", "fix", "iupacton"];

/** Undefined if it is left to the reads. `quality` stands for both `qin` and `qout`. */
export function offsetOf(given: Given, key: "qin" | "qout"): 33 | 64 | undefined {
  return OFFSETS[
    given.choice(given.last(key, "quality") ?? key, ["auto", ...Object.keys(OFFSETS)], "auto")
  ];
}

/** For each byte, the letter that takes its place. Undefined if all stay. */
function letterTable(given: Given): Uint8Array | undefined {
  const junk = given.choice("junk", JUNK_MODES, "ignore");
  const onlyBases = junk === "iupacton";
  const isUpper = onlyBases || isTrue(given, "touppercase");
  const changes: [applies: boolean, from: RegExp, to: (letter: string) => string][] = [
    [isUpper, /[a-z]/, (letter) => letter.toUpperCase()],
    [isTrue(given, "lowercaseton"), /[a-z]/, () => "N"],
    [onlyBases || isTrue(given, "utot"), /u/i, (letter) => letter === "u" ? "t" : "T"],
    [isTrue(given, "dotdashxton"), /[.\-X]/, () => "N"],
    [isTrue(given, "iupacton"), /[RYSWKMBDHVX]/i, () => "N"],
    [junk === "fix" || isTrue(given, "fixjunk"), /[^ACGTUNRYSWKMBDHVX]/i, () => "N"],
    [onlyBases, /[^ACGT]/, () => "N"],
  ];
  const asked = changes.filter(([applies]) => applies);
  if (!asked.length) return undefined;
  return Uint8Array.from(
    { length: 256 },
    (_, byte) =>
      asked.reduce((letter, [, from, to]) => letter.replace(from, to), String.fromCharCode(byte))
        .charCodeAt(0),
  );
}

function respell(batch: Records, letters: Uint8Array): void {
  for (let row = 0; row < batch.reads; row++) {
    const bases = batch.bases(row);
    for (let at = 0; at < bases.length; at++) bases[at] = letters[bases[at]];
  }
}

function shiftQualities(batch: Records, files: ReadFile[], offset: number): void {
  for (let row = 0; row < batch.reads; row++) {
    // FASTA has no offset.
    const shift = offset - (files[row % files.length].phred ?? offset);
    if (!shift) continue;
    const scores = batch.qualities(row);
    for (let at = 0; at < scores.length; at++) {
      scores[at] = clamp(scores[at] + shift, ...QUALITY_RANGE);
    }
  }
}

export function respellingOf(given: Given): Dialect {
  const [letters, offset] = [letterTable(given), offsetOf(given, "qout")];
  const cutsNames = isTrue(given, "trimreaddescription");
  const trim = trimmerOf(given);
  function rewrite(batch: Records, files: ReadFile[]): void {
    if (letters) respell(batch, letters);
    trim?.(batch, files);
  }
  return {
    rewrite,
    setsOffset: offset !== undefined,
    edit(batch, files): void {
      rewrite(batch, files);
      if (offset) shiftQualities(batch, files, offset);
      if (cutsNames) { for (let row = 0; row < batch.reads; row++) batch.cutNameToFirstWord(row); }
    },
  };
}
