// Runs jobs on the workers, and on the main thread whenever they all have enough to do. So
// `--threads N` keeps N threads busy. With many, the main one has enough to do in feeding them.
import { setImmediate } from "node:timers";
import { type Job, JobHost, type Reply, type Request, unwrap } from "./jobs.ts";

export const WORKER_NAME = "thresh-worker";

/** Enough to last a worker while the main thread runs a task of its own. */
export const TASKS_PER_WORKER = 3;

const MOST_WORKERS_HELPED = 10;

type Answer = (reply: Reply | Promise<Reply>) => void;

interface Lane {
  worker: Worker;
  /** A worker answers in the order it was asked. */
  waiting: ((reply: Reply) => void)[];
  /** One shared word: replies that the worker has sent but that have not arrived. */
  underWay: Int32Array;
  /** Once the worker has died, this is the answer to everything. */
  failure?: Reply;
}

/** A job that is open on every thread. */
export interface Crew<Task, Result, Summary> {
  /** Tasks that name the same `thread` start there, in their order. Others go to any. */
  run(task: Task, thread?: number): Promise<Result>;
  /** Call once every task is done. */
  finish(): Promise<Summary[]>;
}

export class Pool implements Disposable {
  readonly #lanes: Lane[] = [];
  /** Of equally idle workers, the one that has waited longest gets the next task. */
  readonly #byLastTask = new Set<Lane>();
  readonly #host = new JobHost();
  #queue: { request: Request; answer: Answer }[] = [];
  #isHelpScheduled = false;
  #isClosed = false;
  #crews = 0;

  constructor(workerUrl: string, workers: number) {
    for (let count = 0; count < workers; count++) {
      const worker = new Worker(workerUrl, { type: "module", name: WORKER_NAME });
      const lane: Lane = {
        worker,
        waiting: [],
        underWay: new Int32Array(new SharedArrayBuffer(4)),
      };
      worker.postMessage(lane.underWay);
      worker.onmessage = (event: MessageEvent<Reply>) => {
        Atomics.sub(lane.underWay, 0, 1);
        lane.waiting.shift()!(event.data);
        this.#dispatch();
      };
      worker.onerror = (event: ErrorEvent) => {
        event.preventDefault();
        lane.failure = { bug: new Error(`Cannot run a worker: ${event.message}`) };
        for (const answer of lane.waiting.splice(0)) answer(lane.failure);
      };
      this.#lanes.push(lane);
      this.#byLastTask.add(lane);
    }
  }

  get threads(): number {
    return this.#lanes.length + 1;
  }

  /** `setupFor` is called for each thread; the main one is number 0. */
  open<Setup, Task, Result, Summary>(
    job: Job<Setup, Task, Result, Summary>,
    setupFor: (thread: number) => Setup,
  ): Crew<Task, Result, Summary> {
    const crew = this.#crews++;
    // Tasks do not wait for a worker that is still starting, but they fail if it cannot open.
    let failure: Reply | undefined;
    const opening = (thread: number): Request => {
      return { kind: "open", crew, job: job.name, setup: setupFor(thread) };
    };
    this.#lanes.forEach((lane, index) =>
      this.#send(lane, opening(index + 1), (reply) => {
        if (!("value" in reply)) failure ??= reply;
      })
    );
    unwrap(this.#host.answer(opening(0)) as Reply);

    const ask = async <T>(send: (answer: Answer) => void): Promise<T> => {
      const reply = await new Promise<Reply>(send);
      return unwrap(failure ?? reply) as T;
    };
    const finishing: Request = { kind: "finish", crew };
    return {
      run: (task, thread) =>
        ask((answer) => {
          const request: Request = { kind: "run", crew, task };
          if (thread === 0) return answer(this.#host.answer(request));
          if (thread) return this.#send(this.#lanes[thread - 1], request, answer);
          this.#queue.push({ request, answer });
          this.#dispatch();
        }),
      finish: () =>
        Promise.all([
          ...this.#lanes.map((lane) =>
            ask<Summary>((answer) => this.#send(lane, finishing, answer))
          ),
          ask<Summary>((answer) => answer(this.#host.answer(finishing))),
        ]),
    };
  }

  #send(lane: Lane, request: Request, answer: (reply: Reply) => void): void {
    if (lane.failure) return answer(lane.failure);
    lane.waiting.push(answer);
    lane.worker.postMessage(request);
  }

  #dispatch(): void {
    while (this.#queue.length && !this.#isClosed) {
      let idlest: Lane | undefined;
      for (const lane of this.#byLastTask) {
        if (lane.waiting.length < (idlest?.waiting.length ?? TASKS_PER_WORKER)) idlest = lane;
      }
      if (!idlest) return this.#scheduleHelp();
      const { request, answer } = this.#queue.shift()!;
      this.#byLastTask.delete(idlest);
      this.#byLastTask.add(idlest);
      this.#send(idlest, request, answer);
    }
  }

  #scheduleHelp(): void {
    if (this.#isHelpScheduled || this.#lanes.length > MOST_WORKERS_HELPED) return;
    this.#isHelpScheduled = true;
    setImmediate(() => {
      this.#isHelpScheduled = false;
      // Replies take several turns of the event loop. Starting a task now would leave their senders idle.
      const hasMail = this.#lanes.some((lane) => Atomics.load(lane.underWay, 0) > 0);
      const next = hasMail ? undefined : this.#queue.shift();
      next?.answer(this.#host.answer(next.request));
      this.#dispatch();
    });
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#queue = [];
    for (const { worker } of this.#lanes) worker.terminate();
    this.#host[Symbol.dispose]();
  }
}
