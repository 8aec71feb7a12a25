/** Where everything in a drawing of trees goes, in pixels. Loops only: a tree may be thousands of nodes deep. */

import { spaced } from "./dom.js";
import { LABEL_SIZE, placeLabels, widthOf } from "./tree-labels.js";
import { descend } from "./tree-model.js";
import { labelOfPins } from "./tree-pins.js";
import { labeller, NO_LABELS } from "./tree-view.js";

/** @import { TreeNode } from "./newick.js" */
/** @import { Pin } from "./tree-pins.js" */
/** @import { Choices, Shown, Verdict, View, ViewerData } from "./tree-view.js" */

/**
 * @typedef {object} Place
 * @property {TreeNode} node
 * @property {Place | null} parent
 * @property {Place[]} children None for a taxon or a collapsed clade, each of which takes one row.
 * @property {number} x
 * @property {number} y
 * @property {number} end Where its name starts: past the triangle, if it is collapsed.
 * @property {string} name
 * @property {boolean} marked
 * @property {Pin[]} pins Those of a collapsed clade are all that lie within it.
 * @property {Verdict} [verdict]
 * @property {{text: string, x: number, y: number}} [label] By the end of its baseline.
 *
 * @typedef {ReturnType<typeof layOutPane>} Pane
 * @typedef {ReturnType<typeof layOut>} Scene
 * @typedef {{left: number, top: number, width: number, rowHeight: number, nameSize: number}} Room
 */

export const [NAME_SIZE, MARGIN] = [13, 12];
export const MOST_ROW_HEIGHT = 48;
const [LINE, SCALE_HEIGHT, GUTTER] = [22, 30, 24];
/** Rows that are lower than these have no room for names, or for labels. */
const [NAMED_FROM, LABELLED_FROM] = [6, 12];
/** Of a pane, kept for the edges however long the names are. */
const LEAST_SHARE = 0.35;

/** @param {number} rows */
export const naturalRowHeight = (rows) => (rows <= 12 ? 30 : rows <= 24 ? 25 : 18);

/**
 * Return how many labels are not drawn, for lack of room.
 * @param {Scene} scene
 */
export const crowdedIn = ({ panes }) => panes.reduce((sum, pane) => sum + pane.crowded, 0);

/**
 * @param {ViewerData} data
 * @param {View} view
 * @param {Choices} choices
 * @param {{width: number, height: number}} frame The room there is. A drawing that needs more takes more.
 */
export function layOut(data, view, choices, frame) {
  const count = view.shown.length;
  const skeletons = view.shown.map((shown) => skeleton(shown, choices));
  const rows = Math.max(...skeletons.map((each) => each.rows));
  const used = new Set(skeletons.flatMap(({ places }, pane) => places.map((p) => view.shown[pane].edgeAt(p.node)?.verdict)));
  const legend = flow((data.verdicts ?? []).filter(({ name }) => used.has(name)), frame.width);
  const titleY = (legend.at(-1)?.y ?? 0) + LINE;
  const top = MARGIN / 2 + (count > 1 ? titleY + 6 : legend.length ? titleY - LINE / 2 : 0);
  const bottom = MARGIN + (skeletons.some((each) => each.phylogram) ? SCALE_HEIGHT : 0);
  const natural = naturalRowHeight(rows);
  const fitting = Math.min((frame.height - top - bottom) / rows, natural);
  const rowHeight = choices.rowHeight === "auto" ? natural : choices.rowHeight === "fit" ? fitting : choices.rowHeight;
  const nameSize = rowHeight < NAMED_FROM ? 0 : Math.min(NAME_SIZE, rowHeight * 0.86);
  const share = Math.max((frame.width * choices.width - (count - 1) * GUTTER) / count, 280);
  let left = 0;
  const panes = view.shown.map((shown, index) => {
    const pane = layOutPane(data, shown, choices, skeletons[index], { left, top, width: share, rowHeight, nameSize });
    left = pane.right + GUTTER;
    return pane;
  });
  const [width, height] = [Math.floor(left - GUTTER), Math.floor(top + rows * rowHeight + bottom)];
  return { panes, legend, titleY, width, height, top, rows, rowHeight, fitting, nameSize, italic: choices.italic };
}

/**
 * Place the nodes that show, with x as a depth and y as a row. Parents come before their children.
 * @param {Shown} shown
 * @param {Choices} choices
 */
function skeleton({ root, hasLengths, marked: names, pins }, { folded, shape, italic, labels }) {
  const phylogram = hasLengths && shape === "Phylogram";
  const marked = new Set(names);
  /** @type {Place[]} */
  const places = [];
  /** @type {[TreeNode, Place | null][]} */
  const waiting = [[root, null]];
  let rows = 0;
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const [node, parent] = next;
    const x = parent ? parent.x + Math.max(node.length ?? 0, 0) : 0;
    /** @type {Place} */
    const place = { node, parent, children: [], x, y: 0, end: x, name: "", marked: marked.has(node.name), pins: [] };
    places.push(place);
    parent?.children.push(place);
    const given = parent && node.children.length ? folded.get(node.clade) : undefined;
    if (given !== undefined) {
      place.marked = marked.size > 0 && descend(node).some(({ name }) => marked.has(name));
      place.name = (place.marked ? "● " : "") + (given ? `${given} (${node.size})` : `${node.size} taxa`);
      place.end = x + reachOf(node);
    } else if (node.children.length) {
      for (const child of node.children.toReversed()) waiting.push([child, place]);
      continue;
    } else place.name = (place.marked ? "● " : "") + (italic ? spaced(node.name) : node.name);
    place.y = rows++;
  }
  for (const place of places.toReversed()) {
    const { children, node } = place;
    if (children.length) place.y = (children[0].y + children[children.length - 1].y) / 2;
    if (phylogram) continue;
    // A cladogram is counted back from its tips, and a triangle takes one step.
    place.x = children.reduce((least, child) => Math.min(least, child.x), 0) - (node.children.length ? 1 : 0);
    place.end = 0;
  }
  const origin = places[0].x;
  for (const place of places) [place.x, place.end] = [place.x - origin, place.end - origin];
  if (pins.size && labels !== NO_LABELS) attach(pins, places);
  return { places, rows, phylogram };
}

