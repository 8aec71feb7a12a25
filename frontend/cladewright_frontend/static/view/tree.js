/**
 * The tree viewer. The reader's choices turn its data into a view (the trees, rooted and ordered), the view into a
 * scene (where everything goes), and the scene into SVG.
 */

import { counted, html, remembered, spaced } from "./dom.js";
import { keep, withKept } from "./kept-choices.js";
import { writeNewick } from "./newick.js";
import { save, saveButtons, savePng, saveSvg } from "./saving.js";
import { Canvas } from "./tree-canvas.js";
import { figureOf } from "./tree-figure.js";
import { crowdedIn, layOut, MOST_ROW_HEIGHT } from "./tree-layout.js";
import { edgeOf, tipsOf } from "./tree-model.js";
import { showAbsent, showEdge, toggleFold } from "./tree-panel.js";
import { makeTools } from "./tree-tools.js";
import { firstChoices, indexEdges, LASTING, viewOf } from "./tree-view.js";

/** @import { TreeNode } from "./newick.js" */
/** @import { Place, Scene } from "./tree-layout.js" */
/** @import { Pin } from "./tree-pins.js" */
/** @import { Choices, View, ViewerData } from "./tree-view.js" */

const HINT =
  "Click an edge for its details, to root on it or to collapse it. Arrow keys move between edges; " +
  "Ctrl and the wheel zoom.";

/**
 * Show a viewer in an element, in place of any that it shows already.
 * @param {HTMLElement} element
 * @param {ViewerData} data
 * @param {(view: View) => void} [follow] Is told of every view, for what describes the drawing.
 */
export function mount(element, data, follow = () => {}) {
  const viewer = new Viewer(element, data, follow);
  const listening = new AbortController();
  const { signal } = listening;
  // A table asks for the split of a number, or for a pin.
  document.addEventListener("show-split", (event) => viewer.showSplit(/** @type {CustomEvent} */ (event).detail), { signal });
  element.addEventListener("show-pin", (event) => viewer.showPin(/** @type {CustomEvent} */ (event).detail), { signal });
  return () => {
    listening.abort();
    viewer.release();
  };
}

class Viewer {
  /** @type {Place[]} */
  #found = [];
  #match = 0;
  #releasePanel = () => {};
  #reading = html("p", { className: "reading" });
  #lacking = html("p", { className: "hint lacking" });
  #panel = html("div", { className: "edge-panel", role: "group", ariaLabel: "The chosen edge", hidden: true });
  #spoken = html("p", { className: "visually-hidden", role: "status" });

