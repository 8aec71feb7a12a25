/** A place in the form for files: sends them one by one, and shows what was read from each. */

import { button, counted, find, html } from "../view/dom.js";
import { blame } from "./forms.js";
import { Overview } from "./overview.js";
import { ask, tell, upload } from "./server.js";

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
/** @type {Record<string, string>} */
const NOUNS = { alignment: "an alignment", trees: "trees", trace: "a trace", partitions: "partitions", loci: "many loci" };

export class Slot {
  /** @type {Map<HTMLElement, Dataset | AbortController | "refused">} A file on its way has the means to break it off. */
  #rows = new Map();
  /** Whether its files are those of the simulated example, which are never mixed with the user's. */
  holdsExample = false;
  /** Settles when every file so far has been read, refused or removed. */
  arrival = Promise.resolve();

  /**
   * @param {HTMLElement} element
   * @param {string | null} project Where its uploads are filed.
   */
  constructor(element, project) {
    this.element = element;
    this.project = project;
    this.list = find(element, ".uploads", HTMLElement);
    this.input = find(element, "input[type='file']", HTMLInputElement);
    /** Whether its files add up. Otherwise each choice replaces the last, even a choice of several alignments. */
    this.collects = "collects" in element.dataset;
    this.drop = find(element, ".drop", HTMLElement);
    this.overview = new Overview(find(element, ".overview", HTMLElement));
    const earlier = element.querySelector("select");
    const takeChosen = () => {
      this.take([...(this.input.files ?? [])]);
      this.input.value = "";
      if (!earlier?.value) return;
      const { value: id, text: name, dataset } = earlier.selectedOptions[0];
      this.#makeRoom();
      this.receive(name, async () => ["job" in dataset ? { id, name, kind: "job" } : await ask("GET", `/api/v1/datasets/${id}`)]);
      earlier.value = "";
    };
    element.addEventListener("change", takeChosen);
    // Over a slow connection, a file can be chosen before this script has arrived.
    takeChosen();
    for (const type of ["dragenter", "dragleave", "drop"]) {
      this.input.addEventListener(type, () => this.drop.classList.toggle("over", type === "dragenter"));
    }
  }

  /** The files that have been read so far. */
  get datasets() {
    return [...this.#rows.values()].flatMap((each) => (each === "refused" || each instanceof AbortController ? [] : [each]));
  }

  /** Whether a file is still on its way. */
  get busy() {
    return [...this.#rows.values()].some((each) => each instanceof AbortController);
  }

  /** Tell whether a job can start, and if not say why. A refused file is never left out without a word. */
  check() {
    const lacking = !this.#rows.size && !("optional" in this.element.dataset);
    const refused = this.datasets.length < this.#rows.size;
    if (lacking || refused) blame(this.input, lacking ? "Choose a file first." : "Remove or replace the refused file.", this.drop);
    return !lacking && !refused;
  }

  /** @param {Dataset[]} datasets They have been read already. */
  add(datasets) {
    for (const dataset of datasets) this.#accept(this.#newRow(dataset.name), dataset);
    this.#announce();
  }

  clear() {
    for (const row of this.#rows.keys()) this.#remove(row);
    this.#announce();
  }

  #makeRoom() {
    if (!this.collects || this.holdsExample) this.clear();
  }

  /** @param {File[]} files */
  take(files) {
    if (files.length > 1 && !this.input.multiple) {
      this.#announce();
      return blame(this.input, "This takes one file. If they are the alignments of several loci, zip them.", this.drop);
    }
    if (files.length) this.#makeRoom();
    for (const file of files) this.receive(file.name, async (show, signal) => [await upload(file, this.project, show, signal)]);
  }

  /**
   * Show a row that waits, until the data sets that `fetch` gives take its place.
   * @param {string} name
   * @param {(show: (share: number) => void, signal: AbortSignal) => Promise<Dataset[]>} fetch
   * @param {boolean} [isExample]
   */
  receive(name, fetch, isExample = false) {
    this.holdsExample = isExample;
    const row = this.#newRow(name);
    const sending = new AbortController();
    this.#rows.set(row, sending);
    const stage = html("small", {}, "Waiting…");
    const bar = html("progress", { value: 0, ariaLabel: `Upload of ${name}` });
    row.append(stage, bar);
    /** @param {number} share Once all is sent, the bar shows no value while the server reads the file. */
    const show = (share) => {
      stage.textContent = share < 1 ? `Sending: ${Math.floor(100 * share)}%` : "Reading…";
      if (share < 1) bar.value = share;
      else bar.removeAttribute("value");
    };
    this.#tally();
    this.arrival = this.arrival.then(async () => {
      try {
        const [first, ...others] = await fetch(show, sending.signal);
        if (sending.signal.aborted) return;
        this.#accept(row, first);
        for (const other of others) this.#accept(this.#newRow(other.name), other);
      } catch (error) {
        if (sending.signal.aborted) return;
        this.#rows.set(row, "refused");
        row.append(tell(html("p", { className: "notice error", role: "alert" }), error));
        row.scrollIntoView({ block: "nearest" });
      }
      stage.remove();
      bar.remove();
      this.#announce();
    });
  }

  /**
   * @param {HTMLElement} row
   * @param {Dataset} dataset
   */
  #accept(row, dataset) {
    this.#rows.set(row, dataset);
    find(row, "strong", HTMLElement).textContent = dataset.name;
    find(row.parentElement ?? row, "button", HTMLElement).ariaLabel = `Remove ${dataset.name}`;
    const takes = this.element.dataset.takes?.split(" ").filter(Boolean) ?? [];
    const fits = !takes.length || dataset.kind === "job" || takes.includes(dataset.kind) || dataset.embedded_trees;
    const misplaced = fits ? [] : [`This file holds ${NOUNS[dataset.kind]}, and ${NOUNS[takes[0]]} should go here.`];
    const warnings = [...misplaced, ...(dataset.warnings ?? [])];
    row.append(...describe(dataset, !this.collects), ...warnings.map((text) => html("p", { className: "notice warning" }, text)));
    if (this.element instanceof HTMLDetailsElement) this.element.open = true;
  }

  /** @param {HTMLElement} row */
  #remove(row) {
    const held = this.#rows.get(row);
    if (held instanceof AbortController) held.abort();
    this.#rows.delete(row);
    if (!this.#rows.size) this.holdsExample = false;
    row.parentElement?.remove();
  }

  #announce() {
    this.#tally();
    if (!this.busy) this.overview.show(this.datasets);
    this.list.dispatchEvent(new Event("datasets", { bubbles: true }));
  }

