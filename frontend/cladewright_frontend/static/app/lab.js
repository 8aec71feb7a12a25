/**
 * The lab's pages. A form or button says in `data-send` which request it stands for; it may ask `data-confirm` first,
 * and afterwards go to `data-then` or show the secret that `data-reveal` names. Parts marked `data-fresh` are fetched
 * again after each request, and those marked `data-live` every few seconds while any is `data-active`.
 * A form that patches sends only its changes, and then shows the answer, or the part of it that `data-held` names.
 */

import { bodyOf, settle } from "./lab-forms.js";
import { mountSelection, mountUpload } from "./lab-lists.js";
import { clearProblems, confirmed, refresh, reveal, showProblem } from "./lab-parts.js";
import { ask, BASE } from "./server.js";

const POLL_MILLISECONDS = 2500;

/** @param {HTMLElement} source */
async function send(source) {
  const { send: request = "", body = "null", confirm, then, reveal: key, what = "" } = source.dataset;
  if (source.ariaBusy || (confirm && !(await confirmed(confirm, source.textContent ?? "")))) return;
  const [method, path] = /** @type {[Parameters<typeof ask>[0], string]} */ (request.split(" "));
  const form = source instanceof HTMLFormElement ? source : null;
  clearProblems();
  source.ariaBusy = "true";
  try {
    const sent = form ? bodyOf(form, method === "PATCH") : JSON.parse(body);
    const answer = form && method === "PATCH" && !Object.keys(sent).length ? {} : await ask(method, path, sent);
    if (form && method === "PATCH") settle(form, sent, form.dataset.held ? (answer[form.dataset.held] ?? {}) : answer);
    if (then) return location.assign(BASE + then);
    if (method === "POST" || "reset" in source.dataset) form?.reset();
    if (key) reveal(what, answer[key]);
    source.ariaBusy = null;
    await refresh("[data-fresh]");
    const note = (document.getElementById(source.id) ?? source).querySelector("output");
    if (note && method !== "POST") note.textContent = "Saved.";
  } catch (error) {
    if ("onChange" in source.dataset) form?.reset();
    showProblem(source, error);
  } finally {
    source.ariaBusy = null;
  }
}

/**
 * @param {string} type
 * @param {string} selector
 * @param {(source: HTMLElement, event: Event) => void} action
 */
function on(type, selector, action) {
  document.addEventListener(type, (event) => {
    const source = event.target instanceof Element && event.target.closest(selector);
    if (source instanceof HTMLElement) action(source, event);
  });
}

on("click", "button[data-send]", send);
// A change that is made while the last is on its way waits its turn, or the box would not show what the server holds.
let lastChange = Promise.resolve();
on("change", "form[data-on-change]", (form) => (lastChange = lastChange.then(() => send(form))));
on("input", "form[data-send]", (form) => form.querySelector("output")?.replaceChildren());
on("submit", "form[data-send]", (form, event) => {
  event.preventDefault();
  send(form);
});

const [selection, upload] = [document.getElementById("selection"), document.getElementById("upload")];
if (selection) mountSelection(selection);
if (upload instanceof HTMLInputElement) mountUpload(upload);

/** A page that says it is out of touch asks too, so that it can take that back. */
async function poll() {
  if (!document.hidden && document.querySelector("[data-active], #offline:not([hidden])")) await refresh("[data-live]");
  setTimeout(poll, POLL_MILLISECONDS);
}
setTimeout(poll, POLL_MILLISECONDS);
