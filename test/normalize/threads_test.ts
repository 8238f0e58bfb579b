import { assert, assertEquals } from "@std/assert";
import { Random } from "../../bench/simulate.ts";
import { normalizeAdapted } from "../../lib/api/normalize.ts";
import { METHODS } from "../../lib/normalize/catalog.ts";
import { fastq, folder, readText } from "../helpers.ts";

const K = 31;

/**
 * Long records that cannot be dropped, which shows only at their ends, each followed by short ones
 * that share its k-mers and can be. Other threads look at the short while the long is being decided.
 */
function racingReads(seed) {
  const random = new Random(seed);
  const bases = (length) => new TextDecoder().decode(random.bases(length));
  const reads = [];
  const last = [];
  let waiting = [];
  for (let number = 0; number < 8; number++) {
    const [long, twice] = [bases(60_000), bases(K)];
    reads.push(`${long}N${twice}N${twice}`);
    for (let at = 0; at < long.length; at += 100) {
      const [shared, forcing] = [bases(K), bases(K)];
      waiting.push([random.next(), `${long.slice(at, at + 130)}N${shared}`]);
      last.push(`${shared}N${forcing}N${forcing}`);
    }
    waiting.sort(([a], [b]) => a - b);
    reads.push(...waiting.splice(0, waiting.length / 3).map(([, read]) => read));
    waiting = waiting.map(([, read]) => [random.next(), read]);
  }
  return [...reads, ...waiting.map(([, read]) => read), ...last]
    .map((bases, number) => ({ name: `r${number}`, bases }));
}

for (const [method, { options }] of Object.entries(METHODS)) {
  Deno.test(`${method} keeps the same reads on several threads with tiny batches`, async () => {
    using at = folder();
    const inputs = [at.write("in.fq", fastq(racingReads(1)))];
    const rule = {
      cover: { quota: 1 },
      winnow: { quota: 1 },
      thin: { depth: 1, quota: 1 },
      orna: { quota: 1, minAbundance: 2 },
      bbnorm: { depth: 1, minDepth: 1 },
    }[method] ?? { depth: 1 };
    const keptOn = async (threads) => {
      const call = { inputs, method, k: K, ...rule, threads, output: at("out"), force: true };
      const { fragments } = await normalizeAdapted(call, {
        tuning: { bytesPerThread: 1, batchBytes: 4000, sifts: false },
      });
      return { fragments, reads: readText(at("out/in.fq")) };
    };
    const alone = await keptOn(1);
    for (const threads of "quota" in options ? [2, 3, 4] : [3]) {
      const { fragments, reads } = await keptOn(threads);
      assertEquals(fragments, alone.fragments);
      assert(reads === alone.reads, `other reads on ${threads} threads`);
    }
  });
}
