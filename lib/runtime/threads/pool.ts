// Runs jobs on the workers, and on the main thread whenever they all have enough to do. So
// `--threads N` keeps N threads busy. With many, the main one has enough to do in feeding them.
import { setImmediate } from "node:timers";
import { type Job, JobHost, type Reply, type Request, unwrap } from "./jobs.ts";
import { Sender } from "./sharing.ts";

export const WORKER_NAME = "thresh-worker";

/** Enough to last a worker while the main thread runs a task of its own. */
export const TASKS_PER_WORKER = 3;

const MOST_WORKERS_HELPED = 10;

type Answer = (reply: Reply | Promise<Reply>) => void;

interface Link {
  worker: Worker;
  /** From 1; the main thread is 0. */
  thread: number;
  sender: Sender;
  /** A worker answers in the order it was asked. */
  waiting: ((reply: Reply) => void)[];
  /** One shared word: replies that the worker has sent but that have not arrived. */
  underWay: Int32Array;
  /** Once the worker has died, this is the answer to everything. */
  failure?: Reply;
}

/** A job that is open on some threads. */
export interface OpenJob<Task, Result, Summary> {
  /** Tasks that name the same `thread` start there, in their order. Others go to any. */
  run(task: Task, thread?: number): Promise<Result>;
  /** Call once every task is done. */
  finish(): Promise<Summary[]>;
}

export class Pool implements Disposable {
  readonly #links: Link[] = [];
  /** Of equally idle workers, the one that has waited longest gets the next task. */
  readonly #byLastTask = new Set<Link>();
  readonly #host = new JobHost();
  #queue: { request: Request; answer: Answer; threads: number }[] = [];
  #isHelpScheduled = false;
  #isClosed = false;
  #opened = 0;

  constructor(workerUrl: string, workers: number) {
    for (let count = 0; count < workers; count++) {
      const worker = new Worker(workerUrl, { type: "module", name: WORKER_NAME });
      const link: Link = {
        worker,
        thread: count + 1,
        sender: new Sender(),
        waiting: [],
        underWay: new Int32Array(new SharedArrayBuffer(4)),
      };
      worker.postMessage(link.underWay);
      worker.onmessage = (event: MessageEvent<Reply>) => {
        Atomics.sub(link.underWay, 0, 1);
        link.waiting.shift()!(event.data);
        this.#dispatch();
      };
      worker.onerror = (event: ErrorEvent) => {
        event.preventDefault();
        link.failure = { bug: new Error(`Cannot run a worker: ${event.message}`) };
        for (const answer of link.waiting.splice(0)) answer(link.failure);
      };
      this.#links.push(link);
      this.#byLastTask.add(link);
    }
  }

  get threads(): number {
    return this.#links.length + 1;
  }

  /** `setupFor` is called for each thread that takes part. Of fewer than all, the main one is none. */
  open<Setup, Task, Result, Summary>(
    job: Job<Setup, Task, Result, Summary>,
    setupFor: (thread: number) => Setup,
    threads: number = this.threads,
  ): OpenJob<Task, Result, Summary> {
    const id = this.#opened++;
    const links = this.#links.slice(0, threads);
    const isOnMain = threads >= this.threads;
    // Tasks do not wait for a worker that is still starting, but they fail if it cannot open.
    let failure: Reply | undefined;
    const opening = (setup: unknown): Request => ({ kind: "open", id, job: job.name, setup });
    links.forEach((link) =>
      this.#send(link, opening(link.sender.pack(setupFor(link.thread))), (reply) => {
        if (!("value" in reply)) failure ??= reply;
      })
    );
    if (isOnMain) unwrap(this.#host.answer(opening(setupFor(0))) as Reply);

    const ask = async <T>(send: (answer: Answer) => void): Promise<T> => {
      const reply = await new Promise<Reply>(send);
      return unwrap(failure ?? reply) as T;
    };
    const finishing: Request = { kind: "finish", id };
    return {
      run: (task, thread) =>
        ask((answer) => {
          const request: Request = { kind: "run", id, task };
          if (thread === 0) return answer(this.#host.answer(request));
          if (thread) return this.#send(this.#links[thread - 1], request, answer);
          this.#queue.push({ request, answer, threads });
          this.#dispatch();
        }),
      finish: () =>
        Promise.all([
          ...links.map((link) => ask<Summary>((answer) => this.#send(link, finishing, answer))),
          ...isOnMain ? [ask<Summary>((answer) => answer(this.#host.answer(finishing)))] : [],
        ]),
    };
  }

  #send(link: Link, request: Request, answer: (reply: Reply) => void): void {
    if (link.failure) return answer(link.failure);
    link.waiting.push(answer);
    link.worker.postMessage(request);
  }

  #dispatch(): void {
    while (this.#queue.length && !this.#isClosed) {
      let idlest: Link | undefined;
      for (const link of this.#byLastTask) {
        if (link.thread > this.#queue[0].threads) continue;
        if (link.waiting.length < (idlest?.waiting.length ?? TASKS_PER_WORKER)) idlest = link;
      }
      if (!idlest) return this.#scheduleHelp();
      const { request, answer } = this.#queue.shift()!;
      this.#byLastTask.delete(idlest);
      this.#byLastTask.add(idlest);
      this.#send(idlest, request, answer);
    }
  }

  #mayHelp(): boolean {
    return this.#links.length <= MOST_WORKERS_HELPED && !this.#host.isPausing &&
      this.#queue[0]?.threads >= this.threads;
  }

  #scheduleHelp(): void {
    if (this.#isHelpScheduled || !this.#mayHelp()) return;
    this.#isHelpScheduled = true;
    setImmediate(() => {
      this.#isHelpScheduled = false;
      // Replies take several turns of the event loop. Starting a task now would leave their senders idle.
      const hasMail = this.#links.some((link) => Atomics.load(link.underWay, 0) > 0);
      const next = !hasMail && this.#mayHelp() ? this.#queue.shift() : undefined;
      const reply = next && this.#host.answer(next.request);
      next?.answer(reply!);
      if (reply instanceof Promise) reply.then(() => this.#dispatch());
      this.#dispatch();
    });
  }

  [Symbol.dispose](): void {
    this.#isClosed = true;
    this.#queue = [];
    for (const { worker } of this.#links) worker.terminate();
    this.#host[Symbol.dispose]();
  }
}
