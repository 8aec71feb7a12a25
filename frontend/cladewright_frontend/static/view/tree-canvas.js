/** The part of the viewer that scrolls: it draws what is near the screen, and reads the pointer and the keys. */

import { html, svg } from "./dom.js";
import { draw, edgePath } from "./tree-drawing.js";
import { placeAt } from "./tree-layout.js";

/** @import { Emphasis } from "./tree-drawing.js" */
/** @import { Place, Scene } from "./tree-layout.js" */
/** @import { Choices } from "./tree-view.js" */

/**
 * @typedef {object} Listeners
 * @property {(found: {pane: number, place: Place} | undefined) => void} pick
 * @property {(place: Place) => void} fold
 * @property {(factor: number, at?: number) => void} zoom About a height within the canvas.
 * @property {() => void} resize
 */

/** Up to this many rows, all are drawn, so that the browser's own search finds them. */
const FEW_ROWS = 200;

export class Canvas {
  /** @type {Scene | undefined} */
  #scene;
  /** @type {Emphasis} */
  #emphasis = {};
  #drawn = { from: 0, to: 0, width: -1 };
  #hover = svg("path", { class: "hovered", "stroke-width": 7, "stroke-linecap": "round" });
  #watcher;
  #drawAll = () => this.#paint(true);

  /**
   * @param {string} title
   * @param {Choices} choices
   * @param {Listeners} on
   */
  constructor(title, choices, on) {
    const element = html("div", { className: "scroll", tabIndex: 0, role: "application", ariaLabel: title });
    element.ariaRoleDescription = "tree drawing";
    this.element = element;
    this.choices = choices;
    element.onscroll = () => {
      if (!element.isConnected) return;
      Object.assign(choices, { top: element.scrollTop, left: element.scrollLeft });
      const margin = element.clientHeight / 4;
      if (choices.top - margin < this.#drawn.from || choices.top + 5 * margin > this.#drawn.to) this.#paint();
    };
    element.onpointermove = (event) => {
      const found = this.#at(event);
      this.#hover.setAttribute("d", found ? edgePath(found.place) : "");
      element.style.cursor = found ? "pointer" : "";
    };
    element.onpointerleave = () => this.#hover.setAttribute("d", "");
    element.onclick = (event) => event.target !== element && on.pick(this.#at(event));
    element.onkeydown = (event) => this.#press(event, on);
    /** @param {WheelEvent} event A pinch on a touchpad comes as the wheel with Ctrl. */
    const wheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      on.zoom(Math.exp(-Math.max(Math.min(event.deltaY, 30), -30) / 120), event.clientY - element.getBoundingClientRect().top);
    };
    element.addEventListener("wheel", wheel, { passive: false });
    const refit = () => element.isConnected && element.clientWidth !== this.#drawn.width && on.resize();
    this.#watcher = new ResizeObserver(() => requestAnimationFrame(refit));
    this.#watcher.observe(element);
    addEventListener("beforeprint", this.#drawAll);
  }

  get frame() {
    const height = parseFloat(getComputedStyle(this.element).maxHeight) || 600;
    return { width: this.element.clientWidth, height: height - 2 };
  }

  /**
   * @param {Scene} scene
   * @param {Emphasis} emphasis
   */
  show(scene, emphasis) {
    [this.#scene, this.#emphasis] = [scene, emphasis];
    this.choices.top = Math.max(Math.min(this.choices.top, scene.height - this.frame.height), 0);
    this.element.classList.toggle("cut", scene.height > this.frame.height + 2 || scene.width > this.frame.width + 2);
    this.#paint();
    this.#drawn.width = this.element.clientWidth;
    this.element.scrollTo(this.choices.left, this.choices.top);
  }

  /**
   * Choose the scroll that brings a place into view at the next `show`.
   * @param {Place} place
   */
  aimAt({ x, y }) {
    const { choices, frame } = this;
    if (y < choices.top + 20 || y > choices.top + frame.height - 20) choices.top = y - frame.height / 2;
    if (x < choices.left || x > choices.left + frame.width - 20) choices.left = Math.max(x - frame.width / 2, 0);
  }

  /**
   * On a narrow screen the panel lies over the foot of the drawing. Scroll the page until a place is above it.
   * @param {HTMLElement} panel
   * @param {Place | undefined} place
   */
  keepClearOf(panel, place) {
    if (!place || getComputedStyle(panel).position !== "sticky") return;
    const edge = this.element.getBoundingClientRect().top + place.y - this.element.scrollTop;
    const clear = innerHeight - parseFloat(getComputedStyle(panel).maxHeight) - 40;
    if (edge > clear) scrollBy({ top: edge - clear, behavior: "instant" });
  }

  release() {
    this.#watcher.disconnect();
    removeEventListener("beforeprint", this.#drawAll);
  }

  #paint(whole = false) {
    if (!this.#scene) return;
    const { height } = this.frame;
    const all = whole || this.#scene.rows <= FEW_ROWS;
    const [from, to] = all ? [-Infinity, Infinity] : [this.choices.top - height, this.choices.top + 2 * height];
    Object.assign(this.#drawn, { from, to });
    const picture = draw(this.#scene, this.#emphasis, from, to);
    this.#hover.setAttribute("d", "");
    picture.prepend(this.#hover);
    this.element.replaceChildren(picture);
  }

  /** @param {MouseEvent} event */
  #at({ clientX, clientY }) {
    const box = this.element.children[0]?.getBoundingClientRect();
    return this.#scene && box && placeAt(this.#scene, clientX - box.left, clientY - box.top);
  }

  /**
   * @param {KeyboardEvent} event
   * @param {Listeners} on
   */
  #press(event, on) {
    if (!this.#scene || event.ctrlKey || event.metaKey || event.altKey) return;
    const [place] = this.#emphasis.chosen ?? [];
    const pane = place ? (this.choices.chosen?.pane ?? 0) : 0;
    const edges = this.#scene.panes[pane].places.filter((each) => each.parent).sort((a, b) => a.y - b.y);
    /** @param {Place | null | undefined} next */
    const go = (next) => (place ? next?.parent && on.pick({ pane, place: next }) : on.pick({ pane, place: edges.find(({ y }) => y > this.choices.top) ?? edges[0] }));
    /** @type {Record<string, () => unknown>} */
    const actions = {
      ArrowUp: () => go(edges[edges.indexOf(place) - 1]),
      ArrowDown: () => go(edges[edges.indexOf(place) + 1]),
      ArrowLeft: () => go(place?.parent),
      ArrowRight: () => go(place?.children[0]),
      Enter: () => place && on.fold(place),
      Escape: () => on.pick(undefined),
      "+": () => on.zoom(1.4),
      "-": () => on.zoom(1 / 1.4),
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }
}
