/** Shows one of its panels at a time, by a menu. A panel is a child whose `data-choice` names it. */

import { html, remembered } from "./dom.js";

/**
 * @param {HTMLElement} element
 * @param {{label: string}} data
 */
export function mount(element, { label }) {
  const panels = /** @type {HTMLElement[]} */ ([...element.querySelectorAll(":scope > [data-choice]")]);
  if (panels.length < 2) return;
  const names = panels.map((panel) => panel.dataset.choice ?? "");
  const choice = remembered(element, { name: names[0] });
  const select = html("select", {}, ...names.map((name) => new Option(name)));
  select.selectedIndex = Math.max(names.indexOf(choice.name), 0);
  const show = () => panels.forEach((panel, index) => (panel.hidden = index !== select.selectedIndex));
  select.onchange = () => {
    choice.name = names[select.selectedIndex];
    show();
  };
  element.prepend(html("div", { className: "tools" }, html("label", {}, label, select)));
  show();
}
