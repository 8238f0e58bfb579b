// Stores the k-mers themselves, in the order of their slots, as they enter the table. New k-mers that follow
// each other in a super-k-mer make one tig.
import { flushTigs } from "../host.ts";
import { FORWARD, k, LISTED, RISES, workspace } from "../settings.ts";
import { highAt, lowAt, pieceAt, pieceCount } from "../superkmer/block.ts";
import { addTig, tigSlots } from "../tigs.ts";
import { onesFrom } from "./steps.ts";
import { ENTRY_BYTES } from "./table.ts";

/** A list of tigs is flushed when it has the k-mers of one part. With 0, no tigs are written. */
export let kmersPerList: u32 = 0;

export function openListing(kmers: u32): void {
  kmersPerList = kmers;
}

/** `next` is the first entry that the block added. The block needs `markSteps`. */
export function listTigs(next: usize): void {
  const base = workspace;
  const block = base + FORWARD;
  for (let index: u32 = 0, count = pieceCount, number: u32 = 0; index < count; index++) {
    const piece = pieceAt(index);
    const end = u32(piece.position) + piece.kmers;
    for (let first = u32(piece.position); first < end;) {
      if (load<usize>(base + number * 4, LISTED) != next) {
        first++;
        number++;
        continue;
      }
      const most = min(min(k, end - first), kmersPerList - tigSlots);
      const kmers = min(onesFrom(base + RISES, number) + 1, most);
      const last = first + kmers - 1;
      addTig(
        kmers,
        0,
        lowAt(block, first),
        highAt(block, first),
        lowAt(block, last),
        highAt(block, last),
      );
      if (tigSlots == kmersPerList) flushTigs();
      next += kmers * ENTRY_BYTES;
      first += kmers;
      number += kmers;
    }
  }
}
