/**
 * Trees as sets of splits, and the ways to turn one without changing any.
 *
 * Every taxon has 64 bits that are hashed from its name, and a set of taxa has their exclusive or. So an edge is known
 * again in a tree that was re-rooted, in another tree, in the next view of a running job, and after a reload.
 */

import { spaced } from "./dom.js";
import { newNode } from "./newick.js";

/** @import { TreeNode } from "./newick.js" */

/** @type {Map<string, bigint>} */
const taxonBits = new Map();

/** @param {string} name */
export function hashOf(name) {
  const key = spaced(name);
  const bits = taxonBits.get(key) ?? [...key].reduce((hash, letter) => mixed(hash + BigInt(letter.codePointAt(0) ?? 0)), 0n);
  taxonBits.set(key, bits);
  return bits;
}

/**
 * One step of SplitMix64. Names that differ in one letter then share no pattern that an exclusive or could cancel.
 * @param {bigint} state
 */
function mixed(state) {
  let bits = BigInt.asUintN(64, state + 0x9e3779b97f4a7c15n);
  bits = BigInt.asUintN(64, (bits ^ (bits >> 30n)) * 0xbf58476d1ce4e5b9n);
  bits = BigInt.asUintN(64, (bits ^ (bits >> 27n)) * 0x94d049bb133111ebn);
  return bits ^ (bits >> 31n);
}

/**
 * Return the nodes below one in the order of a drawing, each before its children.
 * @param {TreeNode} top
 */
export function descend(top) {
  const nodes = [];
  const waiting = [top];
  for (let node = waiting.pop(); node; node = waiting.pop()) {
    nodes.push(node);
    for (let child = node.children.length - 1; child >= 0; child--) waiting.push(node.children[child]);
  }
  return nodes;
}

/** @param {TreeNode} top */
export const tipsOf = (top) => descend(top).filter((node) => !node.children.length);

/**
 * Give every node its clade and size, and return the root.
 * @param {TreeNode} root
 */
export function measure(root) {
  for (const node of descend(root).reverse()) {
    node.clade = node.children.length ? node.children.reduce((bits, child) => bits ^ child.clade, 0n) : hashOf(node.name);
    node.size = node.children.reduce((size, child) => size + child.size, 0) || 1;
  }
  return root;
}

/**
 * Return the node whose edge has these taxa on one side: below it if any has, and else above it.
 * @param {TreeNode} root
 * @param {bigint} side
 */
export function edgeOf(root, side) {
  const nodes = descend(root).slice(1);
  return nodes.find((node) => node.clade === side) ?? nodes.find((node) => node.clade === (side ^ root.clade));
}

/**
 * A root with two children lies within an edge. Make that edge whole again, and return the root.
 * @param {TreeNode} root
 */
export function unroot(root) {
  const merged = root.children.length === 2 && root.children.findLast((child) => child.children.length);
  if (!merged) return root;
  const kept = root.children[1 - root.children.indexOf(merged)];
  if (merged.length !== null) kept.length = (kept.length ?? 0) + merged.length;
  if (kept.children.length) kept.label ||= merged.label;
  root.children = root.children.flatMap((child) => (child === merged ? merged.children : [child]));
  for (const child of root.children) child.parent = root;
  return root;
}

/**
 * Root an unrooted tree on the edge above a node, and return the new root. A label and a length belong to an edge, so
 * where an edge is turned round they pass to its other end.
 * @param {TreeNode} node
 * @param {number} [along] How far above the node. Halfway if not given.
 */
export function rootAbove(node, along = (node.length ?? 0) / 2) {
  const root = newNode(null);
  let [above, below, turned] = [root, node, node.parent];
  let edge = { label: node.label, length: node.length === null ? null : node.length - along };
  Object.assign(node, { parent: root, length: node.length === null ? null : along });
  root.children.push(node);
  while (turned) {
    const { parent, label, length } = turned;
    turned.children = turned.children.filter((child) => child !== below);
    Object.assign(turned, edge, { parent: above });
    above.children.push(turned);
    [above, below, turned, edge] = [turned, turned, parent, { label, length }];
  }
  return measure(root);
}

/**
 * Root an unrooted tree at the middle of its longest path.
 * @param {TreeNode} root
 */
export function rootAtMidpoint(root) {
  /** @type {Map<TreeNode, {reach: number, by?: TreeNode}>} The longest way down from each node. */
  const down = new Map();
  /** @param {TreeNode} node */
  const from = (node) => (down.get(node)?.reach ?? 0) + Math.max(node.length ?? 0, 0);
  let [longest, apex] = [-1, root];
  for (const node of descend(root).reverse()) {
    const [first, second] = node.children.toSorted((a, b) => from(b) - from(a));
    down.set(node, { reach: first ? from(first) : 0, by: first });
    if (second && from(first) + from(second) > longest) [longest, apex] = [from(first) + from(second), node];
  }
  for (let node = down.get(apex)?.by; node; node = down.get(node)?.by) {
    const reach = down.get(node)?.reach ?? 0;
    if (reach <= longest / 2) return rootAbove(node, longest / 2 - reach);
  }
  return root;
}