/**
 * @param {Shown["pins"]} pins
 * @param {Place[]} places
 */
function attach(pins, places) {
  const placeOf = new Map(places.map((place) => [place.node, place]));
  for (let [pin, node] of pins) {
    while (node && !placeOf.has(node)) node = node.parent ?? undefined;
    if (node) placeOf.get(node)?.pins.push(pin);
  }
}

/**
 * Return the longest path from a node to a taxon below it.
 * @param {TreeNode} top
 */
function reachOf(top) {
  const depths = new Map([[top, 0]]);
  let most = 0;
  for (const node of descend(top).slice(1)) {
    const depth = (depths.get(node.parent ?? top) ?? 0) + Math.max(node.length ?? 0, 0);
    depths.set(node, depth);
    most = Math.max(most, depth);
  }
  return most;
}

/**
 * Turn a skeleton's depths and rows into pixels, and label it.
 * @param {ViewerData} data
 * @param {Shown} shown
 * @param {Choices} choices
 * @param {ReturnType<typeof skeleton>} bones
 * @param {Room} room
 */
function layOutPane(data, shown, choices, { places, phylogram }, room) {
  const tips = places.filter((place) => !place.children.length);
  const depth = tips.reduce((most, tip) => Math.max(most, tip.end), 0) || 1;
  const label = labeller(data, shown, choices);
  const wanted = places.map(({ node, parent, pins }) => [parent && label(node), labelOfPins(pins)].filter(Boolean).join(" · "));
  const texts = room.rowHeight >= LABELLED_FROM ? wanted : wanted.map(() => "");
  /** @param {Place} tip */
  const nameWidth = (tip) => 8 + widthOf(tip.name, room.nameSize) * (tip.marked ? 1.12 : 1.01);
  /** @param {number} start */
  const scaleFrom = (start) => {
    const free = room.left + room.width - start - MARGIN;
    const fits = tips.reduce((least, tip) => Math.min(least, (free - nameWidth(tip)) / (tip.end || 1e-300)), free / depth);
    return Math.max(fits, (room.width * LEAST_SHARE) / depth);
  };
  // Only a label on a short edge near the root needs room to the left of the tree.
  const trial = scaleFrom(room.left + MARGIN) * 0.85;
  const overhang = places.reduce((most, { x }, at) => Math.max(most, widthOf(texts[at], LABEL_SIZE) - x * trial), 0);
  const start = room.left + MARGIN + overhang;
  const scale = scaleFrom(start);
  const verdicts = new Map((data.verdicts ?? []).map((verdict) => [verdict.name, verdict]));
  for (const place of places) {
    [place.x, place.end] = [start + place.x * scale, start + place.end * scale];
    place.y = room.top + (place.y + 0.5) * room.rowHeight;
    place.verdict = verdicts.get(shown.edgeAt(place.node)?.verdict ?? "");
  }
  const right = tips.reduce((most, tip) => Math.max(most, tip.end + nameWidth(tip) + MARGIN), room.left + room.width);
  const bar = phylogram ? roundLength(depth / 4) : 0;
  const crowded = texts === wanted ? placeLabels(places, texts, room.nameSize) : wanted.filter(Boolean).length;
  return { shown, places, left: room.left, start, right, bar, barWidth: bar * scale, crowded };
}

/**
 * Set the entries of a legend in lines.
 * @param {Verdict[]} verdicts
 * @param {number} width
 */
function flow(verdicts, width) {
  let [x, y] = [MARGIN, LINE / 2 + 4];
  return verdicts.map((verdict) => {
    const needed = 18 + widthOf(verdict.name, NAME_SIZE);
    if (x > MARGIN && x + needed > width - MARGIN) [x, y] = [MARGIN, y + LINE];
    x += needed + 20;
    return { verdict, x: x - needed - 20, y };
  });
}

/**
 * Return the largest of 1, 2, 5, 10, 20 and so on, at any power of ten, that is at most `limit`.
 * @param {number} limit
 */
function roundLength(limit) {
  const power = 10 ** Math.floor(Math.log10(limit));
  return Number((([5, 2].find((digit) => digit * power <= limit) ?? 1) * power).toPrecision(1));
}

/**
 * Return the edge or the name at a point, if there is one.
 * @param {Scene} scene
 * @param {number} x
 * @param {number} y
 */
export function placeAt(scene, x, y) {
  const pane = Math.max(scene.panes.findLastIndex((each) => each.left <= x), 0);
  /** @type {{pane: number, place: Place} | undefined} */
  let found;
  let nearest = 10;
  for (const place of scene.panes[pane].places) {
    if (!place.parent || Math.abs(place.y - y) > nearest) continue;
    const end = place.children.length ? place.x : place.end + 6 + widthOf(place.name, scene.nameSize);
    const distance = Math.hypot(Math.max(place.parent.x - x, x - end, 0), place.y - y);
    if (distance < nearest) [nearest, found] = [distance, { pane, place }];
  }
  return found;
}
