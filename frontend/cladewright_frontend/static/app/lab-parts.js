/** What the lab's pages share: their dialogs, their messages, and fetching their own parts again. */

import { find, html } from "../view/dom.js";
import { showLocalTimes } from "./page.js";
import { errorOf, showConnection, tell, Unreachable } from "./server.js";

/** A server that hangs is as good as away. */
const PATIENCE_MILLISECONDS = 20_000;
const FOCUSABLE = "a, button, input, select, textarea, summary";

let latest = 0;

/** Return the page as it now is. */
async function fetchPage() {
  const lost = () => Promise.reject(new Unreachable());
  const response = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) }).catch(lost);
  if (!response.ok) throw errorOf(response.status, await response.json().catch(() => null));
  const fresh = new DOMParser().parseFromString(await response.text().catch(lost), "text/html");
  showLocalTimes(fresh);
  return fresh;
}

/**
 * Replace the elements that match by those of the same id in the page as it now is, or say why that cannot be done.
 * @param {string} selector
 */
export async function refresh(selector) {
  const turn = ++latest;
  const fresh = await fetchPage().catch(showConnection);
  if (!fresh) return;
  showConnection(null);
  // A click is lost if its button goes between the press and the release.
  while (document.querySelector(":is([data-live], [data-fresh]):active")) await new Promise(requestAnimationFrame);
  // A poll that a later request has overtaken would bring back what that one changed.
  if (turn < latest && selector === "[data-live]") return;
  // A row that has left the list, as by deletion or a filter, would keep its last state for ever.
  const gone = [...document.querySelectorAll(selector)].some((old) => !fresh.getElementById(old.id));
  for (const old of document.querySelectorAll(gone ? `${selector}, [data-fresh]` : selector)) {
    const part = fresh.getElementById(old.id);
    if (part && old.isConnected) replace(old, part);
  }
  document.dispatchEvent(new Event("refreshed"));
}

/**
 * What is unfolded, ticked or has the focus stays so. It is known by what it stands for, and never by its position.
 * @param {Element} old
 * @param {Element} part
 */
function replace(old, part) {
  for (const { id } of old.querySelectorAll("details[id][open]")) part.querySelector(`#${CSS.escape(id)}`)?.setAttribute("open", "");
  if (part.isEqualNode(old)) return;
  /** @param {Element} control */
  const meaning = (control) => [control.tagName, control.closest("[id]")?.id, ...["data-send", "data-body", "href"].map((name) => control.getAttribute(name))].join();
  const focused = document.activeElement && old.contains(document.activeElement) && meaning(document.activeElement);
  const ticked = new Set([...old.querySelectorAll("[name='item']:checked")].map(({ id }) => id));
  old.replaceWith(part);
  for (const box of part.querySelectorAll("input")) if (ticked.has(box.id)) box.checked = true;
  if (!focused || !(part instanceof HTMLElement)) return;
  const same = [.../** @type {NodeListOf<HTMLElement>} */ (part.querySelectorAll(FOCUSABLE))].find((control) => meaning(control) === focused);
  if (!same) part.tabIndex = -1;
  (same ?? part).focus({ preventScroll: true });
}

/**
 * @param {string} question
 * @param {string} verb On the button that says yes.
 * @param {{name: string, more?: string}[]} [items] Those that the question is about, with what tells namesakes apart.
 * @returns {Promise<boolean>}
 */
export function confirmed(question, verb, items = []) {
  const dialog = find(document, "#confirm", HTMLDialogElement);
  const list = find(dialog, "ul", HTMLElement);
  find(dialog, "#confirm-question", HTMLElement).textContent = question;
  find(dialog, "[value='yes']", HTMLElement).textContent = verb;
  list.replaceChildren(...items.map(({ name, more = "" }) => html("li", {}, name, " ", html("small", {}, more))));
  list.hidden = !items.length;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/**
 * @param {string} what
 * @param {string} secret
 */
export function reveal(what, secret) {
  const dialog = find(document, "#secret", HTMLDialogElement);
  const [text, copy] = [find(dialog, "textarea", HTMLTextAreaElement), find(dialog, "#copy", HTMLElement)];
  find(dialog, "label", HTMLElement).textContent = what;
  [text.value, copy.textContent] = [secret, "Copy"];
  copy.onclick = async () => {
    text.select();
    // Without TLS a browser offers only the older way.
    const copied = await navigator.clipboard?.writeText(secret).then(() => true, () => false);
    copy.textContent = copied || document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
  };
  dialog.onclose = () => (text.value = "");
  dialog.showModal();
}

export function clearProblems() {
  for (const problem of document.querySelectorAll(".problem")) problem.remove();
}

/**
 * Show why something failed, in or after the element that it was asked from.
 * @param {Element} place
 * @param {unknown} error
 */
export function showProblem(place, error) {
  put(tell(html("p"), error), place);
}

/**
 * @param {Element} place
 * @param {string} heading
 * @param {string[]} lines
 */
export function showProblems(place, heading, lines) {
  const list = html("ul", { className: "names", tabIndex: 0 }, ...lines.map((line) => html("li", {}, line)));
  put(html("div", {}, html("strong", {}, heading), list), place);
}

/**
 * @param {HTMLElement} problem
 * @param {Element} place
 */
function put(problem, place) {
  Object.assign(problem, { className: "notice error problem", role: "alert" });
  // A live part would take the message with it at the next poll, if it has not gone already.
  if (!place.isConnected || place.closest("[data-live]")) find(document, "#offline", HTMLElement).after(problem);
  else if (place instanceof HTMLFormElement) place.append(problem);
  else (place.closest("table, p, .tools") ?? place).after(problem);
  problem.scrollIntoView({ block: "nearest" });
}
