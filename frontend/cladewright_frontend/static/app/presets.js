/** A row of presets in the form of a new job. Each row answers one question, and leaves the others' options alone. */

import { readConfig, writeConfig } from "./forms.js";

export class Presets {
  /** @type {Record<string, string>} The options of the preset that was marked last. */
  #last = {};

  /**
   * @param {HTMLFormElement} form
   * @param {Element} row
   */
  constructor(form, row) {
    this.form = form;
    /** @type {Map<HTMLInputElement, Record<string, string>>} An empty text stands for an option's default. */
    this.settings = new Map([...row.querySelectorAll("input")].map((radio) => [radio, JSON.parse(radio.dataset.options ?? "{}")]));
  }

  /** The preset that the user has chosen in place of the first, if any. */
  get chosen() {
    return [...this.settings.keys()].find((radio) => radio.checked && !radio.defaultChecked);
  }

  /**
   * Fill in a preset's fields, and empty those that the one before it had filled. What was typed by hand stays.
   * @param {HTMLInputElement} radio
   */
  choose(radio) {
    const inherited = Object.keys(this.#last).filter((option) => this.#holds(option, this.#last[option]));
    writeConfig(this.form, { ...Object.fromEntries(inherited.map((option) => [option, ""])), ...this.settings.get(radio) });
  }

  /** Mark the preset that the fields now stand for, if any. */
  mark() {
    const fitting = [...this.settings].findLast(([, options]) => Object.entries(options).every((entry) => this.#holds(...entry)));
    for (const radio of this.settings.keys()) radio.checked = radio === fitting?.[0];
    this.#last = fitting?.[1] ?? this.#last;
  }

  /**
   * @param {string} option
   * @param {string} text
   */
  #holds(option, text) {
    const value = readConfig(this.form)[option];
    return (value === true ? "yes" : String(value ?? "")) === text;
  }
}
