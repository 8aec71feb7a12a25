/** The viewer's controls. Each changes the reader's choices, and then tells the viewer. */

import { button, html, messageOf } from "./dom.js";
import { parseNewick } from "./newick.js";
import { tipsOf, hashOf } from "./tree-model.js";
import { firstChoices, LENGTHS, NO_LABELS, ORDERS } from "./tree-view.js";

/** @import { Choices, View, ViewerData } from "./tree-view.js" */

/**
 * @typedef {object} Actions
 * @property {(change: Partial<Choices>) => void} choose
 * @property {(factor: number) => void} zoom
 * @property {(step: number) => void} seek Goes to a match of the search: the first, the next or the one before.
 * @property {HTMLElement} saving
 */

const [OWN, FROM_FILE, AT_EDGE] = ["your-tree", "from-file", "edge"];
const LEAST_SUPPORTS = [0.5, 0.7, 0.9, 0.95];
const MOST_BYTES = 20e6;

/**
 * Return the rows of controls, and the function that makes them show the choices as they now are.
 * @param {ViewerData} data
 * @param {Choices} choices
 * @param {Actions} actions
 */
export function makeTools(data, choices, { choose, zoom, seek, saving }) {
  /** @type {((view: View) => void)[]} */
  const updates = [];
  /**
   * A menu with one option is hidden.
   * @param {string} text
   * @param {(view: View) => (string | string[])[]} options Each is a text, or a value and its text.
   * @param {() => string} current
   * @param {(value: string) => void} take
   */
  const menu = (text, options, current, take) => {
    const select = html("select", { onchange: () => take(select.value), ariaLabel: text });
    const label = html("label", {}, text, select);
    updates.push((view) => {
      const pairs = options(view).map((option) => (typeof option === "string" ? [option, option] : option));
      select.replaceChildren(...pairs.map(([value, words]) => new Option(words, value, false, value === current())));
      label.hidden = pairs.length < 2;
    });
    return label;
  };
  /** @type {(text: string, key: "italic" | "doubtful") => HTMLElement} */
  const tick = (text, key) => {
    const box = html("input", { type: "checkbox", onchange: () => choose({ [key]: box.checked }) });
    updates.push(() => (box.checked = choices[key]));
    return html("label", {}, box, text);
  };
  /** @param {View} view */
  const measured = (view) => view.shown.some((shown) => shown.hasLengths);

  const problem = html("p", { className: "field-error", role: "alert", hidden: true });
  const file = html("input", { type: "file", hidden: true });
  file.onchange = async () => {
    const [picked] = file.files ?? [];
    try {
      choose({ ownTree: await readTree(picked, data), beside: OWN });
    } catch (error) {
      Object.assign(problem, { hidden: false, textContent: `${picked.name}: ${messageOf(error)}` });
    }
    file.value = "";
  };
  updates.push(() => (problem.hidden = true));
  const firstTree = () => choices.tree || data.trees[0].key;
  const trees = menu(
    "Tree",
    () => data.trees.map(({ key, title }) => [key, title]),
    firstTree,
    (tree) => choose({ tree, labels: "", beside: choices.beside === tree ? firstTree() : choices.beside }),
  );
  const beside = menu(
    "Beside it",
    ({ shown }) => [
      ["", "No other tree"],
      ...[...data.trees, choices.ownTree ?? []].flat().flatMap((tree) => (tree === shown[0].tree ? [] : [[tree.key, tree.title]])),
      [FROM_FILE, "A Newick file of yours…"],
    ],
    () => choices.beside,
    (value) => {
      choose(value === FROM_FILE ? {} : { beside: value });
      if (value === FROM_FILE) file.click();
    },
  );

  const search = html("input", { type: "search", placeholder: "Find a taxon", ariaLabel: "Find a taxon", value: choices.query });
  search.oninput = () => {
    choices.query = search.value;
    seek(0);
  };
  search.onkeydown = ({ key, shiftKey }) => void (key === "Enter" && seek(shiftKey ? -1 : 1));
  const matches = html("span", { className: "muted", role: "status" });
  const shape = menu(
    "Shape",
    (view) => (measured(view) ? ["Phylogram", "Cladogram"] : []),
    () => choices.shape,
    (value) => choose({ shape: value }),
  );
  const labels = menu(
    "Edge labels",
    (view) => labelOptions(data, view),
    () => choices.labels,
    (value) => choose({ labels: value }),
  );
  const zooming = html(
    "span",
    { className: "joined", role: "group", ariaLabel: "Zoom" },
    button("−", () => zoom(1 / 1.4), { ariaLabel: "Zoom out", title: "Zoom out" }),
    button("+", () => zoom(1.4), { ariaLabel: "Zoom in", title: "Zoom in" }),
    button("Fit", () => choose({ rowHeight: "fit", width: 1 }), { title: "Show the whole tree" }),
  );

  const root = menu(
    "Root",
    (view) => {
      if (data.rooted) return [];
      const chosen = typeof choices.root === "bigint" ? [[AT_EDGE, "On the edge you chose"]] : [];
      return [["given", "As in the result"], ...(view.shown[0].hasLengths ? [["midpoint", "At the midpoint"]] : []), ...chosen];
    },
    () => (typeof choices.root === "bigint" ? AT_EDGE : choices.root),
    (value) => choose({ root: value === "midpoint" ? value : "given" }),
  );
  const reset = () => {
    const { tree, beside, ownTree } = choices;
    search.value = "";
    choose({ ...firstChoices(data), tree, beside, ownTree, more: true });
  };
  const more = html(
    "div",
    { className: "tools bar more" },
    menu("Ladderise", () => ORDERS, () => choices.order, (order) => choose({ order, swapped: new Set() })),
    root,
    menu("Width", () => [1, 2, 4, 8].map((n) => [`${n}`, `${n}×`]), () => `${choices.width}`, (n) => choose({ width: Number(n) })),
    menu(
      "Polytomies",
      ({ shown }) => (shown.some(({ supports }) => supports.any) ? [["0", "As in the result"], ...LEAST_SUPPORTS.map((least) => [`${least}`, `For ${data.support ? `a ${data.support}` : "support"} under ${least}`])] : []),
      () => `${choices.least}`,
      (least) => choose({ least: Number(least) }),
    ),
    tick("Names in italics", "italic"),
    tick("Leave out labels of 1.00", "doubtful"),
    button("Expand all", () => choose({ folded: new Map() })),
    button("Reset", reset),
  );
  const toggle = button("More…", () => choose({ more: !choices.more }));
  updates.push(() => {
    more.hidden = !choices.more;
    toggle.ariaExpanded = String(choices.more);
  });

  return {
    choosing: [html("div", { className: "tools bar" }, trees, beside, file, saving), problem],
    drawing: [html("div", { className: "tools bar" }, shape, labels, zooming, toggle, html("span", { className: "tools push" }, matches, search)), more],
    matches,
    update: (/** @type {View} */ view) => updates.forEach((each) => each(view)),
  };
}

