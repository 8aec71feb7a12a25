/** The supports on a tree's edges: how they are written, and what they amount to. */

import { descend } from "./tree-model.js";

/**
 * @import { TreeNode } from "./newick.js"
 * @import { Edge, Tree, ViewerData } from "./tree-view.js"
 * @typedef {ReturnType<typeof supportsOf>} Supports
 */

const NUMBER = /^(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;

/**
 * A label of 1 is certainty among probabilities and next to nothing among percentages, so the whole tree decides which
 * it is. A reader's tree with whole numbers alone does not tell, and has them shown as they are.
 * @param {ViewerData} data
 * @param {Tree} tree
 * @param {TreeNode} root As it was read, with all its edges.
 * @param {(node: TreeNode) => Edge | undefined} edgeAt
 */
export function supportsOf(data, tree, root, edgeAt) {
  const labels = descend(root).flatMap(({ label }) => (NUMBER.test(label) ? [label] : []));
  const percentages = labels.some((label) => Number(label) > 1);
  const probabilities = !percentages && (!tree.foreign || labels.some((label) => !/^\d+$/.test(label)));
  const byEdges = Boolean(data.support) && !tree.foreign;
  /**
   * Return an internal edge's support from 0 to 1, to two decimals, or NaN if it has none.
   * @param {TreeNode} node
   */
  const value = (node) => {
    const written = NUMBER.test(node.label) && (percentages || probabilities) ? Number(node.label) / (percentages ? 100 : 1) : NaN;
    return Number((byEdges ? (edgeAt(node)?.support ?? 0) : written).toFixed(2));
  };
  return {
    any: byEdges || (labels.length > 0 && (percentages || probabilities)),
    value,
    /** @param {TreeNode} node */
    text: ({ label }) => (probabilities && NUMBER.test(label) ? Number(label).toFixed(2) : label),
  };
}

/**
 * Return whether every support in a label is full. An interval in brackets after it does not count.
 * @param {string} label
 */
export function isFull(label) {
  const numbers = label.replace(/\(.*\)/, "").match(/[\d.]+/g) ?? [];
  return numbers.length > 0 && numbers.every((number) => /^(1\.00+|100(\.0*)?)$/.test(number));
}
