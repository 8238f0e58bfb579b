// Advice to Linux on the pages behind some memory. No result depends on whether it is taken.
import { openLibc } from "../machine.ts";
import { MIB } from "../units.ts";

export const HUGE_PAGE_BYTES: number = 2 * MIB;
const MADV_DONTNEED = 4;
const MADV_HUGEPAGE = 14;
const MADV_COLLAPSE = 25;

/**
 * Only for the huge pages that lie wholly inside: so no neighbour loses its contents, and no page takes
 * memory that the budget has not seen.
 */
function advise(bytes: Uint8Array, advice: number): void {
  if (bytes.length < HUGE_PAGE_BYTES || Deno.build.os !== "linux") return;
  const libc = openLibc({ madvise: { parameters: ["usize", "usize", "i32"], result: "i32" } });
  if (!libc) return;
  // The types of Deno 2.8 have no shared memory here.
  const first = bytes.subarray(0, 1) as Uint8Array<ArrayBuffer>;
  const start = Number(Deno.UnsafePointer.value(Deno.UnsafePointer.of(first)));
  const from = Math.ceil(start / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
  const to = Math.floor((start + bytes.length) / HUGE_PAGE_BYTES) * HUGE_PAGE_BYTES;
  libc.symbols.madvise(BigInt(from), BigInt(to - from), advice);
  libc.close();
}

/**
 * A lookup in megabytes of small pages waits for the page tables as well as for its data. Many systems give
 * huge pages only to a program that asks. Buffers do not: most of theirs is never touched.
 */
export function preferHugePages(bytes: Uint8Array): void {
  advise(bytes, MADV_HUGEPAGE);
  // That holds only for new pages. From Linux 6.1 on, this joins those that an earlier phase has used.
  advise(bytes, MADV_COLLAPSE);
}

/** The system may have their pages until they are next used. Their contents are then arbitrary. */
export function releasePages(bytes: Uint8Array): void {
  advise(bytes, MADV_DONTNEED);
}
