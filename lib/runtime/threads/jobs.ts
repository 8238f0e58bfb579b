// A job is one kind of parallel work. The same code runs it on the main thread and on workers.
import { ThreshError } from "../errors.ts";
import { Registry } from "./registry.ts";

/** One thread's part in a job. */
export interface Handler<Task, Result, Summary> {
  /** On the main thread, other tasks may run while a promise is pending. */
  run(task: Task): Result | Promise<Result>;
  finish?(): Summary;
}

export interface Job<Setup, Task, Result, Summary> {
  name: string;
  /** Whatever is added to `resources` is released when the job ends, however it ends. */
  open(setup: Setup, resources: DisposableStack): Handler<Task, Result, Summary>;
}

export type Request =
  | { kind: "open"; id: number; job: string; setup: unknown }
  | { kind: "run"; id: number; task: unknown }
  | { kind: "finish"; id: number };

/** An error's class does not survive a message, so its fields travel instead. */
export type Reply =
  | { value: unknown }
  | { fault: Pick<ThreshError, "code" | "message" | "place"> }
  | { bug: unknown };

const jobs = new Registry<Job<never, never, unknown, unknown>>("job");

/** Workers find a job by its name, so lib/worker.ts must import the file that defines it. */
export function defineJob<Setup, Task, Result, Summary = void>(
  name: string,
  open: Job<Setup, Task, Result, Summary>["open"],
): Job<Setup, Task, Result, Summary> {
  const job = { name, open };
  jobs.define(name, job);
  return job;
}

function failureOf(error: unknown): Reply {
  if (!(error instanceof ThreshError)) return { bug: error };
  return { fault: { code: error.code, message: error.message, place: error.place } };
}

/** Answers the requests that reach one thread. */
export class JobHost implements Disposable {
  readonly #open = new Map<
    number,
    { handler?: Handler<never, unknown, unknown>; resources: DisposableStack }
  >();

  answer(request: Request): Reply | Promise<Reply> {
    try {
      const value = this.#perform(request);
      return value instanceof Promise ? value.then((value) => ({ value }), failureOf) : { value };
    } catch (error) {
      return failureOf(error);
    }
  }

  #perform(request: Request): unknown {
    if (request.kind === "open") {
      const resources = new DisposableStack();
      this.#open.set(request.id, { resources });
      this.#open.get(request.id)!.handler = jobs.get(request.job)
        .open(request.setup as never, resources);
      return undefined;
    }
    const { handler, resources } = this.#open.get(request.id)!;
    if (request.kind === "run") return handler!.run(request.task as never);
    using _resources = resources;
    this.#open.delete(request.id);
    return handler!.finish?.();
  }

  [Symbol.dispose](): void {
    for (const { resources } of this.#open.values()) resources.dispose();
  }
}

export function unwrap(reply: Reply): unknown {
  if ("value" in reply) return reply.value;
  if ("bug" in reply) throw reply.bug;
  throw new ThreshError(reply.fault.code, reply.fault.message, reply.fault.place);
}
