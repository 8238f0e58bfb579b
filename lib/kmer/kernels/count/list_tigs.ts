// Stores the k-mers themselves, in the order of their slots, as they enter the table. New k-mers that follow
// each other in a super-k-mer make one tig.
import { flushTigs } from "../host.ts";
import { ADDED, FORWARD, k, workspace } from "../settings.ts";
import { highAt, lowAt } from "../superkmer/block.ts";
import { addTig, tigSlots } from "../tigs.ts";

/** A list of tigs is flushed when it has the k-mers of one part. With 0, no tigs are written. */
export let kmersPerList: u32 = 0;

export function openListing(kmers: u32): void {
  kmersPerList = kmers;
}

/** For the k-mers at ADDED, of which there are `count`. */
export function listTigs(count: u32): void {
  const block = workspace + FORWARD;
  for (let at = workspace + ADDED, end = at + count * 2; at < end;) {
    const first = u32(load<u16>(at));
    const most = min(min(k, u32(end - at) / 2), kmersPerList - tigSlots);
    let kmers: u32 = 1;
    while (kmers < most && u32(load<u16>(at + kmers * 2)) == first + kmers) kmers++;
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
    at += kmers * 2;
  }
}
