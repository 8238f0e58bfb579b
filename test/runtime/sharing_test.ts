import { assert, assertEquals } from "@std/assert";
import { newMemory } from "../../lib/runtime/memory/memories.ts";
import { Receiver, Sender } from "../../lib/runtime/threads/sharing.ts";

Deno.test("a shared memory is sent once, and arrays in it arrive as views of the same bytes", () => {
  const memory = newMemory(100);
  const words = new Uint32Array(memory.buffer, 64, 4);
  const apart = new Float64Array(new SharedArrayBuffer(16));
  const [sender, receiver] = [new Sender(), new Receiver()];
  const message = { memory, nested: [{ words }], apart, own: Uint8Array.of(1), text: "a" };
  const [first, second] = [1, 2].map(() => sender.pack(message));
  assert(first.memory.shared && !second.memory.shared && !second.apart.shared);

  receiver.unpack(structuredClone(first));
  const received = receiver.unpack(structuredClone(second));
  received.nested[0].words[3] = 7;
  received.apart[1] = 0.5;
  assertEquals([[...words], [...apart]], [[0, 0, 0, 7], [0, 0.5]]);
  assertEquals([received.own, received.text], [message.own, message.text]);
});
