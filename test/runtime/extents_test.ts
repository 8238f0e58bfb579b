import { assertEquals } from "@std/assert";
import { Random } from "../../bench/simulate.ts";
import { BlockFile } from "../../lib/runtime/files/extents.ts";
import { folder } from "../helpers.ts";

Deno.test("pieces of any size lie where a block file said, and only whole blocks are written early", () => {
  using at = folder();
  const random = new Random(1);
  const blockBytes = 16;
  const path = at.write("blocks", "");
  using file = new BlockFile(path, new Uint8Array(blockBytes));
  const model = [];
  for (let step = 0; step < 500; step++) {
    const piece = Uint8Array.from(
      { length: random.below(3 * blockBytes) },
      () => random.below(256),
    );
    assertEquals(file.append(piece), model.length);
    model.push(...piece);
    assertEquals(Deno.statSync(path).size % blockBytes, 0);
  }
  file.flush();
  assertEquals([...Deno.readFileSync(path)], model);
});
