// Both the code that workers run and the source of their URL. Since it names itself, workers start
// in a checkout, a package, a remote import, a bundle and a compiled executable alike.
import "./commands/drop_in/bbnorm/by_depth.ts";
import "./commands/drop_in/khmer/countgraph/with_graph.ts";
import "./normalize/methods/table.ts";
import "./normalize/methods/trinity_script.ts";
import "./normalize/reduce.ts";
import "./normalize/sketch/sketch.ts";
import "./output/writer.ts";
import "./runtime/threads/introduce.ts";
import { JobHost, type Request } from "./runtime/threads/jobs.ts";
import { WORKER_NAME } from "./runtime/threads/pool.ts";
import { Receiver } from "./runtime/threads/sharing.ts";

export const WORKER_URL: string = import.meta.url;

interface WorkerScope {
  name?: string;
  onmessage(event: MessageEvent): void;
  postMessage(reply: unknown): void;
}

const scope = globalThis as unknown as WorkerScope;
if (scope.name === WORKER_NAME) {
  const host = new JobHost();
  const receiver = new Receiver();
  scope.onmessage = ({ data: underWay }: MessageEvent<Int32Array>) => {
    let last = Promise.resolve();
    scope.onmessage = ({ data: request }: MessageEvent<Request>) => {
      if (request.kind === "open") request.setup = receiver.unpack(request.setup);
      last = last.then(async () => {
        scope.postMessage(await host.answer(request));
        Atomics.add(underWay, 0, 1);
      });
    };
  };
  // In a bundle, the program's own code follows this module. A worker must never get there.
  await new Promise(() => {});
}