  /** Say how many files are through, for those who cannot see them all. */
  #tally() {
    const tally = find(this.element, ".tally", HTMLElement);
    const refused = [...this.#rows.values()].filter((row) => row === "refused").length;
    const warned = this.datasets.filter((dataset) => dataset.warnings?.length).length;
    const notes = [warned ? `, ${warned} with warnings` : "", refused ? `; ${refused} refused` : ""].join("");
    tally.textContent = `${this.datasets.length} of ${counted(this.#rows.size, "file")} read${notes}.`;
    tally.hidden = !this.#rows.size;
    tally.classList.toggle("visually-hidden", this.#rows.size < 3);
  }

  /** @param {string} name */
  #newRow(name) {
    const row = html("div", {}, html("strong", {}, name));
    const remove = () => {
      this.#remove(row);
      this.input.focus();
      this.#announce();
    };
    this.list.append(html("li", {}, row, button("Remove", remove, { ariaLabel: `Remove ${name}`, className: "quiet small" })));
    return row;
  }
}

/**
 * @param {Dataset} dataset
 * @param {boolean} withNames
 */
function describe(dataset, withNames) {
  if (dataset.kind === "job") return ["The trees of a finished job"];
  const counts = COUNTED.flatMap(([key, one, many]) => {
    // The entries of a weighted file are its topologies, and not the trees that were sampled.
    const value = key === "trees" && dataset.weighted ? 0 : (dataset[key] ?? 0);
    const count = typeof value === "number" ? value : Object.keys(value).length;
    return count ? [counted(count, one, many)] : [];
  });
  const datatype = dataset.datatype?.replace(/^dna$/, "DNA").replace(/^standard$/, "morphological");
  const what = [datatype, dataset.weighted && "weighted", dataset.kind].filter(Boolean).join(" ");
  const format = dataset.format && ![dataset.kind, "folder"].includes(dataset.format) ? ` (${dataset.format.toUpperCase()})` : "";
  const line = `${what[0].toUpperCase()}${what.slice(1)}${format}`;
  const taxa = withNames && Array.isArray(dataset.taxa) ? dataset.taxa.join(", ") : "";
  return [
    html("span", {}, counts.length ? `${line}: ${counts.join(", ")}` : line),
    taxa && html("details", {}, html("summary", {}, "Names of the taxa"), taxa),
  ];
}
