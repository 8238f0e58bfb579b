// Makes the canonical Huffman code (RFC 1951, section 3.2.2) for some counts of symbols.

/** Four codes then fit a word beside the bits that are waiting. */
export const MAX_CODE_BITS: u32 = 14;
/** A code is a word: its bits, the first one lowest, above a byte of how many they are. */
export const CODE_SHIFT: u32 = 8;

/** The leaves come first, from the rarest on. Each node that joins two others follows them, so the root is last. */
@unmanaged
export class Node {
  weight: u32;
  symbol: u32;
  parent: Node;
  depth: u32;
}

const NODE_BYTES: u32 = offsetof<Node>();

function nodeAt(address: usize): Node {
  return changetype<Node>(address);
}

/** No weight is below `least`. Returns where the leaves end. */
function sortLeaves(nodes: usize, counts: usize, symbols: u32, least: u32): usize {
  let end = nodes;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = load<u32>(counts + symbol * 4);
    if (!count) continue;
    const weight = max(count, least);
    let at = end;
    for (; at > nodes && nodeAt(at - NODE_BYTES).weight > weight; at -= NODE_BYTES) {
      v128.store(at, v128.load(at - NODE_BYTES));
    }
    nodeAt(at).weight = weight;
    nodeAt(at).symbol = symbol;
    end += NODE_BYTES;
  }
  return end;
}

/** Joins the two lightest again and again, and gives each node its depth. Returns the greatest. */
function growTree(nodes: usize, leavesEnd: usize): u32 {
  const root = leavesEnd + (leavesEnd - nodes) - 2 * NODE_BYTES;
  for (let leaf = nodes, inner = leavesEnd, next = leavesEnd; next <= root; next += NODE_BYTES) {
    nodeAt(next).weight = nodeAt(next).depth = 0;
    for (let children = 0; children < 2; children++) {
      const isLeaf = leaf < leavesEnd &&
        (inner == next || nodeAt(leaf).weight <= nodeAt(inner).weight);
      const child = nodeAt((isLeaf ? leaf += NODE_BYTES : inner += NODE_BYTES) - NODE_BYTES);
      child.parent = nodeAt(next);
      nodeAt(next).weight += child.weight;
    }
  }
  for (let at = root - NODE_BYTES; at >= nodes; at -= NODE_BYTES) {
    nodeAt(at).depth = nodeAt(at).parent.depth + 1;
  }
  return nodeAt(nodes).depth;
}

export function reversed(code: u32, bits: u32): u32 {
  let turned: u32 = 0;
  for (; bits; bits--, code >>= 1) turned = turned << 1 | code & 1;
  return turned;
}

/**
 * At least two symbols must have a count. Those without one get the code 0. `nodes` needs eight words for each
 * symbol. Returns how many bits all the symbols then take.
 */
export function makeCodes(codes: usize, counts: usize, symbols: u32, nodes: usize): u32 {
  // Raising the rarest weights makes the tree shallower.
  let leavesEnd: usize;
  let least: u32 = 2;
  do leavesEnd = sortLeaves(nodes, counts, symbols, least *= 2); while (
    growTree(nodes, leavesEnd) > MAX_CODE_BITS
  );

  memory.fill(codes, 0, symbols * 4);
  for (let at = nodes; at < leavesEnd; at += NODE_BYTES) {
    store<u32>(codes + nodeAt(at).symbol * 4, nodeAt(at).depth);
  }
  let total: u32 = 0;
  for (let bits: u32 = 1, next: u32 = 0; bits <= MAX_CODE_BITS; bits++, next <<= 1) {
    for (let at: u32 = 0; at < symbols * 4; at += 4) {
      if (load<u8>(codes + at) != bits) continue;
      store<u32>(codes + at, reversed(next++, bits) << CODE_SHIFT | bits);
      total += bits * load<u32>(counts + at);
    }
  }
  return total;
}
