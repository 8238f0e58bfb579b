// Sends each super-k-mer to the partition of its minimizer, as a record:
//
//   byte    its lane
//   u32     the number of its fragment, if asked for
//   byte    how many k-mers
//   bytes   their bases, four to a byte; bits after the last base are arbitrary
import { FRAGMENT_ID_BYTES, LANE_BITS, WHOLE_READ } from "../layout.ts";
import { finishBlocks, pieceAt, smallerStrand, startBlocks } from "./block.ts";
import { claim } from "./buckets.ts";
import { reduce } from "./hashes.ts";
import { type Cut, CUT_BYTES, cutBlock, routeAt } from "./minimizers.ts";
import { addRead, cursor, hasMate, packedBytes } from "./packed.ts";
import { CUTS, FORWARD, k, VECTOR_BYTES, workspace } from "./settings.ts";

export const LANE_BYTES: u32 = 1;

let partitions: u32 = 0;
let idBytes: u32 = 0;

export function superKmerBytes(kmers: u32): u32 {
  return 1 + packedBytes(kmers + k - 1);
}

function shiftedVector(from: usize, shift: u32): v128 {
  return v128.or(i64x2.shr_u(v128.load(from), shift), i64x2.shl(v128.load(from, 1), 8 - shift));
}

function scatterBlock(): void {
  const forward = workspace + FORWARD;
  const end = cutBlock(false);
  const skip = LANE_BYTES + idBytes;
  let piece: u32 = 0;
  for (let at = workspace + CUTS; at < end; at += CUT_BYTES) {
    const position = u32(changetype<Cut>(at).position);
    const kmers = u32(changetype<Cut>(at).kmers);
    const first = smallerStrand(position, kmers);
    const route = routeAt(position);
    const to = claim(reduce(route, partitions), skip + superKmerBytes(kmers));
    const from = forward + (first >> 2);
    const shift = (first & 3) * 2;
    store<u8>(to, (route * partitions) >> (32 - LANE_BITS));
    // Without ids, the rest of the record overwrites this.
    store<u32>(to, pieceAt(piece).tag, LANE_BYTES);
    piece += u32(position + kmers == u32(pieceAt(piece).position) + pieceAt(piece).kmers);
    store<u8>(to + skip, kmers);
    v128.store(to + skip, shiftedVector(from, shift), 1);
    if (WIDE) v128.store(to + skip, shiftedVector(from + VECTOR_BYTES, shift), 1 + VECTOR_BYTES);
  }
}

export function scatter(
  packed: usize,
  bytes: u32,
  partitionCount: u32,
  withIds: bool,
  firstId: u32,
): void {
  partitions = partitionCount;
  idBytes = withIds ? FRAGMENT_ID_BYTES : 0;
  startBlocks(scatterBlock);
  for (let read = packed, id = firstId; read < packed + bytes; read = cursor) {
    addRead(read, WHOLE_READ, id);
    id += u32(!hasMate());
  }
  finishBlocks();
}