  /**
   * @param {HTMLElement} element
   * @param {ViewerData} data
   * @param {(view: View) => void} follow
   */
  constructor(element, data, follow) {
    this.follow = follow;
    this.element = element;
    this.data = data;
    this.edges = indexEdges(data);
    this.choices = remembered(element, withKept(element, firstChoices(data)));
    this.canvas = new Canvas(data.trees[0].title, this.choices, {
      pick: (found) => this.#pick(found),
      fold: ({ node }) => this.choose(toggleFold(node, this.choices)),
      zoom: (factor, at) => this.#zoom(factor, at),
      resize: () => this.#redraw(),
    });
    // An open panel should not squeeze a figure.
    const figure = () => figureOf(data, this.view, this.choices, { ...this.canvas.frame, width: element.clientWidth });
    const stem = () => this.view.shown.map(({ tree }) => tree.stem ?? tree.key).join("-and-");
    /** @param {(stem: string, picture: string) => unknown} write */
    const saveFigure = async (write) => {
      const { picture, caution } = figure();
      return (await write(stem(), picture)) || caution;
    };
    const saving = saveButtons("the tree as it is shown", {
      SVG: () => saveFigure(saveSvg),
      PNG: () => saveFigure(savePng),
      Newick: () => save(`${stem()}.nwk`, "text/plain", this.view.shown.map(({ root }) => writeNewick(root)).join("")),
    });
    this.tools = makeTools(data, this.choices, {
      choose: (change) => this.choose(change),
      zoom: (factor) => this.#zoom(factor),
      seek: (step) => this.#seek(step),
      saving,
    });
    const stage = html("div", { className: "stage" }, this.canvas.element, this.#panel);
    const hint = html("p", { className: "hint" }, HINT);
    element.replaceChildren(...this.tools.choosing, this.#reading, ...this.tools.drawing, stage, this.#lacking, hint, this.#spoken);
    /** @type {View} */
    this.view = viewOf(data, this.edges, this.choices);
    /** @type {Scene} */
    this.scene = this.#refresh();
    follow(this.view);
  }

  /**
   * @param {Partial<Choices>} change
   * @param {boolean} [keepPanel] While the reader types in it.
   */
  choose(change, keepPanel = false) {
    Object.assign(this.choices, "tree" in change ? { absent: null } : {}, change);
    keep(this.element, this.choices, firstChoices(this.data), LASTING);
    this.view = viewOf(this.data, this.edges, this.choices);
    this.follow(this.view);
    if (keepPanel) this.#redraw();
    else this.#refresh("root" in change);
  }

  /**
   * Show a split as an edge of the tree that is drawn, or else of the first tree, or else by its taxa.
   * @param {number} number
   */
  showSplit(number) {
    const [side] = [...this.edges].find(([, edge]) => edge.number === number) ?? [];
    if (side === undefined) return;
    /** @param {View} view */
    const nodeIn = ({ shown: [{ root, edgeAt }] }) => {
      const node = edgeOf(root, side);
      return node && edgeAt(node)?.number === number ? node : undefined;
    };
    const first = { tree: "", labels: "" };
    const here = nodeIn(this.view);
    const inFirst = !here && nodeIn(viewOf(this.data, this.edges, { ...this.choices, ...first }));
    this.choose({ ...(inFirst ? first : {}), chosen: null, absent: here || inFirst ? null : side });
    const node = nodeIn(this.view);
    if (node) this.#open(0, node);
    else this.#redraw(() => this.#sought());
    this.#comeIntoView();
    // On a phone the panel scrolls, and the plot is at its end.
    if (this.#panel.querySelector(".plot")) this.#panel.scrollTop = this.#panel.scrollHeight;
  }

  /** @param {Pin} pin */
  showPin(pin) {
    const pane = this.view.shown.findIndex(({ pins }) => pins.get(pin));
    const node = this.view.shown[pane]?.pins.get(pin);
    if (node) this.#open(pane, node);
    this.#comeIntoView();
  }

  release() {
    this.canvas.release();
    this.#releasePanel();
  }

  /**
   * Choose a node's edge, and expand the clades that hide it.
   * @param {number} pane
   * @param {TreeNode} node
   */
  #open(pane, node) {
    for (let above = node.parent; above; above = above.parent) this.choices.folded.delete(above.clade);
    this.choices.chosen = { pane, clade: node.clade };
    this.#refresh(true);
  }

  #comeIntoView() {
    this.canvas.element.focus({ preventScroll: true });
    this.canvas.element.scrollIntoView({ block: "start" });
    this.canvas.keepClearOf(this.#panel, this.#sought());
  }

  /** Return the place of the chosen edge, or else that of the first marked taxon. */
  #sought() {
    return this.#chosen()[0] ?? this.scene.panes[0].places.find((place) => place.marked);
  }

  /**
   * Bring the controls, the panel and the drawing up to the view.
   * @param {boolean} [aim] Whether to scroll to the chosen edge.
   */
  #refresh(aim = false) {
    const { choices, view } = this;
    this.tools.update(view);
    this.#reading.textContent = readingOf(view);
    this.#reading.hidden = !this.#reading.textContent;
    this.canvas.element.ariaLabel = view.shown[0].tree.title;
    const shown = choices.chosen && view.shown[choices.chosen.pane];
    const node = choices.chosen && shown && edgeOf(shown.root, choices.chosen.clade);
    const hadFocus = this.#panel.contains(document.activeElement);
    this.#releasePanel();
    this.#releasePanel = () => {};
    this.#panel.hidden = !node && !view.absent;
    if (node && shown && choices.chosen) {
      choices.chosen.clade = node.clade;
      const chosen = { shown, node, first: !choices.chosen.pane, unshared: view.comparison?.unshared.has(node) };
      this.#releasePanel = showEdge(this.#panel, this.data, chosen, choices, (...change) => this.choose(...change));
    } else if (view.absent) this.#releasePanel = showAbsent(this.#panel, this.data, view.absent, (change) => this.choose(change));
    else if (hadFocus) this.canvas.element.focus({ preventScroll: true });
    return this.#redraw(aim ? () => this.#chosen()[0] : undefined);
  }