/**
 * Take internal edges out, so that polytomies stand in their place, and return how many. Every taxon stays as far from
 * the root as it was. The edge that holds the root stays too.
 * @param {TreeNode} root
 * @param {(node: TreeNode) => boolean} goes
 */
export function contract(root, goes) {
  const inner = descend(root).filter(({ parent, children }) => parent && children.length);
  const gone = inner.filter((node) => !(node.parent === root && root.children.length === 2) && goes(node));
  for (const node of gone) {
    const siblings = node.parent?.children ?? [];
    siblings.splice(siblings.indexOf(node), 1, ...node.children);
    for (const child of node.children) {
      Object.assign(child, { parent: node.parent, length: child.length === null ? null : child.length + (node.length ?? 0) });
    }
  }
  return gone.length;
}

/**
 * Return for every node of both trees the taxa below it that both have.
 * @param {TreeNode} one
 * @param {TreeNode} other
 */
function commonClades(one, other) {
  const [mine, theirs] = [one, other].map((root) => new Set(tipsOf(root).map((tip) => tip.clade)));
  /** @type {Map<TreeNode, {bits: bigint, size: number}>} */
  const common = new Map();
  for (const node of [...descend(one).reverse(), ...descend(other).reverse()]) {
    const own = mine.has(node.clade) && theirs.has(node.clade) && !node.children.length;
    const sum = { bits: own ? node.clade : 0n, size: Number(own) };
    for (const part of node.children.flatMap((child) => common.get(child) ?? [])) {
      sum.bits ^= part.bits;
      sum.size += part.size;
    }
    common.set(node, sum);
  }
  return (/** @type {TreeNode} */ node) => common.get(node) ?? { bits: 0n, size: 0 };
}

/**
 * Return the second tree rooted where the first is, or as near as it allows.
 * @param {TreeNode} second
 * @param {TreeNode} first
 */
export function rootLike(second, first) {
  const common = commonClades(first, measure(unroot(second)));
  const [side] = first.children.filter((child) => common(child).size).sort((a, b) => common(a).size - common(b).size);
  if (!side) return second;
  const nodes = descend(second).slice(1);
  // Failing the whole side, any part of it puts the root close by.
  for (const { bits } of descend(side).map(common).filter((part) => part.size)) {
    const match = nodes.find((node) => [bits, bits ^ common(second).bits].includes(common(node).bits));
    if (!match) continue;
    const turned = common(match).bits !== bits;
    const root = rootAbove(match);
    if (turned) root.children.reverse();
    return first.children.length > 2 ? measure(unroot(root)) : root;
  }
  return second;
}

/**
 * Compare two trees on the taxa that both have.
 * @param {TreeNode} one
 * @param {TreeNode} other
 * @param {boolean} rooted
 */
export function compare(one, other, rooted) {
  const common = commonClades(one, other);
  const { bits: all, size: taxa } = common(one);
  /** @param {TreeNode} node */
  const keyOf = (node) => {
    const { bits } = common(node);
    return rooted || bits < (bits ^ all) ? bits : bits ^ all;
  };
  /** @param {TreeNode} node */
  const informative = (node) => common(node).size > 1 && common(node).size < taxa - (rooted ? 0 : 1);
  const edges = [one, other].map((root) => descend(root).filter(informative));
  const keys = edges.map((nodes) => new Set(nodes.map(keyOf)));
  const unshared = edges.map((nodes, side) => nodes.filter((node) => !keys[1 - side].has(keyOf(node))));
  const [onlyFirst, onlySecond] = unshared.map((nodes) => new Set(nodes.map(keyOf)).size);
  return { keyOf, taxa, unshared: new Set(unshared.flat()), onlyFirst, onlySecond, shared: keys[0].size - onlyFirst };
}

/**
 * Put the children of every node in rising order of a rank. Ties stay as they are.
 * @param {TreeNode} root
 * @param {(node: TreeNode) => number} rank
 */
export function arrange(root, rank) {
  for (const node of descend(root)) node.children.sort((a, b) => rank(a) - rank(b) || 0);
}

/**
 * Turn the second tree's clades so that its taxa come as nearly as they can in the order of the first's.
 * @param {TreeNode} second
 * @param {TreeNode} first
 */
export function arrangeLike(second, first) {
  const rows = new Map(tipsOf(first).map((tip, row) => [tip.clade, row]));
  /** @type {Map<TreeNode, number[]>} The sum of the rows below each node, and their count. */
  const sums = new Map();
  for (const node of descend(second).reverse()) {
    const row = node.children.length ? undefined : rows.get(node.clade);
    const parts = node.children.map((child) => sums.get(child) ?? [0, 0]);
    sums.set(node, parts.reduce((a, b) => [a[0] + b[0], a[1] + b[1]], row === undefined ? [0, 0] : [row, 1]));
  }
  arrange(second, (node) => {
    const [sum, count] = sums.get(node) ?? [0, 0];
    return count ? sum / count : rows.size;
  });
}
