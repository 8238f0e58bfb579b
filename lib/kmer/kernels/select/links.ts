// Lists the copies of k-mers that link their fragment to others. lib/normalize/islands/rule.ts says which do,
// and layout.ts draws the list.
import { LINK_BYTES, LIST_SLOTS, LIST_STRIPS, STRIP_BYTES } from "../../layout.ts";
import { flushLinks } from "../host.ts";
import { workspace } from "../settings.ts";
import { followingIn, lowestSlotOf, stripAt } from "../text/packed.ts";
import { byteLanes, orderOf } from "./counters.ts";

const LIST_BYTES: u32 = LIST_STRIPS * LINK_BYTES;
const WORD_BITS: u64 = 32;

/** How much of the list is filled. */
let listed: u32 = 0;

export function finishLinks(): void {
  flushLinks(listed);
  listed = 0;
}

/** One that is not wanted is overwritten by the next, which costs less than a branch. */
function add(word: u32, bits: u32, isWanted: bool): void {
  store<u64>(workspace + listed, u64(bits) << WORD_BITS | word, LIST_SLOTS);
  listed += select<u32>(LINK_BYTES, 0, isWanted);
  if (listed == LIST_BYTES) finishLinks();
}

/** The links that follow are this fragment's. */
export function startLinks(fragment: u32): void {
  add(fragment, 0, true);
}

/** `kmers` has a bit for each, from this slot on. They may reach into a second word. */
function addLink(slot: u64, kmers: u32): void {
  const word = u32(slot / WORD_BITS);
  const bits = u64(kmers) << slot % WORD_BITS;
  add(word, u32(bits), u32(bits) != 0);
  add(word + 1, u32(bits >> WORD_BITS), bits >> WORD_BITS != 0);
}

/** For 16 places: how many of the `most` next to each, in one direction, are at least as abundant without a break. */
function asAbundantBeside(cells: usize, step: i32, most: u32): v128 {
  const own = v128.load(cells);
  let isUnbroken = i8x16.splat(-1);
  let places = i8x16.splat(0);
  for (; most; most--) {
    cells += step;
    isUnbroken = v128.and(isUnbroken, i8x16.ge_u(v128.load(cells), own));
    places = i8x16.sub(places, isUnbroken);
  }
  return places;
}

function clampedSplat(value: u32): v128 {
  return i8x16.splat(i8(min<u32>(value, u8.MAX_VALUE)));
}

/** `cells` are those of the `count` k-mers of a read, in its order. Returns how many of its copies link. */
export function listLinks(strips: usize, cells: usize, count: u32, leastRun: u32): u32 {
  const lanes = byteLanes();
  const others = leastRun - 1;
  let linking: u32 = 0;
  for (let place: u32 = 0; place < count; strips += STRIP_BYTES) {
    const strip = stripAt(strips);
    const following = followingIn(strip);
    const at = cells + place;
    let isLink = i8x16.gt_u(v128.load(at), i8x16.splat(1));
    if (others) {
      // What lies beyond the read's ends is not its own.
      const toStart = i8x16.add_sat_u(clampedSplat(place), lanes);
      const toEnd = i8x16.sub_sat_u(clampedSplat(count - 1 - place), lanes);
      const beside = i8x16.add(
        i8x16.min_u(asAbundantBeside(at, -1, others), toStart),
        i8x16.min_u(asAbundantBeside(at, 1, others), toEnd),
      );
      isLink = v128.and(isLink, i8x16.ge_u(beside, i8x16.splat(i8(others))));
    }
    const bySlot = inline.always(orderOf(strip, lanes));
    const links = i8x16.bitmask(i8x16.swizzle(isLink, bySlot)) & (2 << following) - 1;
    addLink(lowestSlotOf(strip), links);
    linking += popcnt(links);
    place += following + 1;
  }
  return linking;
}