  /** @param {() => Place | undefined} [target] What to scroll to, once it has its place. */
  #redraw(target) {
    const scene = (this.scene = layOut(this.data, this.view, this.choices, this.canvas.frame));
    const plain = (/** @type {string} */ text) => spaced(text).toLowerCase();
    const query = plain(this.choices.query.trim());
    const tips = query ? scene.panes.flatMap(({ places }) => places.filter((place) => !place.children.length)) : [];
    this.#found = tips.filter(({ node, name }) => [name, ...tipsOf(node).map((tip) => tip.name)].some((each) => plain(each).includes(query)));
    const aimed = target?.();
    if (aimed) this.canvas.aimAt(aimed);
    this.canvas.show(scene, { unshared: this.view.comparison?.unshared, chosen: this.#chosen(), found: new Set(this.#found) });
    const count = this.#found.length;
    this.tools.matches.textContent = !query ? "" : count ? `${(this.#match % count) + 1} of ${count}` : "No match";
    this.#lacking.textContent = lackingIn(scene);
    return scene;
  }

  /** Return the place of the chosen edge, and then that of the same split in the other tree. */
  #chosen() {
    const { chosen } = this.choices;
    const place = chosen && this.scene.panes[chosen.pane]?.places.find(({ node, parent }) => parent && node.clade === chosen.clade);
    if (!chosen || !place) return [];
    const keyOf = this.view.comparison?.keyOf;
    const twins = keyOf ? this.scene.panes[1 - chosen.pane].places.filter(({ node, parent }) => parent && keyOf(node) && keyOf(node) === keyOf(place.node)) : [];
    const nearest = twins.toSorted((a, b) => Math.abs(a.node.size - place.node.size) - Math.abs(b.node.size - place.node.size));
    return [place, ...nearest.slice(0, 1)];
  }

  /** @param {{pane: number, place: Place} | undefined} found */
  #pick(found) {
    this.choices.chosen = found ? { pane: found.pane, clade: found.place.node.clade } : null;
    if (this.view.absent) this.choose({ absent: null });
    this.#refresh(true);
    this.canvas.keepClearOf(this.#panel, this.#chosen()[0]);
    this.#spoken.textContent = found ? [...this.#panel.querySelectorAll(":scope > p, dt, dd")].map((part) => part.textContent).join(" ") : "";
  }

  /**
   * @param {number} factor
   * @param {number} [at] The height within the canvas that stays where it is.
   */
  #zoom(factor, at = this.canvas.element.clientHeight / 2) {
    const { rowHeight, fitting, top } = this.scene;
    const next = Math.min(Math.max(rowHeight * factor, Math.min(fitting, 12)), MOST_ROW_HEIGHT);
    const row = (this.choices.top + at - top) / rowHeight;
    Object.assign(this.choices, { rowHeight: next, top: top + row * next - at });
    this.#redraw();
  }

  /** @param {number} step */
  #seek(step) {
    this.#redraw(() => {
      const count = this.#found.length;
      this.#match = step && count ? (this.#match + step + count) % count : 0;
      return this.#found[this.#match];
    });
  }
}

/**
 * Say what the drawing has no room for.
 * @param {Scene} scene
 */
function lackingIn(scene) {
  const labels = crowdedIn(scene) ? counted(crowdedIn(scene), "label") : "";
  if (!scene.nameSize) return `Zoom in to see the names${labels && ` and ${labels}`}. A saved figure takes the room for them. `;
  return labels && `There is no room for ${labels}: zoom in, or widen the tree under More. A saved figure takes the room that it needs. `;
}

/** @param {View} view */
function readingOf({ shown, contracted, rooting, comparison }) {
  const fewer = contracted ? `${counted(contracted, "edge is", "edges are")} left out, for polytomies; More has Reset.` : "";
  const own = [shown[0].tree.reading, rooting, fewer].filter(Boolean).join(" ");
  if (!comparison) return own;
  const { shared, onlyFirst, onlySecond, taxa } = comparison;
  const among = shown.some(({ root }) => root.size > taxa) ? `On the ${taxa} taxa that both have, the` : "The";
  const difference =
    onlyFirst + onlySecond
      ? `share ${counted(shared, "split")}. Dashed edges are in one alone: ${onlyFirst} on the left and ${onlySecond} on the right.`
      : "have the same splits.";
  return `${own} ${among} two trees ${difference}`.trim();
}
