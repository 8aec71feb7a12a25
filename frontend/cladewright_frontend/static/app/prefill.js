/** What the form of a new job fills in for certain files, and takes back when other files replace them. */

import { readConfig, writeConfig } from "./forms.js";

/** The options of the simulated example. They are noted in the history, since Back restores fields but not files. */
export class ExampleOptions {
  /** @param {HTMLFormElement} form */
  constructor(form) {
    this.form = form;
    form.addEventListener("input", ({ target, isTrusted }) => {
      if (isTrusted && target instanceof Element) this.#note(this.#lent.filter(([option]) => option !== target.getAttribute("name")));
    });
  }

  /** @param {Record<string, string>} options They fill only the fields that the user has left empty. */
  lend(options) {
    const given = readConfig(this.form);
    const lent = Object.entries(options).filter(([option]) => !Object.hasOwn(given, option));
    writeConfig(this.form, Object.fromEntries(lent));
    this.#note([...this.#lent, ...lent]);
  }

  /** Empty the fields that still hold what was lent. */
  takeBack() {
    const given = readConfig(this.form);
    const untouched = this.#lent.filter(([option, text]) => [given[option]].flat().join("\n") === text);
    writeConfig(this.form, Object.fromEntries(untouched.map(([option]) => [option, ""])));
    this.#note([]);
  }

  /** @returns {[string, string][]} */
  get #lent() {
    return history.state?.lent ?? [];
  }

  /** @param {[string, string][]} lent */
  #note(lent) {
    // Browsers limit how often the history may be written.
    if (JSON.stringify(lent) !== JSON.stringify(this.#lent)) history.replaceState({ lent }, "");
  }
}

/**
 * Keep an earlier job's name in its field for as long as the form has that job's files, unless the user types there.
 * @param {HTMLInputElement} field
 * @param {string} name
 * @param {{id: string}[]} inputs
 */
export function nameWhileSameFiles(field, name, inputs) {
  /** @param {{id: string}[]} datasets */
  const ids = (datasets) => datasets.map(({ id }) => id).sort().join();
  const typing = new AbortController();
  field.addEventListener("input", () => typing.abort());
  field.form?.addEventListener(
    "inputs",
    (event) => {
      if (["", name].includes(field.value)) field.value = ids(/** @type {CustomEvent} */ (event).detail) === ids(inputs) ? name : "";
    },
    { signal: typing.signal },
  );
}