/**
 * The first option stands for each tree's own labels.
 * @param {ViewerData} data
 * @param {View} view
 */
function labelOptions({ columns = [] }, { shown }) {
  const names = new Set(shown.flatMap(({ tree }) => tree.label ?? []));
  const own = names.size > 1 ? "Each tree's own" : ([...names][0] ?? NO_LABELS);
  const others = [...columns.filter((column) => column.use !== "detail").map((column) => column.name), NO_LABELS];
  if (shown.some((each) => each.hasLengths)) others.splice(-1, 0, LENGTHS);
  return [["", own], ...others.filter((name) => name !== own)];
}

/**
 * Read the first tree of a reader's file. It never leaves the browser.
 * @param {File} file
 * @param {ViewerData} data
 */
async function readTree(file, data) {
  const newick = (await file.slice(0, MOST_BYTES).text()).trim();
  if (!/^(\[[^\]]*\]\s*)*\(/.test(newick)) throw new Error("This is not Newick. Export the tree as Newick, and try again.");
  const names = tipsOf(parseNewick(newick)).map((tip) => hashOf(tip.name));
  if (new Set(names).size < names.length) throw new Error("Two of its taxa have the same name, or none.");
  const known = new Set(tipsOf(parseNewick(data.trees[0].newick)).map((tip) => hashOf(tip.name)));
  if (names.filter((name) => known.has(name)).length < 3) throw new Error("It shares fewer than three taxa with this tree.");
  return { key: OWN, title: file.name, newick, label: "Its own labels", foreign: true };
}
