// Freeing a large file's pages takes the system a while, so all threads share in it.
import { defineJob } from "../threads/jobs.ts";
import type { Run } from "../run.ts";
import { removeIfPresent } from "./scratch.ts";

const removeJob = defineJob("remove", (_setup: null) => ({ run: removeIfPresent }));

export async function removeLargeScratch(
  { pool, scratch }: Run,
  files: { path: string }[],
): Promise<void> {
  scratch.peakBytes();
  const job = pool.open(removeJob, () => null);
  await Promise.all(scratch.own(files).map((path) => job.run(path)));
  await job.finish();
}
