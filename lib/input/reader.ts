// Inputs to batches of whole fragments. Where batches end depends only on the records, so every
// pass over the same inputs sees the same batches.
import { kernelSetup, type KmerShape } from "../kmer/kernels.ts";
import { inputError } from "../runtime/errors.ts";
import type { Run } from "../runtime/run.ts";
import { sideBySide } from "../runtime/threads/side_by_side.ts";
import { formatCount, sum } from "../runtime/units.ts";
import { adviceOn } from "../runtime/wording.ts";
import { ChunkJobs } from "./chunks/chunk_jobs.ts";
import { ChunkReader, comesInChunks } from "./chunks/chunk_reader.ts";
import { scoutCheckpoints } from "./chunks/scouts.ts";
import { isPlainGzip } from "./files/sniff.ts";
import { allFilesOf, fitLayout, type ReadSet, storedBytes } from "./inputs.ts";
import { previewOf } from "./layout/preview.ts";
import { checkLengths, checkMateNames, quotedName, readCarried } from "./records/in_step.ts";
import { areMateNames, haveSameName } from "./records/mate_names.ts";
import { MAX_BATCH_READS } from "./records/records.ts";
import { Scanner } from "./records/scanner.ts";
import { TextBatch } from "./records/text_batch.ts";

export interface ReadSettings {
  shape: KmerShape;
  /** False pairs by position alone. */
  nameCheck: boolean;
  /** `read` for the first pass. A later one skips checks that cannot turn out otherwise. */
  phase: "read" | "write";
  /** Lets the batches of several inputs come mixed. Those of each stay in order. */
  inAnyOrder?: boolean;
  /** Whether a later pass of this run reads the text too. */
  isReadAgain?: boolean;
}

class SetReader {
  constructor(
    readonly run: Run,
    readonly set: ReadSet,
    readonly scanners: Scanner[],
    readonly settings: ReadSettings,
  ) {}

