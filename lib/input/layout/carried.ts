// Files whose reads are not counted, but written for the kept fragments: UMI and index reads.
import { inputError, usageError } from "../../runtime/errors.ts";
import type { Run } from "../../runtime/run.ts";
import { KIB } from "../../runtime/units.ts";
import { fillFrom } from "../files/feed.ts";
import type { ReadFile } from "../files/read_file.ts";
import { filesOf, type ReadSet } from "../inputs.ts";
import { carriesFor, roughName } from "../records/mate_names.ts";

/** Holds a first header, and any comments before it. */
const START_BYTES = 32 * KIB;

/** Undefined if it holds no reads. */
async function firstHeader(run: Run, file: ReadFile): Promise<string | undefined> {
  if (!file.path) {
    throw usageError(
      `Cannot tell which input --carry belongs to: with --sketch, ${file.label} cannot be looked at beforehand. Give files, or one input`,
    );
  }
  using resources = new DisposableStack();
  const start = new Uint8Array(START_BYTES);
  const bytes = await fillFrom((await file.open(run, resources)).text, start);
  return /^[ \t]*[@>](.*)/m.exec(new TextDecoder().decode(start.subarray(0, bytes)))?.[1];
}

function firstWord(header: string | undefined): string | undefined {
  return header?.split(/\s/)[0];
}

/** For each file, the sets that start with the same fragment. */
async function candidatesFor(run: Run, sets: ReadSet[], files: ReadFile[]): Promise<ReadSet[][]> {
  const starts: { set: ReadSet; header: string | undefined }[] = [];
  for (const set of sets) starts.push({ set, header: await firstHeader(run, set.files[0]) });
  const byName = Map.groupBy(starts, ({ header }) => header && roughName(header));
  const candidates: ReadSet[][] = [];
  for (const file of files) {
    const own = await firstHeader(run, file);
    const alike = (byName.get(own && roughName(own)) ?? [])
      .filter(({ header }) => !own || carriesFor(own, header!));
    const same = alike.filter(({ header }) => firstWord(header) === firstWord(own));
    candidates.push((same.length ? same : alike).map(({ set }) => set));
  }
  return candidates;
}

/** Gives each loose file to the set whose names it has. The first pass then checks every record. */
export async function attachCarried(
  run: Run,
  sets: ReadSet[],
  loose: ReadSet[],
  nameCheck: boolean,
): Promise<void> {
  const files = filesOf(loose);
  if (sets.length === 1 || !files.length) return void sets[0].carried.push(...files);
  const candidates = (await candidatesFor(run, sets, files))
    .map((own) => own.length || nameCheck ? own : sets);
  const rivals = Map.groupBy(files, (_, at) => candidates[at][0]);
  files.forEach((file, at) => {
    const { label } = file;
    const owners = candidates[at];
    if (!owners.length) {
      const cause = file.format
        ? "it is carried, but no input starts with a read of this name"
        : "it is carried and holds no reads, but no input is empty";
      throw inputError({ file: label, record: 1 }, cause);
    }
    const alike = rivals.get(owners[0])!;
    const owner = owners[alike.indexOf(file) % owners.length];
    if (owners.length > 1 && file.format) {
      const others = owners.slice(0, 2).map(({ files }) => files[0].label).join(" and ");
      const why = `its reads' names do not tell ${others} apart`;
      if (alike.length !== owners.length) {
        throw usageError(
          `Cannot tell which input ${label} belongs to: ${why}. Carry one file for each, in their order`,
        );
      }
      run.warnings.push(`${label} is carried with ${owner.files[0].label}, by its order: ${why}`);
    }
    owner.carried.push(file);
  });
}
