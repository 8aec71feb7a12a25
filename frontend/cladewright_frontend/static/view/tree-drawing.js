/** Draws a scene as SVG. Its colours are attributes, for the exported file; the page's style sheet overrides them. */

import { svg } from "./dom.js";
import { FONT, LABEL_SIZE, widthOf } from "./tree-labels.js";
import { MARGIN, NAME_SIZE } from "./tree-layout.js";

/** @import { TreeNode } from "./newick.js" */
/** @import { Pane, Place, Scene } from "./tree-layout.js" */

/**
 * @typedef {object} Emphasis
 * @property {Set<TreeNode>} [unshared] Edges that the tree beside lacks.
 * @property {Place[]} [chosen]
 * @property {Set<Place>} [found]
 */

const LINE = { fill: "none", stroke: "currentColor", "stroke-linecap": "square" };
const MARKED = "#b3410e";

/** @param {number} value */
const round = (value) => Math.round(value * 10) / 10;

/** @param {Place} place */
export const edgePath = ({ parent, x, y }) => (parent ? `M${round(parent.x)} ${round(y)}H${round(x)}` : "");

/**
 * Draw what lies between two heights. A large tree is drawn a few screens at a time, which keeps it quick.
 * @param {Scene} scene
 * @param {Emphasis} emphasis
 * @param {number} [from]
 * @param {number} [to]
 */
export function draw(scene, emphasis, from = 0, to = Infinity) {
  const { width, height, panes } = scene;
  const about = panes.map(({ shown }) => `${shown.tree.title}, with ${shown.root.size} taxa`).join(", beside ");
  const frame = { width, height, viewBox: `0 0 ${width} ${height}`, "font-family": FONT, fill: "currentColor" };
  const picture = svg("svg", { ...frame, role: "img", "aria-label": about }, ...highlights(scene, emphasis, from, to));
  for (const pane of panes) {
    const shown = pane.places.filter(({ y }) => y >= from && y <= to);
    const parts = [...lines(scene, pane, shown, emphasis, from, to), names(scene, shown), labels(shown), signs(scene, shown), pins(shown)];
    picture.append(svg("g", { class: "pane" }, ...parts, ...captions(scene, pane)));
  }
  const keys = scene.legend.flatMap(({ verdict, x, y }) => [
    svg("path", { d: verdict.sign, fill: verdict.colour, transform: `translate(${x + 6} ${y - 4.5})` }),
    svg("text", { x: x + 18, y }, verdict.name[0].toUpperCase() + verdict.name.slice(1)),
  ]);
  if (keys.length) picture.append(svg("g", { class: "legend", "font-size": NAME_SIZE }, ...keys));
  return picture;
}

/**
 * @param {Scene} scene
 * @param {Emphasis} emphasis
 * @param {number} from
 * @param {number} to
 */
function highlights(scene, { chosen = [], found = new Set() }, from, to) {
  const half = Math.max(scene.rowHeight / 2, 1);
  const clades = chosen.flatMap((place) => {
    let [first, last] = [place, place];
    while (first.children.length) first = first.children[0];
    while (last.children.length) last = last.children[last.children.length - 1];
    const right = scene.panes.find((pane) => pane.places.includes(place))?.right ?? scene.width;
    const box = { x: place.x, y: first.y - half, width: Math.max(right - place.x - 4, 0), height: last.y - first.y + 2 * half };
    const edge = { class: "chosen-edge", d: edgePath(place), "stroke-width": 7, "stroke-linecap": "round", opacity: 0.3 };
    return [svg("rect", { class: "chosen", ...box, rx: 4 }), svg("path", edge)];
  });
  const height = Math.min(Math.max(scene.rowHeight, 4), NAME_SIZE + 5);
  const matches = [...found].filter(({ y }) => y >= from && y <= to).map(({ end, y, name }) => {
    const width = Math.max(widthOf(name, scene.nameSize) + 7, 16);
    return svg("rect", { class: "found", x: end + 2, y: y - height / 2, width, height, rx: 2 });
  });
  return [...clades, ...matches];
}

/**
 * @param {Scene} scene
 * @param {Pane} pane
 * @param {Place[]} shown
 * @param {Emphasis} emphasis
 * @param {number} from
 * @param {number} to
 */
