/** For a chosen number of removed taxa: the agreement subtree, the consensus with the rogues marked, and their places. */

import { find, html, remembered } from "./dom.js";
import { mount as showTree } from "./tree.js";

/**
 * @typedef {{removed: string[], newick: string, by_run: number[], credible_size: number}} Subtree
 * @typedef {{clade: string[], size: number, polytomy: boolean, probability: number}} Place
 * @typedef {object} Step
 * @property {number} k
 * @property {number} probability
 * @property {boolean} improves
 * @property {boolean} proved
 * @property {number} found
 * @property {Subtree[]} subtrees
 * @property {Record<string, number>} removal_frequencies
 * @property {Record<string, Place[]>} attachments
 */

/**
 * @param {HTMLElement} element
 * @param {{steps: Step[], consensus: string}} data
 */
export function mount(element, { steps, consensus }) {
  /** @param {string} name */
  const part = (name) => find(element, `[data-part="${name}"]`, HTMLElement);
  const stepMenu = find(element, '[data-part="step"]', HTMLSelectElement);
  const subtreeMenu = find(element, '[data-part="choice"]', HTMLSelectElement);
  const choice = remembered(element, { k: Infinity, subtree: 0 });
  /** @type {(() => void)[]} */
  let releases = [];
  const release = () => releases.forEach((each) => each());

  const show = () => {
    const step = steps[Math.min(choice.k, steps.length - 1)];
    const at = Math.min(choice.subtree, step.subtrees.length - 1);
    const subtree = step.subtrees[at];
    stepMenu.selectedIndex = step.k;
    subtreeMenu.replaceChildren(...step.subtrees.map((_, index) => new Option(`${index + 1} of ${step.found}`)));
    subtreeMenu.selectedIndex = at;
    subtreeMenu.disabled = step.subtrees.length < 2;
    part("about").textContent = about(step, subtree);
    part("rogues").replaceChildren(...rogueRows(step));
    release();
    releases = [
      showTree(part("subtree"), { name: `subtree-k${step.k}`, title: "Agreement subtree", newick: subtree.newick }),
      showTree(part("consensus"), {
        name: "consensus",
        title: "Consensus of all taxa",
        newick: consensus,
        label: "Probability",
        marked: subtree.removed,
      }),
    ];
  };
  /** @type {(k: number, subtree: number) => void} */
  const choose = (k, subtree) => {
    Object.assign(choice, { k, subtree });
    show();
  };

  stepMenu.append(...steps.map((step) => new Option(`${step.k} (probability ${step.probability.toFixed(3)})`)));
  stepMenu.onchange = () => choose(stepMenu.selectedIndex, 0);
  subtreeMenu.onchange = () => choose(stepMenu.selectedIndex, subtreeMenu.selectedIndex);
  // The chart is drawn later than this runs, and only then takes listeners.
  const plot = /** @type {any} */ (find(element, '[data-widget="plot"]', HTMLElement));
  const listen = () => {
    if (!plot.on) return;
    plot.removeEventListener("pointerover", listen);
    plot.on("plotly_click", (/** @type {any} */ event) => choose(event.points[0].x, 0));
  };
  plot.addEventListener("pointerover", listen);
  show();
  return release;
}

/**
 * @param {Step} step
 * @param {Subtree} subtree
 */
function about(step, subtree) {
  const runs = subtree.by_run.length > 1 ? ` (by run: ${subtree.by_run.map((share) => share.toFixed(2)).join(", ")})` : "";
  return [
    `This subtree has probability ${step.probability.toFixed(3)}${runs}.`,
    step.proved ? "No other of its size has more." : "It is the best found; a better one may exist.",
    step.improves ? "" : "One with more taxa does as well.",
    `Without the removed taxa, the 95% credible set has size ${subtree.credible_size.toLocaleString("en")}.`,
  ].join(" ");
}

/** @param {Step} step */
function rogueRows(step) {
  const places = new Map(Object.entries(step.attachments));
  const rows = Object.entries(step.removal_frequencies)
    .toSorted((a, b) => b[1] - a[1])
    .map(([taxon, frequency]) =>
      html(
        "tr",
        {},
        html("td", {}, taxon),
        html("td", { className: "number" }, frequency.toFixed(2)),
        html("td", {}, ...(places.get(taxon) ?? []).map((place) => html("div", {}, describe(place)))),
      ),
    );
  return rows.length ? rows : [html("tr", {}, html("td", { colSpan: 3, className: "muted" }, "None."))];
}

/** @param {Place} place */
function describe({ clade, size, polytomy, probability }) {
  const names = clade.join(" and ");
  const group = size > 2 ? `the clade of ${size} spanned by ${names}` : names;
  return `${probability.toFixed(2)}: ${polytomy ? "in a polytomy at the base of" : "sister to"} ${group}`;
}
