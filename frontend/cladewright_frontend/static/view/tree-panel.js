/** What is known of the edge that the reader has chosen, and what can be done with it. */

import { button, counted, html } from "./dom.js";
import { mount as showPlot } from "./plot.js";
import { namesOf } from "./taxon-sets.js";
import { tipsOf } from "./tree-model.js";

/** @import { TreeNode } from "./newick.js" */
/** @import { Choices, Edge, Shown, ViewerData } from "./tree-view.js" */

const MOST_NAMES = 6;

/**
 * Fill the panel, and return the function that releases it.
 * @param {HTMLElement} panel
 * @param {ViewerData} data
 * @param {{shown: Shown, node: TreeNode, first: boolean, unshared: boolean | undefined}} chosen
 * @param {Choices} choices
 * @param {(change: Partial<Choices>, keepPanel?: boolean) => void} choose
 */
export function showEdge(panel, data, { shown, node, first, unshared }, choices, choose) {
  const edge = shown.edgeAt(node);
  const inner = node.children.length > 0;
  const names = tipsOf(node).map((tip) => tip.name);
  const pins = [...shown.pins].flatMap(([pin, at]) => (at === node ? [pin] : []));
  const pairs = [
    ...(node.label && !edge ? [[shown.tree.label ?? "Label", node.label]] : []),
    ...detailsOf(data, edge),
    ["Length in this tree", lengthOf(node, Boolean(data.rooted))?.toPrecision(3)],
    ["In the other tree", unshared === undefined || !inner ? undefined : unshared ? "No" : "Yes"],
    ...pins.map(({ taxon, polytomy, probability }) => [`${taxon} joins ${polytomy ? "its node" : "here"}`, probability.toFixed(3)]),
  ];

  const folded = choices.folded.has(node.clade);
  const small = { className: "small" };
  const title = edge?.number ? `Split ${edge.number}` : inner ? "Internal edge" : "Terminal edge";
  const naming = html("input", { type: "text", value: choices.folded.get(node.clade) ?? "", maxLength: 80 });
  naming.oninput = () => choose({ folded: choices.folded.set(node.clade, naming.value.trim()) }, true);
  const swap = () => {
    if (!choices.swapped.delete(node.clade)) choices.swapped.add(node.clade);
    choose({});
  };
  return fill(panel, data, { title, names, edge, pairs }, choose, [
    html(
      "div",
      { className: "tools" },
      first && !data.rooted && shown.root.size > 2 ? button("Root here", () => choose({ root: node.clade }), small) : "",
      inner ? button(folded ? "Expand" : "Collapse", () => choose(toggleFold(node, choices)), small) : "",
      first && inner ? button("Swap", swap, { ...small, title: "Reverse the order of its clades" }) : "",
      first && inner && !holdsRoot(node) ? button("Make a polytomy", () => choose({ contracted: choices.contracted.add(node.clade), chosen: null }), small) : "",
    ),
    folded ? html("label", { className: "field" }, "Name of the clade", naming) : "",
  ]);
}

/**
 * Fill the panel for a split that is no edge of the tree, and return the function that releases it.
 * @param {HTMLElement} panel
 * @param {ViewerData} data
 * @param {Edge} edge
 * @param {(change: Partial<Choices>) => void} choose
 */
export function showAbsent(panel, data, edge, choose) {
  const about = { title: `Split ${edge.number}`, names: namesOf(data, edge.taxa), edge, pairs: detailsOf(data, edge) };
  return fill(panel, data, about, choose, [html("p", {}, "This tree does not have the split. Its taxa are marked.")]);
}

/**
 * @param {HTMLElement} panel
 * @param {ViewerData} data
 * @param {{title: string, names: string[], edge: Edge | undefined, pairs: (string | null | undefined)[][]}} about
 * @param {(change: Partial<Choices>) => void} choose
 * @param {(HTMLElement | string)[]} own What stands between the numbers and the plot.
 */
