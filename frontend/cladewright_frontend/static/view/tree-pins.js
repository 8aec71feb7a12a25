/** The places where a taxon that is not in a tree attaches to it, found again however the tree is now rooted. */

import { descend, hashOf } from "./tree-model.js";

/**
 * @import { TreeNode } from "./newick.js"
 *
 * @typedef {object} Pin
 * @property {string} taxon
 * @property {number} probability
 * @property {string[]} clade One or two taxa, whose last common ancestor in the tree as it is written is the node meant.
 * @property {boolean} polytomy Whether the taxon joins at that node, and not on the edge above it.
 */

const MOST_NAMED = 2;

/**
 * Return each pin's node in the drawing. One whose edge the reader has left out has none.
 * @param {Pin[]} pins
 * @param {TreeNode} written
 * @param {TreeNode} drawn
 * @param {boolean} rooted
 */
export function locatePins(pins, written, drawn, rooted) {
  const [was, now] = [written, drawn].map((root) => new Map(descend(root).map((node) => [node.clade, node])));
  /** @param {Pin} pin */
  const locate = ({ clade, polytomy }) => {
    let [node, other] = [clade[0], clade[clade.length - 1]].map((name) => was.get(hashOf(name)));
    while (node && other && node !== other) {
      if (node.size < other.size) node = node.parent ?? undefined;
      else other = other.parent ?? undefined;
    }
    if (!node || rooted) return node && now.get(node.clade);
    if (!polytomy) return now.get(node.clade) ?? now.get(node.clade ^ drawn.clade);
    // A node is the end of its first child's edge that is away from that child's taxa.
    const side = node.children[0].clade;
    return now.get(side ^ drawn.clade) ?? now.get(side)?.parent ?? undefined;
  };
  return new Map(pins.map((pin) => [pin, locate(pin)]));
}

/**
 * Say where a pin is, in terms of the drawing.
 * @param {Pin} pin
 * @param {TreeNode} node
 */
export function describePin({ polytomy }, node) {
  if (!node.parent) return polytomy ? "in a polytomy at the base of the drawing" : "sister to all other taxa";
  const ends = node.children.length ? [endOf(node, 0), endOf(node, -1)] : [node];
  const names = ends.map((tip) => tip.name).join(" and ");
  const group = node.size > 2 ? `the clade of ${node.size} spanned by ${names}` : names;
  return `${polytomy ? "in a polytomy at the base of" : "sister to"} ${group}`;
}

/**
 * Return the label of the pins at one node, likeliest first.
 * @param {Pin[]} pins
 */
export function labelOfPins(pins) {
  const named = pins.toSorted((a, b) => b.probability - a.probability).slice(0, pins.length > MOST_NAMED ? 1 : MOST_NAMED);
  const text = named.map(({ taxon, probability }) => `${taxon} ${probability.toFixed(2)}`).join(", ");
  return named.length < pins.length ? `${text} and ${pins.length - named.length} more` : text;
}

/**
 * @param {TreeNode} top
 * @param {0 | -1} side The first taxon below it, or the last.
 */
function endOf(top, side) {
  let node = top;
  for (let child = node.children.at(side); child; child = node.children.at(side)) node = child;
  return node;
}
