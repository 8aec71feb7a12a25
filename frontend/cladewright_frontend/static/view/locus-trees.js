/** Shows one locus's likeliest topology before and after the second stage, by a menu of loci. */

import { html, remembered } from "./dom.js";
import { mount as showTree } from "./tree.js";

/**
 * @typedef {{newick: string, probability: number}} Belief
 * @typedef {{name: string, before: Belief, after: Belief}} Locus
 */

/**
 * @param {HTMLElement} element
 * @param {Locus[]} loci
 */
export function mount(element, loci) {
  const choice = remembered(element, { name: loci[0].name });
  const select = html("select", {}, ...loci.map(({ name }) => new Option(name, name, false, name === choice.name)));
  const columns = html("div", { className: "columns" });
  /** @type {(() => void)[]} */
  let releases = [];
  const release = () => releases.splice(0).forEach((each) => each());

  /** @type {(title: string, belief: Belief) => () => void} */
  const addCard = (title, { newick, probability }) => {
    const tree = html("div", { className: "tree" });
    const reading = html("p", {}, `Its likeliest topology has the probability ${probability.toFixed(3)}.`);
    const caption = html("figcaption", {}, html("h3", {}, title), reading);
    columns.append(html("figure", { className: "card" }, caption, tree));
    return showTree(tree, { name: "locus", title, newick });
  };
  const show = () => {
    const locus = loci[select.selectedIndex];
    choice.name = locus.name;
    release();
    columns.replaceChildren();
    releases = [addCard("The locus on its own", locus.before), addCard("Given the other loci", locus.after)];
  };
  select.onchange = show;
  element.replaceChildren(html("div", { className: "tools" }, html("label", {}, "Locus", select)), columns);
  show();
  return release;
}