function fill(panel, data, { title, names, edge, pairs }, choose, own) {
  const plot = html("div", { className: "plot" });
  const close = button("Close", () => choose({ chosen: null, absent: null }), { className: "quiet small push" });
  const unplotted = edge?.certain
    ? "Every sampled tree has this split, so its SRQ plot is the diagonal."
    : "This result holds no SRQ plot of the split. Summarize its runs again to get one.";
  const focused = [...panel.querySelectorAll("button")].findIndex((each) => each === document.activeElement);
  panel.replaceChildren(
    html("div", { className: "tools" }, html("h4", {}, title), close),
    listOf(names),
    edge?.sentence ? html("p", {}, edge.sentence) : "",
    html("dl", { className: "pairs" }, ...pairs.flatMap(([name, value]) => (value ? [html("dt", {}, name ?? ""), html("dd", {}, value)] : []))),
    ...own,
    ...(edge?.visits ? [html("h4", {}, "SRQ plot"), html("p", { className: "reading" }, srqReading(edge.visits)), plot] : []),
    edge && !edge.visits && data.runs ? html("p", { className: "reading" }, unplotted) : "",
  );
  panel.querySelectorAll("button")[focused]?.focus({ preventScroll: true });
  const drawn = edge?.visits && showPlot(plot, srq(edge.visits, data.runs ?? [], title));
  return () => void drawn?.then((release) => release());
}

/**
 * Return the first few names, with a button for the rest.
 * @param {string[]} names
 */
function listOf(names) {
  const count = names.length > 1 ? `${counted(names.length, "taxon", "taxa")}: ` : "";
  if (names.length <= MOST_NAMES + 1) return html("p", { className: "reading" }, count + names.join(", "));
  const showAll = () => {
    const all = html("p", { className: "reading all-names", tabIndex: 0 }, count + names.join(", "));
    first.replaceWith(all);
    all.focus({ preventScroll: true });
  };
  const more = button(`and ${(names.length - MOST_NAMES).toLocaleString("en")} more`, showAll);
  const first = html("p", { className: "reading" }, `${count}${names.slice(0, MOST_NAMES).join(", ")} `, more);
  return first;
}

/**
 * @param {ViewerData} data
 * @param {Edge | undefined} edge
 */
const detailsOf = ({ columns = [] }, edge) => columns.map(({ name, use }, column) => (use === "label" ? [] : [name, shownValue(edge?.values[column])]));

/**
 * @param {TreeNode} node
 * @param {Choices} choices
 */
export function toggleFold(node, { folded }) {
  if (!folded.delete(node.clade) && node.children.length) folded.set(node.clade, "");
  return { folded };
}

/** @param {TreeNode} node */
const holdsRoot = ({ parent }) => parent !== null && !parent.parent && parent.children.length === 2;

/**
 * The two edges at a root that was merely placed are one edge of the unrooted tree.
 * @param {TreeNode} node
 * @param {boolean} rooted
 */
function lengthOf(node, rooted) {
  if (node.length === null || rooted || !holdsRoot(node)) return node.length;
  return node.parent?.children.reduce((sum, child) => sum + (child.length ?? 0), 0);
}

/** @param {string | number | null | undefined} value */
const shownValue = (value) => (typeof value === "number" ? value.toFixed(3) : value);

/** @param {number[][]} visits */
function srqReading(visits) {
  const absent = visits.filter((counts) => !counts.some(Boolean)).length;
  const never = absent ? ` ${counted(absent, "run")} never had it.` : "";
  return `Good mixing follows the diagonal. An upright stretch is a long time spent without the split.${never}`;
}

/**
 * Lewis et al. (2005), Figure 5: the share of the visits across, and the share of the run up.
 * @param {number[][]} visits
 * @param {NonNullable<ViewerData["runs"]>} runs
 * @param {string} title
 */
function srq(visits, runs, title) {
  const data = visits.flatMap((counts, run) => {
    const total = counts.reduce((sum, count) => sum + count, 0);
    let reached = 0;
    const x = [0, ...counts.map((count) => (reached += count) / total)];
    const y = x.map((_, batch) => batch / counts.length);
    return total ? [{ name: runs[run].name, x, y, mode: "lines", line: { color: runs[run].colour, width: 1.5 } }] : [];
  });
  /** @param {string} text */
  const axis = (text) => ({ range: [-0.03, 1.03], dtick: 0.5, title: { text } });
  const diagonal = { type: "line", x0: 0, y0: 0, x1: 1, y1: 1, layer: "below", line: { color: "grey", width: 1, dash: "dot" } };
  const layout = {
    height: 240,
    margin: { l: 44, r: 4, t: 4, b: 40 },
    showlegend: data.length > 1 && data.length < 5,
    xaxis: axis("Share of its visits so far"),
    yaxis: axis("Share of the run"),
    shapes: [diagonal],
  };
  return { title: `SRQ plot of ${title.toLowerCase()}`, data, layout };
}
