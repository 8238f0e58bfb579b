// Runs `normalize` with other limits than its own, in a process that can be measured.
import { normalizeAdapted } from "../lib/api/normalize.ts";

const [options, tuning] = Deno.args.map((text) => JSON.parse(text));
await normalizeAdapted(options, { tuning });
