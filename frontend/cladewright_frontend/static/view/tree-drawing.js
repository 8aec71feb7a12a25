/** Draws a tree as SVG. Its colours are attributes, for the exported file; the page's style sheet overrides them. */

import { svg } from "./dom.js";
import { layOut, roundLength } from "./tree-layout.js";

/** @import { TreeNode } from "./newick.js" */

/**
 * @typedef {object} Look
 * @property {string} title
 * @property {number} width The room there is. A tree that needs more takes more.
 * @property {boolean} phylogram
 * @property {Map<TreeNode, string>} labels Of the edge above each node.
 * @property {Set<string>} marked
 * @property {string} unit
 */

const FONT = "Helvetica, Arial, sans-serif";
const NAME_SIZE = 13;
const LABEL_SIZE = 11;
const MARGIN = 14;
const SCALE_HEIGHT = 26;
/** Of the width, kept for the edges however long the names are. */
const LEAST_SHARE = 0.35;
const MARK = "● ";

/**
 * @param {TreeNode[]} nodes
 * @param {Look} look
 */
export function drawTree(nodes, look) {
  const { places, rows, depth } = layOut(nodes, look.phylogram);
  const tips = places.filter((place) => !place.node.children.length);
  /** @param {string} taxon */
  const shown = (taxon) => (look.marked.has(taxon) ? MARK + taxon : taxon);
  const nameWidth = widest(tips.map((tip) => shown(tip.node.label)), `bold ${NAME_SIZE}px`) + 6;
  const labelWidth = widest([...look.labels.values()], `${LABEL_SIZE}px`);
  const rowHeight = rows <= 12 ? 30 : rows <= 40 ? 24 : 20;
  const left = MARGIN + labelWidth;
  const span = Math.max(look.width - left - nameWidth - MARGIN, look.width * LEAST_SHARE, 100);
  const top = MARGIN + (look.phylogram ? SCALE_HEIGHT : 0);
  /** @param {number} along */
  const x = (along) => Math.round((left + (span * along) / (depth || 1)) * 10) / 10;
  /** @param {number} row */
  const y = (row) => Math.round((top + (row + 0.5) * rowHeight) * 10) / 10;

  const names = svg("g", { class: "taxa", "font-size": NAME_SIZE, fill: "currentColor" });
  const labels = svg("g", { class: "edge-labels", "font-size": LABEL_SIZE, fill: "#0b5c8f", "text-anchor": "end" });
  const halo = { stroke: "white", "stroke-width": 3, "stroke-linejoin": "round", "paint-order": "stroke" };
  const claim = spaceKeeper();
  let path = "";
  for (const { node, parent, depth: along, row, firstRow, lastRow } of places) {
    if (parent) path += `M${x(parent.depth)} ${y(row)}H${x(along)}`;
    if (node.children.length) path += `M${x(along)} ${y(firstRow)}V${y(lastRow)}`;
    else {
      const stress = { class: "marked", fill: "#b3410e", "font-weight": "bold" };
      const at = { x: x(along) + 5, y: y(row) + 4.5, ...(look.marked.has(node.label) && stress) };
      names.append(svg("text", at, shown(node.label)));
    }
    const label = look.labels.get(node);
    if (label && parent) {
      const end = x(along) - 3;
      const baseline = claim(end - labelWidth, end, [y(row) - 3.5, y(row) + LABEL_SIZE + 0.5]);
      labels.append(svg("text", { x: end, y: baseline, ...halo }, label));
    }
  }

  const [width, height] = [Math.floor(left + span + nameWidth + MARGIN), top + rows * rowHeight + MARGIN];
  const frame = { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT };
  const line = { fill: "none", stroke: "currentColor", "stroke-width": 1.25, "stroke-linecap": "square" };
  const picture = svg("svg", { ...frame, role: "img", "aria-label": `${look.title}, with ${rows} taxa` });
  picture.append(svg("path", { class: "edges", d: path, ...line }), names, labels);
  if (look.phylogram && depth > 0) {
    const length = roundLength(depth / 4);
    const bar = svg("path", { d: `M${left} ${MARGIN}v8m0 -4H${x(length)}m0 -4v8`, ...line });
    const at = { x: x(length) + 8, y: MARGIN + 8, "font-size": LABEL_SIZE, fill: "currentColor" };
    picture.append(svg("g", { class: "scale" }, bar, svg("text", at, `${length} ${look.unit}`)));
  }
  return picture;
}

/**
 * @param {string[]} texts
 * @param {string} font
 */
function widest(texts, font) {
  const ruler = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));
  ruler.font = `${font} ${FONT}`;
  return Math.ceil(texts.reduce((most, text) => Math.max(most, ruler.measureText(text).width), 0));
}

/** Return a function that gives a label the first of its baselines where it covers no earlier label. */
function spaceKeeper() {
  /** @type {{start: number, end: number, baseline: number}[]} */
  const taken = [];
  /** @type {(start: number, end: number, baselines: number[]) => number} */
  return (start, end, baselines) => {
    /** @param {number} at */
    const free = (at) =>
      !taken.some((box) => Math.abs(box.baseline - at) < LABEL_SIZE - 1 && box.start < end + 2 && start < box.end + 2);
    const baseline = baselines.find(free) ?? baselines[0];
    taken.push({ start, end, baseline });
    return baseline;
  };
}
