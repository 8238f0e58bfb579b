// A job is one kind of parallel work. The same code runs it on the main thread and on workers.
import { setTimeout } from "node:timers/promises";
import { ThreshError } from "../errors.ts";
import { Registry } from "./registry.ts";

/** Work that yields wherever it may pause. */
export type Steps<Result = void> = Generator<void, Result, void>;

/** One thread's part in a job. */
export type Handler<Task, Result, Summary> =
  & { finish?(): Summary }
  & (
    | {
      /** On the main thread, other tasks may run while a promise is pending. */
      run(task: Task): Result | Promise<Result>;
    }
    | {
      /** For a task that can take minutes. Between its steps, the main thread hears signals and workers. */
      steps(task: Task): Steps<Result>;
    }
  );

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

/** How long a task of steps goes on without a pause. */
const STRETCH_MILLISECONDS = 250;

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
  #pausing: Steps<unknown> | undefined;

  /** While a task of steps pauses, no other may start: it would share the handler. */
  get isPausing(): boolean {
    return this.#pausing !== undefined;
  }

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
    if (request.kind === "run") {
      const task = request.task as never;
      return "run" in handler! ? handler.run(task) : this.#take(handler!.steps(task));
    }
    using _resources = resources;
    this.#open.delete(request.id);
    return handler!.finish?.();
  }

  /** Most tasks end within their first stretch, and then no promise is made. */
  #take(steps: Steps<unknown>): unknown {
    this.#pausing = undefined;
    for (const end = performance.now() + STRETCH_MILLISECONDS; performance.now() < end;) {
      const { done, value } = steps.next();
      if (done) return value;
    }
    this.#pausing = steps;
    // With `setImmediate`, Deno looks for signals only once in dozens of turns.
    return setTimeout(1).then(() => this.#take(steps));
  }

  [Symbol.dispose](): void {
    this.#pausing?.return(undefined);
    for (const { resources } of this.#open.values()) resources.dispose();
  }
}

export function unwrap(reply: Reply): unknown {
  if ("value" in reply) return reply.value;
  if ("bug" in reply) throw reply.bug;
  throw new ThreshError(reply.fault.code, reply.fault.message, reply.fault.place);
}
