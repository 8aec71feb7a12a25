/** A place in the form for files: sends them one by one, and shows what was read from each. */

import { find, html } from "../view/dom.js";
import { ask, messageOf } from "./server.js";

/** @typedef {{id: string, name: string} & Record<string, any>} Dataset With all that `inspect` reports. */

/** What is counted in a file's line, as key, singular and plural. */
const COUNTED = [
  ["loci", "locus", "loci"],
  ["trees", "tree", "trees"],
  ["topologies", "topology", "topologies"],
  ["taxa", "taxon", "taxa"],
  ["sites", "site", "sites"],
  ["variable_sites", "variable site", "variable sites"],
  ["charsets", "charset", "charsets"],
  ["rows", "row", "rows"],
  ["columns", "column", "columns"],
];

export class Slot {
  /**
   * A row is null while its file is on its way or was refused.
   * @type {Map<HTMLElement, Dataset | null>}
   */
  #rows = new Map();
  #sending = Promise.resolve();

  /** @param {HTMLElement} element */
  constructor(element) {
    this.label = element.dataset.label ?? "";
    this.optional = "optional" in element.dataset;
    this.list = find(element, ".uploads", HTMLElement);
    this.input = find(element, "input[type='file']", HTMLInputElement);
    const takeFiles = () => {
      for (const file of this.input.files ?? []) this.#upload(file);
      this.input.value = "";
    };
    this.input.onchange = takeFiles;
    // Over a slow connection, a file can be chosen before this script has arrived.
    takeFiles();
    for (const type of ["dragenter", "dragleave", "drop"]) {
      this.input.addEventListener(type, () => this.input.parentElement?.classList.toggle("over", type === "dragenter"));
    }
    const earlier = element.querySelector("select");
    earlier?.addEventListener("change", () => {
      const { value: id, text: name } = earlier.selectedOptions[0];
      if (id) this.add({ id, name, kind: "the trees of a finished job" });
      earlier.value = "";
    });
  }

  /** The files that have been read so far. */
  get datasets() {
    return [...this.#rows.values()].filter((dataset) => dataset !== null);
  }

  /** Wait for the uploads, and return their ids. A refused file is never left out without a word. */
  async ids() {
    await this.#sending;
    if (!this.#rows.size && !this.optional) throw new Error(`${this.label}: choose a file first.`);
    if (this.datasets.length < this.#rows.size) throw new Error(`${this.label}: remove or replace the refused file.`);
    return this.datasets.map((dataset) => dataset.id);
  }

  clear() {
    this.#rows.clear();
    this.list.replaceChildren();
  }

  /**
   * @param {Dataset} dataset
   * @param {HTMLElement} [row]
   */
  add(dataset, row = this.#newRow(dataset.name)) {
    if (!this.#rows.has(row)) return;
    this.#rows.set(row, dataset);
    row.append(...describe(dataset));
    this.#announce();
  }

  #announce() {
    this.list.dispatchEvent(new Event("datasets", { bubbles: true }));
  }

  /** @param {string} name */
  #newRow(name) {
    if (!this.input.multiple) this.clear();
    const row = html("div", {}, html("strong", {}, name));
    const onclick = () => {
      this.#rows.delete(row);
      row.parentElement?.remove();
      this.input.focus();
      this.#announce();
    };
    const remove = html("button", { type: "button", ariaLabel: `Remove ${name}`, onclick }, "Remove");
    this.list.append(html("li", {}, row, remove));
    this.#rows.set(row, null);
    return row;
  }

  /** @param {File} file */
  #upload(file) {
    const row = this.#newRow(file.name);
    const bar = row.appendChild(html("progress", { value: 0, ariaLabel: `Upload of ${file.name}` }));
    const body = new FormData();
    body.append("file", file);
    /** @param {number} share Once all is sent, the bar shows no value while the server reads the file. */
    const show = (share) => (share < 1 ? (bar.value = share) : bar.removeAttribute("value"));
    this.#sending = this.#sending.then(async () => {
      try {
        if (this.#rows.has(row)) this.add(await ask("POST", "/api/v1/datasets", body, show), row);
      } catch (error) {
        row.append(html("p", { className: "notice error" }, messageOf(error)));
        row.scrollIntoView({ block: "nearest" });
      }
      bar.remove();
    });
  }
}

/** @param {Dataset} dataset */
function describe(dataset) {
  const counts = COUNTED.flatMap(([key, one, many]) => {
    const value = dataset[key] ?? 0;
    const count = typeof value === "number" ? value : Object.keys(value).length;
    return count ? [`${count.toLocaleString("en")} ${count === 1 ? one : many}`] : [];
  });
  const datatype = dataset.datatype?.replace(/^dna$/, "DNA");
  const what = [datatype, dataset.kind].filter(Boolean).join(" ");
  const format = dataset.format && dataset.format !== dataset.kind ? ` (${dataset.format.toUpperCase()})` : "";
  const line = `${what[0].toUpperCase()}${what.slice(1)}${format}`;
  const taxa = Array.isArray(dataset.taxa) ? dataset.taxa.join(", ") : "";
  return [
    html("div", {}, counts.length ? `${line}: ${counts.join(", ")}` : line),
    taxa && html("details", {}, html("summary", {}, "Names of the taxa"), taxa),
    ...(dataset.warnings ?? []).map((/** @type {string} */ text) => html("p", { className: "notice warning" }, text)),
  ];
}