  #newBatch(): TextBatch {
    return new TextBatch(this.run.heap, this.set);
  }

  async #addRecords(batch: TextBatch): Promise<void> {
    batch.reads += await this.scanners[0].fill(batch, {
      firstRow: batch.reads,
      stride: 1,
      maxRecords: MAX_BATCH_READS - batch.reads,
      stopAt: batch.textBytes + this.run.tuning.batchBytes,
    });
  }

  async *single(): AsyncGenerator<TextBatch> {
    while (!this.scanners[0].isDone) {
      const batch = this.#newBatch();
      await this.#addRecords(batch);
      batch.fragments = batch.reads;
      yield batch;
    }
  }

  /** A pipe's first batch shows whether it is interleaved. */
  async *undecided(): AsyncGenerator<TextBatch> {
    const batch = this.#newBatch();
    await this.#addRecords(batch);
    this.set.onPreview!(previewOf(batch, this.scanners[0].isDone));
    if (this.set.layout === "interleaved") return yield* this.interleaved(batch);
    batch.fragments = batch.reads;
    yield batch;
    yield* this.single();
  }

  async *split(): AsyncGenerator<TextBatch> {
    const [first, second] = this.scanners;
    while (!first.isDone) {
      const batch = this.#newBatch();
      const before = first.records;
      const count = await first.fill(batch, {
        firstRow: 0,
        stride: 2,
        maxRecords: MAX_BATCH_READS / 2,
        stopAt: Math.ceil(this.run.tuning.batchBytes / 2),
      });
      // At the end, asking for one more shows whether the second file is longer.
      const maxRecords = count + Number(first.isDone);
      await second.fill(batch, { firstRow: 1, stride: 2, maxRecords, stopAt: Infinity });
      batch.fragments = Math.min(first.records, second.records) - before;
      batch.reads = 2 * batch.fragments;
      for (let row = 0; row < batch.reads; row += 2) batch.pairWithNext(row);
      // Lets a BAM file forget the pairs that it has noted.
      for (const { content } of this.scanners) content.pairs?.has(before);
      if (this.settings.nameCheck && this.settings.phase === "read") {
        checkMateNames(batch, this.scanners, before);
      }
      checkLengths(this.set, first, second);
      yield batch;
    }
  }

  /** A file that was found to be interleaved by its names is paired by them. */
  get #pairsByPosition(): boolean {
    return !this.settings.nameCheck && this.set.isFlagged;
  }

  #startsPair(batch: TextBatch, text: Uint8Array, row: number): boolean {
    if (row + 1 === batch.reads) return false;
    const [{ content, records }] = this.scanners;
    if (content.pairs) return content.pairs.has(records - batch.reads + row);
    if (this.set.dialect.areMates) return this.set.dialect.areMates(batch, row);
    if (this.#pairsByPosition) return true;
    const first = batch.nameStart(row);
    const second = batch.nameStart(row + 1);
    if (!areMateNames(text, first, second)) return false;
    // In "ERR1.1 ERR1.2 ERR1.2" the numbers count fragments, not mates.
    return row + 2 === batch.reads || !haveSameName(text, second, batch.nameStart(row + 2)) ||
      haveSameName(text, first, second);
  }

  /** `started` has the first records, if those have been read. */
  async *interleaved(started?: TextBatch): AsyncGenerator<TextBatch> {
    const [scanner] = this.scanners;
    const goesByNames = !scanner.content.pairs && !this.set.dialect.areMates;
    const needsMates = this.set.dialect.needsMates ?? (goesByNames && this.#pairsByPosition);
    let batch = started ?? this.#newBatch();
    let fragments = 0;
    while (batch === started || !scanner.isDone) {
      if (batch !== started) await this.#addRecords(batch);
      const { text } = batch;
      // The last two records wait for the next batch: a decision looks two ahead.
      const end = batch.reads - (scanner.isDone ? 0 : 2);
      let row = 0;
      for (; row < end; row++, batch.fragments++) {
        if (this.#startsPair(batch, text, row)) batch.pairWithNext(row++);
        else if (needsMates) {
          const record = scanner.records - batch.reads + row + 1;
          throw this.set.dialect.lacksMate?.(scanner.label, record) ??
            inputError({ file: scanner.label, record }, `${quotedName(batch, row)} has no mate`);
        }
      }
      const next = this.#newBatch();
      batch.moveTail(row, next);
      fragments += batch.fragments;
      yield batch;
      batch = next;
    }
    batch[Symbol.dispose]();
    const paired = 2 * (scanner.records - fragments);
    const isDoubtful = paired < scanner.records / 2 && goesByNames && this.set.isFlagged;
    if (this.settings.phase === "read" && isDoubtful) {
      this.set.warning = `Only ${formatCount(paired)} of the ${formatCount(scanner.records)} ` +
        `reads in ${scanner.label} have a mate's name beside them` +
        adviceOn("noNameCheck", "; to pair by position, use --no-name-check");
    }
  }
}

async function* readSet(
  jobs: ChunkJobs,
  set: ReadSet,
  settings: ReadSettings,
  open: Set<DisposableStack>,
): AsyncGenerator<TextBatch> {
  const { run, kernels } = jobs;
  using resources = new DisposableStack();
  open.add(resources);
  resources.defer(() => void open.delete(resources));
  const files = allFilesOf([set]);
  const scanners = await Promise.all(files.map(async (file, side) => {
    const content = await file.open(run, resources, files.length > 1 ? side : undefined);
    if (jobs.scouting && isPlainGzip(content) && file.path) {
      file.checkpoints = await scoutCheckpoints(jobs, file);
    }
    const text = comesInChunks(file, run.tuning)
      ? resources.use(await file.naming(run, () => new ChunkReader(jobs, file, content, resources)))
      : content;
    return resources.use(new Scanner(run.heap, kernels, file, text));
  }));
  const carried = scanners.splice(set.files.length);
  const checksNames = settings.nameCheck && settings.phase === "read";
  fitLayout(set);
  const layout = set.onPreview && set.layout === "single" ? "undecided" : set.layout;
  for await (const batch of new SetReader(run, set, scanners, settings)[layout]()) {
    batch.isLast = scanners[0].isDone;
    for (const scanner of carried) await readCarried(run.heap, batch, scanner, checksNames);
    yield batch;
  }
}

/** Every input yields at least one batch, which may be empty. The caller disposes of each. */
export async function* readBatches(
  run: Run,
  sets: ReadSet[],
  settings: ReadSettings,
): AsyncGenerator<TextBatch> {
  using scope = new DisposableStack();
  const kernel = kernelSetup(run.heap, scope, settings.shape);
  const jobs = new ChunkJobs(run, kernel, sets, settings.phase, settings);
  const report = run.begin(settings.phase, storedBytes(sets));
  const bytesRead = new Map<ReadSet, number>();
  let done = 0;
  // A pass that fails abandons its generators, so the run must be able to close their files.
  const open = new Set<DisposableStack>();
  run.resources.defer(() => open.forEach((resources) => resources.dispose()));
  const sources = sets.values().map((set) => () => readSet(jobs, set, settings, open));
  for await (const batch of sideBySide(sources, jobs.width)) {
    const bytes = sum(allFilesOf([batch.set]), (file) => file.bytesRead);
    report(done += bytes - (bytesRead.get(batch.set) ?? 0));
    if (batch.isLast) bytesRead.delete(batch.set);
    else bytesRead.set(batch.set, bytes);
    yield batch;
  }
  await jobs.finish();
}
