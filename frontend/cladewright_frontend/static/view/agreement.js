/** For a chosen number of removed taxa: the agreement subtree, the consensus with the rogues marked, and their places. */

import { button, find, html, remembered } from "./dom.js";
import { keep, withKept } from "./kept-choices.js";
import { writeNewick } from "./newick.js";
import { save } from "./saving.js";
import { mount as showTable } from "./table.js";
import { describePin } from "./tree-pins.js";
import { mount as showTrees } from "./tree.js";

/**
 * @import { Pin } from "./tree-pins.js"
 * @import { Shown, View } from "./tree-view.js"
 *
 * @typedef {Record<string, Omit<Pin, "taxon">[]>} Places
 * @typedef {{removed: string[], newick: string, by_run: number[], credible_size: number, attachments?: Places}} Subtree
 * @typedef {object} Step
 * @property {number} k
 * @property {number} probability
 * @property {boolean} improves
 * @property {boolean} proved
 * @property {number} found
 * @property {Subtree[]} subtrees
 * @property {Record<string, number>} removal_frequencies
 * @property {Places} attachments Those of the first subtree, which are all that a result of release 1 has.
 */

/** A `k` of null stands for the last step, which moves on while the job runs. */
const FIRST_CHOICE = { k: /** @type {number | null} */ (null), subtree: 0 };

/**
 * @param {HTMLElement} element
 * @param {{steps: Step[], consensus: string, rooted: boolean, rooting: string, pageRows: number}} data
 */
export function mount(element, { steps, consensus, rooted, rooting, pageRows }) {
  /** @param {string} name */
  const part = (name) => find(element, `[data-part="${name}"]`, HTMLElement);
  const stepMenu = find(element, '[data-part="step"]', HTMLSelectElement);
  const subtreeMenu = find(element, '[data-part="choice"]', HTMLSelectElement);
  const choice = remembered(element, withKept(element, { ...FIRST_CHOICE }));
  let release = () => {};

  const show = () => {
    const distance = (/** @type {Step} */ { k }) => Math.abs(k - (choice.k ?? steps[steps.length - 1].k));
    const step = steps.reduce((nearest, each) => (distance(each) < distance(nearest) ? each : nearest));
    const at = Math.min(choice.subtree, step.subtrees.length - 1);
    const subtree = step.subtrees[at];
    stepMenu.value = String(step.k);
    subtreeMenu.replaceChildren(...step.subtrees.map((_, index) => new Option(`${index + 1} of ${step.found}`)));
    subtreeMenu.selectedIndex = at;
    subtreeMenu.disabled = step.subtrees.length < 2;
    const places = Object.entries((at ? subtree.attachments : step.attachments) ?? {});
    const pins = places.flatMap(([taxon, likeliest]) => likeliest.map((place) => ({ ...place, taxon })));
    part("about").textContent = about(step, subtree);
    const reading =
      "The subtree's lengths, if any, are means over the trees that contain it. The consensus marks the removed taxa." +
      (pins.length ? " Dots on the subtree show where they attach, with the probability of each place." : "");
    const stem = `subtree-k${step.k}${at ? `-${at + 1}` : ""}`;
    const label = pins.length ? "Places of the rogues" : undefined;
    const trees = [
      { key: "subtree", stem, title: `Agreement subtree, k = ${step.k}`, newick: subtree.newick, label, pins, reading, rooting },
      { key: "consensus", title: "Consensus of all taxa", newick: consensus, label: "Probability", marked: subtree.removed, reading, rooting },
    ];
    /** @param {View} view */
    const follow = (view) => {
      const drawn = view.shown.find(({ tree }) => tree === trees[0]);
      part("rogues").replaceChildren(...rogueRows(step, subtree, pins, drawn, part("trees")));
      showTable(part("table"), { pageRows });
      part("save").onclick = () => save(`${stem}.nwk`, "text/plain", drawn ? writeNewick(drawn.root) : `${subtree.newick}\n`);
    };
    release();
    release = showTrees(part("trees"), { trees, beside: "consensus", rooted }, follow);
  };
  /** @type {(k: number, subtree: number) => void} */
  const choose = (k, subtree) => {
    keep(element, Object.assign(choice, { k, subtree }), FIRST_CHOICE, ["k", "subtree"]);
    show();
  };

  stepMenu.append(...steps.map(({ k, probability }) => new Option(`${k} (probability ${probability.toFixed(3)})`, String(k))));
  stepMenu.onchange = () => choose(Number(stepMenu.value), 0);
  subtreeMenu.onchange = () => choose(Number(stepMenu.value), subtreeMenu.selectedIndex);
  element.addEventListener("point", (event) => choose(/** @type {CustomEvent} */ (event).detail, 0));
  show();
  return () => release();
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

/**
 * Return a row for each place of each rogue, or one for a rogue that has none here.
 * @param {Step} step
 * @param {Subtree} subtree
 * @param {Pin[]} pins
 * @param {Shown | undefined} drawn The subtree, unless the viewer shows another tree alone.
 * @param {HTMLElement} viewer
 */
function rogueRows(step, subtree, pins, drawn, viewer) {
  const removed = new Set(subtree.removed);
  /** @type {Map<string, Pin[]>} */
  const byTaxon = new Map();
  for (const pin of pins) byTaxon.set(pin.taxon, [...(byTaxon.get(pin.taxon) ?? []), pin]);
  /** @param {Pin} pin */
  const place = (pin) => {
    const node = drawn?.pins.get(pin);
    if (!node) return drawn ? "On an edge that you have left out" : "Show the subtree to see it";
    return button(describePin(pin, node), () => viewer.dispatchEvent(new CustomEvent("show-pin", { detail: pin })));
  };
  const rows = Object.entries(step.removal_frequencies)
    .toSorted((a, b) => Number(removed.has(b[0])) - Number(removed.has(a[0])) || b[1] - a[1])
    .flatMap(([taxon, frequency]) => {
      const none = removed.has(taxon) ? "–" : "It is in this subtree";
      return (byTaxon.get(taxon) ?? [undefined]).map((pin) =>
        html("tr", {}, html("td", {}, taxon), shareCell(frequency), html("td", { className: "names" }, pin ? place(pin) : none), shareCell(pin?.probability)),
      );
    });
  return rows.length ? rows : [html("tr", {}, html("td", { colSpan: 4, className: "muted" }, "None."))];
}

/** @param {number | undefined} share */
function shareCell(share) {
  const cell = html("td", {}, share?.toFixed(2) ?? "–");
  if (share !== undefined) cell.dataset.value = String(share);
  return cell;
}
