// The engine's messages name thresh's flags. A drop-in says them in its own program's words.

/** For each of thresh's flags, what goes before its value; or a function, where the value changes too. */
export type Wording = Record<string, string | ((value: string | undefined) => string)>;

const FLAG =
  /(?<=^|[\s(])(--[a-z][a-z\d-]*|-k)(?: ("[^"]*"|-?\d+(?:\.\d+)?[KMGT]?))?(?=$|[\s,;:.)])/g;
/** Before a clause that can go without harm to those before it. */
const JOINT = /(?=; |, or |\. )/;

/** For a program that has no flag for it. */
const MEMORY: Wording = { "--memory": (size) => size ? `${size} of memory` : "memory" };

/** Advice that the program's words cannot express is left out. What failed, in the first clause, stays. */
export function reword(message: string, own: Wording, keepsFirst = true): string {
  const wording = { ...MEMORY, ...own };
  const clauses = message.split(JOINT).filter((clause, at) =>
    (keepsFirst && !at) || [...clause.matchAll(FLAG)].every(([, flag]) => flag in wording)
  );
  return clauses.join("").replace(/^(; |, or |\. )/, "").replace(FLAG, (whole, flag, value) => {
    const words = wording[flag];
    if (typeof words !== "string") return words?.(value) ?? whole;
    return value ? words + value : words.trim();
  });
}
