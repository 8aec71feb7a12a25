/** A job's page. All that it shows comes from the server, so a reload or a lost connection loses nothing. */

import { find } from "../view/dom.js";
import { mountAll } from "../view/widgets.js";
import { attempt, readConfig } from "./forms.js";
import { ask, showConnection } from "./server.js";

/** @typedef {{parts: Record<string, string>, shown: string, active: boolean, final: boolean}} News */

const FOCUSABLE = "a, button, input, select, summary, [tabindex]";
const [QUICKEST, SLOWEST, AT_REST] = [200, 1000, 5000];
/** A poll that takes longer counts as lost. A large result takes a while to make and to send. */
const PATIENCE_MILLISECONDS = 300_000;

const status = find(document, "#job", HTMLElement);
const live = find(document, "#live", HTMLElement);
const follow = find(live, "input", HTMLInputElement);
const result = find(document, "#result", HTMLElement);
const waiting = find(document, "#waiting", HTMLElement);
const id = status.dataset.id;
const { title } = document;

/** @type {Map<string, {html: string, release: () => void}>} */
const parts = new Map();
let shown = "";
let wait = QUICKEST;
let wake = () => {};

/**
 * Replace a part if it has changed, leaving the reader's place, focus and unfolded sections as they were.
 * @param {string} name
 * @param {string} html
 */
async function replace(name, html) {
  if (parts.get(name)?.html === html) return;
  const element = find(document, `#${name}`, HTMLElement);
  // A click is lost if its button goes between the press and the release.
  while (element.matches(":is(:active, :has(select:open))")) await new Promise(requestAnimationFrame);
  const focusable = () => /** @type {HTMLElement[]} */ ([...element.querySelectorAll(FOCUSABLE)]);
  const focused = focusable().findIndex((control) => control === document.activeElement);
  const unfolded = new Map([...element.querySelectorAll("details")].map((details) => [details.id, details.open]));
  element.style.minHeight = `${element.offsetHeight}px`;
  parts.get(name)?.release();
  element.innerHTML = html;
  for (const details of element.querySelectorAll("details")) {
    if (details.id) details.open = unfolded.get(details.id) ?? details.open;
  }
  try {
    parts.set(name, { html, release: await mountAll(element) });
  } finally {
    element.style.minHeight = "";
  }
  focusable()[focused]?.focus({ preventScroll: true });
}

/** Return whether the job is still under way. */
async function refresh() {
  // The view is not replaced under an open menu, or while the reader types in it.
  const choosing = result.querySelector(":is(select:open, input:not([type='checkbox']):focus)");
  const query = new URLSearchParams({ shown, live: String(follow.checked && !choosing) });
  const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
  /** @type {News} */
  const news = await ask("GET", `/jobs/${id}/parts?${query}`, undefined, { signal });
  showConnection(null);
  for (const [name, html] of Object.entries(news.parts)) await replace(name, html);
  shown = news.shown;
  live.hidden = news.final || !result.children.length;
  waiting.hidden = !news.active || result.children.length > 0;
  const state = [...status.querySelectorAll("#progress :is(.state, strong)")].map((part) => part.textContent);
  document.title = news.active ? `${state.join(" ")} · ${title}` : title;
  return news.active;
}

/**
 * @param {HTMLElement} button
 * @param {string} action
 * @param {object} [body]
 */
function steer(button, action, body) {
  attempt(button, async () => {
    await ask("POST", `/api/v1/jobs/${id}/${action}`, body);
    wait = QUICKEST;
    wake();
  });
}

status.addEventListener("click", ({ target }) => {
  if (target instanceof HTMLElement && target.dataset.action) steer(target, target.dataset.action);
});
status.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = /** @type {HTMLFormElement} */ (event.target);
  steer(find(form, "button", HTMLElement), "extend", { config: readConfig(form) });
});
document.addEventListener("visibilitychange", () => wake());
addEventListener("online", () => wake());

for (let first = true; ; first = false) {
  const woken = new Promise((resolve) => (wake = () => resolve(null)));
  let active = true;
  try {
    if (first || !document.hidden) active = await refresh();
  } catch (error) {
    showConnection(error);
  }
  // A job that has just begun may be a quick one, and one that has just paused may have a last view coming.
  wait = Math.min(wait * 1.3, active ? SLOWEST : AT_REST);
  await Promise.race([woken, new Promise((resolve) => setTimeout(resolve, wait))]);
}
