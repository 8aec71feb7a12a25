/** From a viewer's data and the reader's choices to the trees that are to be drawn. */

import { parseNewick } from "./newick.js";
import { namesOf, valuesOf } from "./taxon-sets.js";
import * as model from "./tree-model.js";
import { locatePins } from "./tree-pins.js";
import { isFull, supportsOf } from "./tree-supports.js";

/** @import { TreeNode } from "./newick.js" */
/** @import { Pin } from "./tree-pins.js" */
/** @import { Supports } from "./tree-supports.js" */

/**
 * @typedef {object} Tree
 * @property {string} key
 * @property {string} [stem] Names its exported files, if its key does not.
 * @property {string} title
 * @property {string} newick
 * @property {string} [reading]
 * @property {string} [rooting] Says how it is rooted, until the reader roots it elsewhere.
 * @property {string} [label] The column that labels its edges at first, or else the name of its own labels.
 * @property {string} [unit] Of its lengths.
 * @property {string[]} [marked] Taxa that stand out.
 * @property {Pin[]} [pins]
 * @property {boolean} [foreign] Whether it is from a file of the reader's.
 *
 * @typedef {object} Edge What the result knows of a split.
 * @property {number[]} taxa Numbers of the viewer's `taxa` and `sets`.
 * @property {(string | number | null)[]} values By column. A number is a probability.
 * @property {number} [number] In the table of splits.
 * @property {number} [support] From 0 to 1, and 0 if absent.
 * @property {string} [verdict]
 * @property {string} [sentence]
 * @property {number[][]} [visits] For each run, how many trees of each batch have it.
 * @property {boolean} [certain] Whether every sampled tree has it.
 *
 * @typedef {{name: string, colour: string, sign: string}} Verdict `sign` is a path about the origin.
 *
 * @typedef {object} ViewerData As `viewer.py` describes them.
 * @property {Tree[]} trees
 * @property {string} [beside] The key of the tree that is at first shown beside the first.
 * @property {boolean} [rooted] Whether edges stand for clades, so that the root must stay.
 * @property {string[]} [taxa]
 * @property {number[][]} [sets] As taxon-sets.js reads them.
 * @property {string} [support] What the edges' `support` is called, if it counts in place of the trees' own labels.
 * @property {string[]} [measures] The columns that label edges with something other than their support.
 * @property {{name: string, use: "label" | "detail" | "both"}[]} [columns]
 * @property {Edge[]} [edges]
 * @property {Verdict[]} [verdicts]
 * @property {{name: string, colour: string}[]} [runs] With their names as Plotly is to show them.
 *
 * @typedef {ReturnType<typeof firstChoices>} Choices
 * @typedef {ReturnType<typeof viewOf>} View
 *
 * @typedef {object} Shown
 * @property {Tree} tree
 * @property {TreeNode} root
 * @property {boolean} hasLengths
 * @property {(node: TreeNode) => Edge | undefined} edgeAt
 * @property {Supports} supports
 * @property {string[]} marked
 * @property {Map<Pin, TreeNode | undefined>} pins
 */

export const [NO_LABELS, LENGTHS] = ["None", "Length"];
export const ORDERS = ["Small clades first", "Large clades first", "As written"];

/** @param {ViewerData} data */
export function firstChoices(data) {
  return {
    /** Empty for the first, which may be another in the next view of a running job. */
    tree: "",
    beside: data.beside ?? "",
    /** @type {Tree | null} */
    ownTree: null,
    shape: "Phylogram",
    labels: "",
    order: ORDERS[0],
    /** @type {"given" | "midpoint" | bigint} */
    root: "given",
    /** @type {"auto" | "fit" | number} */
    rowHeight: "auto",
    width: 1,
    italic: false,
    doubtful: false,
    /** @type {Map<bigint, string>} The collapsed clades, with the names that the reader gave them. */
    folded: new Map(),
    /** @type {Set<bigint>} */
    swapped: new Set(),
    /** @type {Set<bigint>} */
    contracted: new Set(),
    /** Edges with less support than this are contracted too. */
    least: 0,
    /** @type {{pane: number, clade: bigint} | null} */
    chosen: null,
    /** @type {bigint | null} The taxa of a split that was asked for and is no edge of the tree. */
    absent: null,
    query: "",
    more: false,
    top: 0,
    left: 0,
  };
}

/** @type {(keyof Choices)[]} The choices that shape a figure, and so outlast a reload. */
export const LASTING = ["tree", "beside", "shape", "labels", "order", "root", "width", "italic", "doubtful", "folded", "swapped", "contracted", "least"];

/**
 * Return the edges by the hash of their taxa.
 * @param {ViewerData} data
 */