function lines({ rowHeight }, pane, shown, { unshared }, from, to) {
  const thin = Math.min(1.25, Math.max(rowHeight / 3, 0.5));
  let [plain, lacking, triangles] = ["", "", ""];
  /** @type {Map<string, string>} */
  const coloured = new Map();
  for (const { x, children } of pane.places) {
    if (!children.length) continue;
    const [top, bottom] = [Math.max(children[0].y, from), Math.min(children[children.length - 1].y, to)];
    if (top < bottom) plain += `M${round(x)} ${round(top)}V${round(bottom)}`;
  }
  for (const place of shown) {
    const { node, verdict, x, y, end } = place;
    if (unshared?.has(node)) lacking += edgePath(place);
    else if (verdict) coloured.set(verdict.colour, (coloured.get(verdict.colour) ?? "") + edgePath(place));
    else plain += edgePath(place);
    if (node.children.length && !place.children.length) {
      triangles += `M${round(x)} ${round(y)}L${round(end)} ${round(y - 0.42 * rowHeight)}v${round(0.84 * rowHeight)}z`;
    }
  }
  const thick = { ...LINE, "stroke-width": 2.4 * thin, "stroke-linecap": "butt" };
  return [
    svg("path", { class: "edges", d: plain, ...LINE, "stroke-width": thin }),
    triangles && svg("path", { class: "folded", d: triangles, ...LINE, fill: "#dde2e0", "stroke-linejoin": "round" }),
    ...[...coloured].map(([stroke, d]) => svg("path", { class: "judged", d, ...thick, stroke })),
    lacking && svg("path", { class: "unshared", d: lacking, ...thick, stroke: MARKED, "stroke-dasharray": "5 2" }),
  ];
}

/**
 * @param {Scene} scene
 * @param {Place[]} shown
 */
function names({ nameSize, italic }, shown) {
  const group = svg("g", { class: "taxa", "font-size": round(nameSize) });
  for (const { node, name, marked, end, y } of nameSize ? shown : []) {
    const look = {
      ...(marked && { class: "marked", fill: MARKED, "font-weight": "bold" }),
      ...(italic && !node.children.length && { "font-style": "italic" }),
    };
    if (name) group.append(svg("text", { x: round(end + 5), y: round(y + 0.35 * nameSize), ...look }, name));
  }
  return group;
}

/**
 * Each label lies on a patch of the ground's colour. Drawing programs ignore the order of paints that a halo needs.
 * @param {Place[]} shown
 */
function labels(shown) {
  const group = svg("g", { class: "edge-labels", "font-size": LABEL_SIZE, fill: "#0b5c8f", "text-anchor": "end" });
  let patches = "";
  for (const place of shown) {
    if (!place.label) continue;
    const { text, x, y } = place.label;
    const width = round(widthOf(text, LABEL_SIZE) + 2);
    patches += `M${round(x + 1)} ${round(y + 1)}v-10h${-width}v10z`;
    group.append(svg("text", { x: round(x), y: round(y), ...(place.pins.length > 0 && { class: "pinned", fill: MARKED }) }, text));
  }
  if (patches) group.prepend(svg("path", { d: patches, fill: "white", "fill-opacity": 0.85 }));
  return group;
}

/**
 * A verdict has a shape as well as a colour, which also shows on an edge too short to be seen.
 * @param {Scene} scene
 * @param {Place[]} shown
 */
function signs({ rowHeight }, shown) {
  const size = round(Math.min(Math.max(rowHeight / 18, 0.5), 1));
  const marks = shown.flatMap(({ verdict, x, y }) => {
    const transform = `translate(${round(x)} ${round(y)}) scale(${size})`;
    return verdict ? [svg("path", { d: verdict.sign, fill: verdict.colour, transform })] : [];
  });
  return marks.length ? svg("g", { class: "signs", stroke: "white", "stroke-width": 0.75 }, ...marks) : "";
}

/**
 * A taxon that branches off an edge has its dot halfway along it, and one that makes a polytomy has it on the node.
 * @param {Place[]} shown
 */
function pins(shown) {
  const dots = shown.flatMap(({ pins, parent, x, y }) => {
    const across = new Set(pins.map(({ polytomy }) => (polytomy || !parent ? x : (parent.x + x) / 2)));
    return [...across].map((at) => svg("circle", { cx: round(at), cy: round(y), r: 3.5 }));
  });
  return dots.length ? svg("g", { class: "pins", fill: MARKED }, ...dots) : "";
}

/**
 * @param {Scene} scene
 * @param {Pane} pane
 */
function captions({ panes, titleY, height }, { shown, left, start, bar, barWidth }) {
  const title = { class: "title", x: left + MARGIN, y: titleY, "font-size": NAME_SIZE, "font-weight": "bold" };
  const y = height - MARGIN - 8;
  const ruler = svg("path", { d: `M${round(start)} ${y}v8m0 -4h${round(barWidth)}m0 -4v8`, ...LINE, "stroke-width": 1.25 });
  const length = svg("text", { x: round(start + barWidth + 8), y: y + 8 }, `${bar} ${shown.tree.unit ?? ""}`.trim());
  return [
    panes.length > 1 ? svg("text", title, shown.tree.title) : "",
    bar ? svg("g", { class: "scale", "font-size": LABEL_SIZE }, ruler, length) : "",
  ];
}
