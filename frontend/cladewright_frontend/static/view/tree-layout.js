/** Where the nodes of a tree go. Loops only: a tree may be thousands of nodes deep. */

/** @import { TreeNode } from "./newick.js" */

/**
 * @typedef {object} Place
 * @property {TreeNode} node
 * @property {Place | null} parent
 * @property {number} depth From the root: in edge length for a phylogram, and in steps for a cladogram.
 * @property {number} row Tips have whole rows, and any other node lies midway between its outermost children.
 * @property {number} firstRow That of its first child.
 * @property {number} lastRow That of its last child.
 * @property {number} steps The most edges between it and a tip.
 */

/**
 * Place the nodes, with the smaller clade first at every fork. Parents come before their children.
 * @param {TreeNode[]} nodes
 * @param {boolean} phylogram
 */
export function layOut(nodes, phylogram) {
  /** @type {Map<TreeNode, number>} */
  const sizes = new Map();
  /** @param {TreeNode} node */
  const size = (node) => sizes.get(node) ?? 1;
  for (const node of nodes.toReversed()) {
    if (node.parent) sizes.set(node.parent, (sizes.get(node.parent) ?? 0) + size(node));
  }

  /** @type {Place[]} */
  const places = [];
  /** @type {[TreeNode, Place | null][]} */
  const waiting = [[nodes[0], null]];
  let rows = 0;
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const [node, parent] = next;
    const depth = parent ? parent.depth + Math.max(node.length ?? 0, 0) : 0;
    const row = node.children.length ? 0 : rows++;
    const place = { node, parent, depth, row, firstRow: Infinity, lastRow: -Infinity, steps: 0 };
    places.push(place);
    for (const child of node.children.toSorted((a, b) => size(a) - size(b)).reverse()) waiting.push([child, place]);
  }

  for (const place of places.toReversed()) {
    if (place.node.children.length) place.row = (place.firstRow + place.lastRow) / 2;
    if (!place.parent) continue;
    place.parent.firstRow = Math.min(place.parent.firstRow, place.row);
    place.parent.lastRow = Math.max(place.parent.lastRow, place.row);
    place.parent.steps = Math.max(place.parent.steps, place.steps + 1);
  }
  if (!phylogram) for (const place of places) place.depth = places[0].steps - place.steps;
  return { places, rows, depth: places.reduce((most, place) => Math.max(most, place.depth), 0) };
}

/**
 * Return the largest of 1, 2, 5, 10, 20 and so on, at any power of ten, that is at most `limit`.
 * @param {number} limit
 */
export function roundLength(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number((([5, 2].find((digit) => digit * power <= limit) ?? 1) * power).toPrecision(1));
}
