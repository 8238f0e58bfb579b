// A lookup in gigabytes of small pages waits for the page tables as well as for its data. Many Linux
// systems give huge pages only to a program that asks. Buffers do not: most of theirs is never touched.
import { openLibc } from "../machine.ts";
import { MIB } from "../units.ts";

const HUGE_PAGE_BYTES = 2 * MIB;
/** The page tables of anything smaller stay in the cache. */
const LEAST_BYTES = 32 * MIB;
const MADV_HUGEPAGE = 14;

/** It asks only for pages that lie wholly inside, so they take no memory that the budget has not seen. */
export function preferHugePages(bytes: Uint8Array): void {
  if (bytes.length < LEAST_BYTES || Deno.build.os !== "linux") return;
  const libc = openLibc({ madvise: { parameters: ["usize", "usize", "i32"], result: "i32" } });
  if (!libc) return;
  const start = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(bytes.subarray(0, 1))));
  const from = Math.ceil(start / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
  const to = Math.floor((start + bytes.length) / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
  libc.symbols.madvise(BigInt(from), BigInt(to - from), MADV_HUGEPAGE);
  libc.close();
}
