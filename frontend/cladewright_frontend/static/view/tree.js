/** The tree viewer: a drawing, the choices of how to draw it, and its export. */

import { html, remembered, save } from "./dom.js";
import { parseNewick, splitFinder } from "./newick.js";
import { drawTree } from "./tree-drawing.js";

/** @import { TreeNode } from "./newick.js" */

/**
 * @typedef {object} TreeData As the `tree` macro describes them.
 * @property {string} name Of exported files.
 * @property {string} title
 * @property {string} newick
 * @property {string} [label]
 * @property {Record<string, [string[], string | number][]>} [edgeLabels]
 * @property {string[]} [marked]
 * @property {string} [unit]
 */

const NO_LABELS = "None";
/** Beyond this, short edges may need a wider drawing for their labels to stand apart. */
const CROWDED_NODES = 50;

/**
 * Show a tree in an element, in place of any that it shows already.
 * @param {HTMLElement} element
 * @param {TreeData} data
 */
export function mount(element, data) {
  const nodes = parseNewick(data.newick);
  const hasLengths = nodes.some((node) => node.parent && node.length);
  const labelSets = edgeLabels(nodes, data);
  const choice = remembered(element, { shape: "Phylogram", labels: "", width: "1×", top: 0, left: 0 });
  const offered = [...labelSets.keys()];
  const labelsShown = () => (labelSets.has(choice.labels) ? choice.labels : offered[0]);
  const canvas = html("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: data.title });
  let drawnWidth = -1;

  const draw = () => {
    drawnWidth = canvas.clientWidth;
    const look = {
      title: data.title,
      width: drawnWidth * parseInt(choice.width),
      phylogram: hasLengths && choice.shape === "Phylogram",
      labels: labelSets.get(labelsShown()) ?? new Map(),
      marked: new Set(data.marked),
      unit: data.unit ?? "",
    };
    canvas.replaceChildren(drawTree(nodes, look));
    canvas.scrollTo(choice.left, choice.top);
  };
  /** @type {(text: string, key: "shape" | "labels" | "width", options: string[], chosen: string) => HTMLElement} */
  const menu = (text, key, options, chosen) => {
    const select = html("select", {}, ...options.map((option) => new Option(option, option, false, option === chosen)));
    select.onchange = () => {
      choice[key] = select.value;
      draw();
    };
    return html("label", {}, text, select);
  };
  /** @type {(text: string, onclick: () => void) => HTMLElement} */
  const button = (text, onclick) => html("button", { type: "button", onclick }, text);
  const saveSvg = () =>
    save(`${data.name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(canvas.children[0]));
  const saveNewick = () => save(`${data.name}.nwk`, "text/plain", `${data.newick.trim()}\n`);

  const tools = html("div", { className: "tools" });
  if (hasLengths) tools.append(menu("Shape", "shape", ["Phylogram", "Cladogram"], choice.shape));
  tools.append(
    offered.length > 1 ? menu("Edge labels", "labels", offered, labelsShown()) : "",
    nodes.length > CROWDED_NODES ? menu("Width", "width", ["1×", "2×", "4×", "8×"], choice.width) : "",
    html("span", { className: "tools push" }, button("Save SVG", saveSvg), button("Save Newick", saveNewick)),
  );
  element.replaceChildren(tools, canvas);
  canvas.onscroll = () => Object.assign(choice, { top: canvas.scrollTop, left: canvas.scrollLeft });
  draw();
  const watcher = new ResizeObserver(() => requestAnimationFrame(() => canvas.clientWidth !== drawnWidth && draw()));
  watcher.observe(canvas);
  return () => watcher.disconnect();
}

/**
 * Return the sets of labels to choose from, the default first.
 * @param {TreeNode[]} nodes
 * @param {TreeData} data
 */
function edgeLabels(nodes, data) {
  /** @type {Map<string, Map<TreeNode, string>>} */
  const sets = new Map();
  const written = nodes.filter((node) => node.parent && node.children.length && node.label);
  if (written.length) sets.set(data.label ?? "Support", new Map(written.map((node) => [node, brief(node.label)])));
  for (const [name, splits] of Object.entries(data.edgeLabels ?? {})) {
    const nodesOf = splitFinder(nodes);
    const labels = new Map();
    for (const [taxa, text] of splits) for (const node of nodesOf(taxa)) labels.set(node, brief(String(text)));
    sets.set(name, labels);
  }
  sets.set(NO_LABELS, new Map());
  const measured = nodes.filter((node) => node.parent && node.length !== null);
  if (measured.length) sets.set("Length", new Map(measured.map((node) => [node, node.length?.toPrecision(2) ?? ""])));
  return sets;
}

/**
 * Show a probability to two decimals, and anything else as it is.
 * @param {string} label
 */
function brief(label) {
  return /^(0(\.\d*)?|1(\.0*)?)$/.test(label) ? Number(label).toFixed(2) : label;
}
