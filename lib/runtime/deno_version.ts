import { ThreshError } from "./errors.ts";

/** conda-forge has this one. The readers are not tested with the zlib of older ones. */
const OLDEST = [2, 8];

export function requireDeno(version: string = Deno.version.deno): void {
  const [major, minor] = version.split(".").map(Number);
  if ((major - OLDEST[0] || minor - OLDEST[1]) >= 0) return;
  throw new ThreshError(
    "usage",
    `Cannot run on Deno ${version}: thresh needs ${
      OLDEST.join(".")
    } or later; use \`deno upgrade\`, or \`npx -y deno@2.9.6\``,
  );
}
