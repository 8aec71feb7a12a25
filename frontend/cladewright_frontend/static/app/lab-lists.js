/** The lists of jobs and data sets: acting on what is selected, and uploading. */

import { counted, find, messageOf } from "../view/dom.js";
import { clearProblems, confirmed, refresh, showProblem, showProblems } from "./lab-parts.js";
import { localTime } from "./page.js";
import { ask, BASE, Unreachable, upload } from "./server.js";

/** @param {string} selector */
const boxes = (selector) => [.../** @type {NodeListOf<HTMLInputElement>} */ (document.querySelectorAll(selector))];
const picked = () =>
  boxes("[name='item']:checked").map(({ value, dataset: { name = "", more, time = "" } }) => ({ id: value, name, more: `${more}, ${localTime(time)}` }));

/**
 * Try every item, whichever fail, and return those that did. Each failure is shown under its item's name.
 * @template {{name: string}} T
 * @param {T[]} items
 * @param {(item: T) => Promise<unknown>} action
 * @param {Element} place Where the failures are shown.
 * @param {string} noun
 * @param {string} done What the action does to an item, such as "deleted".
 */
async function forEach(items, action, place, noun, done) {
  clearProblems();
  /** @type {Map<T, unknown>} */
  const failures = new Map();
  for (const item of items) await action(item).catch((error) => failures.set(item, error));
  await refresh("[data-fresh]");
  const lost = [...failures.values()].find((error) => error instanceof Unreachable);
  const lines = [...failures].map(([{ name }, error]) => {
    const message = error instanceof Unreachable ? "The server did not answer." : messageOf(error);
    return message.includes(`'${name}'`) || message.startsWith(name) ? message : `${name}: ${message}`;
  });
  if (lost && items.length === 1) showProblem(place, lost);
  else if (lines.length) showProblems(place, `${lines.length} of ${counted(items.length, noun)} could not be ${done}.`, lines);
  return [...failures.keys()];
}

/** @param {HTMLElement} bar */
export function mountSelection(bar) {
  const { resource, noun = "" } = bar.dataset;
  const show = () => {
    const count = picked().length;
    bar.hidden = !count;
    find(bar, "output", HTMLElement).textContent = `${count} selected`;
    for (const all of boxes("#pick-all")) all.checked = count === boxes("[name='item']").length;
  };
  /**
   * What could not be done stays selected.
   * @param {ReturnType<typeof picked>} items
   * @param {string} done
   * @param {(path: string) => Promise<unknown>} action
   */
  const apply = async (items, done, action) => {
    const failed = await forEach(items, ({ id }) => action(`${resource}/${id}`), bar, noun, done);
    for (const box of boxes("[name='item']")) box.checked = failed.some(({ id }) => id === box.value);
    show();
  };

  document.addEventListener("refreshed", show);
  document.addEventListener("change", ({ target }) => {
    if (!(target instanceof HTMLInputElement || target instanceof HTMLSelectElement)) return;
    const { id, value } = target;
    if (id === "pick-all") for (const box of boxes("[name='item']")) box.checked = target.matches(":checked");
    if (target.closest(".search") && target instanceof HTMLSelectElement) target.form?.requestSubmit();
    if (bar.contains(target) && value) {
      target.value = "";
      const inputs = new URLSearchParams(picked().reverse().map((item) => ["input", item.id]));
      if (id === "use") location.assign(`${BASE}/new/${value}?${inputs}`);
      else apply(picked(), "moved", (path) => ask("PATCH", path, { project_id: value }));
    }
    show();
  });
  find(bar, "#delete", HTMLElement).onclick = async () => {
    // What is deleted is what the question named, whatever becomes of the list while it is open.
    const items = picked();
    const question = `Delete ${items.length === 1 ? `this ${noun}` : `these ${counted(items.length, noun)}`}? This cannot be undone.`;
    if (await confirmed(question, "Delete", items)) await apply(items, "deleted", (path) => ask("DELETE", path));
  };
  show();
}

/** @param {HTMLInputElement} input */
export function mountUpload(input) {
  const status = find(document, "#uploading", HTMLElement);
  /** @param {File} file */
  const send = (file) =>
    upload(file, input.dataset.project, (share) => {
      status.textContent = `${file.name}: ${share < 1 ? `${Math.floor(100 * share)}%` : "reading"}`;
    });
  const sendAll = async () => {
    await forEach([...(input.files ?? [])], send, input, "file", "uploaded");
    input.value = status.textContent = "";
  };
  input.onchange = sendAll;
  // Over a slow connection, files can be chosen before this script has arrived.
  if (input.files?.length) sendAll();
}