export function indexEdges(data) {
  const bits = valuesOf(data, model.hashOf, (one, other) => one ^ other);
  return new Map((data.edges ?? []).map((edge) => [edge.taxa.reduce((side, part) => side ^ bits[part], 0n), edge]));
}

/**
 * @param {ViewerData} data
 * @param {Map<bigint, Edge>} edges
 * @param {Choices} choices
 */
export function viewOf(data, edges, choices) {
  const trees = [...data.trees, ...(choices.ownTree ? [choices.ownTree] : [])];
  const first = data.trees.find((tree) => tree.key === choices.tree) ?? data.trees[0];
  const second = trees.find((tree) => tree.key === choices.beside && tree !== first);
  const turned = rerooted(first, choices);
  const main = turned ?? model.measure(parseNewick(first.newick));
  const absent = choices.absent === null ? undefined : edges.get(choices.absent);
  let contracted = 0;
  /** @type {(tree: Tree, root: TreeNode, left: Set<bigint>) => Omit<Shown, "pins">} */
  const prepare = (tree, root, left) => {
    /** @param {TreeNode} node */
    const edgeAt = (node) => {
      if (root.clade !== main.clade || !node.parent) return undefined;
      return edges.get(node.clade) ?? (data.rooted ? undefined : edges.get(node.clade ^ root.clade));
    };
    const supports = supportsOf(data, tree, root, edgeAt);
    contracted += model.contract(root, (node) => left.has(node.clade) || left.has(node.clade ^ root.clade) || supports.value(node) < choices.least);
    const hasLengths = model.descend(root).some((node) => node.parent && node.length);
    return { tree, root, hasLengths, edgeAt, supports, marked: absent ? namesOf(data, absent.taxa) : (tree.marked ?? []) };
  };
  const panes = [prepare(first, main, choices.contracted)];
  const sign = [1, -1, 0][ORDERS.indexOf(choices.order)];
  model.arrange(main, (node) => sign * node.size);
  swap(main, choices.swapped);
  if (second) {
    const read = model.measure(parseNewick(second.newick));
    panes.push(prepare(second, data.rooted ? read : model.rootLike(read, main), new Set()));
    model.arrangeLike(panes[1].root, main);
  }
  /** @type {Shown[]} */
  const shown = panes.map((pane) => {
    const { pins, newick } = pane.tree;
    return { ...pane, pins: pins?.length ? locatePins(pins, model.measure(parseNewick(newick)), pane.root, Boolean(data.rooted)) : new Map() };
  });
  const rooting = !turned ? first.rooting : `You have rooted it ${choices.root === "midpoint" ? "at its midpoint" : "on an edge of your choice"}.`;
  return { shown, contracted, rooting, absent, comparison: second && model.compare(main, shown[1].root, Boolean(data.rooted)) };
}

/**
 * Return the tree with the root that the reader chose, if there is one and it can have it.
 * @param {Tree} tree
 * @param {Choices} choices
 */
function rerooted(tree, { root: wanted }) {
  if (wanted === "given") return undefined;
  const root = model.measure(parseNewick(tree.newick));
  if (root.size < 3) return undefined;
  if (wanted === "midpoint") {
    return model.descend(root).some((node) => node.length) ? model.rootAtMidpoint(model.unroot(root)) : undefined;
  }
  const node = model.edgeOf(root, wanted) && model.edgeOf(model.unroot(root), wanted);
  return node ? model.rootAbove(node) : undefined;
}

/**
 * @param {TreeNode} root
 * @param {Set<bigint>} swapped
 */
function swap(root, swapped) {
  if (swapped.size) for (const node of model.descend(root)) if (swapped.has(node.clade)) node.children.reverse();
}

/**
 * Return the function that gives the edges of a tree their labels.
 * @param {ViewerData} data
 * @param {Shown} shown
 * @param {Choices} choices
 * @returns {(node: TreeNode) => string}
 */
export function labeller(data, shown, choices) {
  const name = choices.labels || shown.tree.label || "";
  if (name === NO_LABELS) return () => "";
  if (name === LENGTHS) return (node) => node.length?.toPrecision(2) ?? "";
  const column = (data.columns ?? []).findIndex((each) => each.name === name);
  const isMeasure = data.measures?.includes(name);
  return (node) => {
    const value = column < 0 ? shown.supports.text(node) : shown.edgeAt(node)?.values[column];
    const label = typeof value === "number" ? value.toFixed(2) : (value ?? "");
    return choices.doubtful && (isMeasure ? shown.supports.value(node) === 1 : isFull(label)) ? "" : label;
  };
}
