/** Says what a picture of the uploaded data shows, and offers its numbers. */

import { button, counted, html, spaced } from "../view/dom.js";
import { saveButtons, saveCsv } from "../view/saving.js";
import { COLOURS, paint } from "./overview-picture.js";
import { ask, tell } from "./server.js";

/**
 * @import { Dataset } from "./uploads.js"
 *
 * @typedef {object} Picture Taxa by stretches of sites, or by loci. `overview.py` sends its cells in base 64.
 * @property {string[]} taxa
 * @property {number} allTaxa Of which `taxa` may be only some.
 * @property {number[]} [edges] Where each stretch starts, from 0, and where the last ends.
 * @property {string[]} [loci]
 * @property {boolean} [ofFiles] Whether `loci` are files, which may as well be runs.
 * @property {number} [allLoci]
 * @property {Uint8Array} present The percentage of each cell that is not missing, row by row.
 * @property {Uint8Array} [differing] The percentage of that which differs from the commonest state of its site.
 * @property {number} complete
 * @property {{taxon: string, complete: number}} least
 */

export class Overview {
  #shown = "";
  #repaint = () => {};

  /** @param {HTMLElement} element */
  constructor(element) {
    this.element = element;
    let width = 0;
    new ResizeObserver(() => width !== (width = element.clientWidth) && requestAnimationFrame(() => this.#repaint())).observe(element);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#repaint());
  }

  /** @param {Dataset[]} datasets */
  async show(datasets) {
    const data = datasets.filter((dataset) => Array.isArray(dataset.taxa));
    const key = data.map((dataset) => dataset.id).join();
    if (key === this.#shown) return;
    this.#shown = key;
    this.#repaint = () => {};
    this.element.hidden = data.length < 2 && !["alignment", "loci"].includes(data[0]?.kind);
    if (this.element.hidden) return;
    if (data.length > 1) return this.#present([ofFiles(data)], 0);
    this.element.replaceChildren(html("progress", { ariaLabel: "Drawing the overview" }));
    try {
      /** @type {any[]} */
      const sent = await ask("GET", `/new/overview/${data[0].id}`);
      /** @param {string | undefined} text */
      const bytes = (text) => text && Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
      const pictures = sent.map((each) => ({ ...each, present: bytes(each.present), differing: bytes(each.differing) }));
      if (key === this.#shown) this.#present(pictures, (pictures[1]?.allLoci ?? 0) > 20 ? 1 : 0);
    } catch (error) {
      if (key === this.#shown) this.element.replaceChildren(html("p", { className: "muted" }, "There is no overview. ", tell(html("span"), error)));
    }
  }

  /**
   * @param {Picture[]} pictures
   * @param {number} index
   */
  #present(pictures, index) {
    const picture = pictures[index];
    const [across, nouns] = nounsOf(picture);
    const title = picture.loci ? `Taxa by ${nouns}` : "The alignment at a glance";
    const canvas = html("canvas", { role: "img", ariaLabel: `${title}. Its data can be saved as CSV.` });
    const readout = html("span", { className: "readout" });
    const columns = picture.present.length / picture.taxa.length;
    /** @param {number} cell */
    const valuesAt = (cell) => {
      const [row, column] = [Math.floor(cell / columns), cell % columns];
      const where = picture.loci?.[column] ?? `${(picture.edges?.[column] ?? 0) + 1} to ${picture.edges?.[column + 1]}`;
      return [picture.taxa[row], where, picture.present[cell], ...(picture.differing ? [picture.differing[cell]] : [])];
    };
    const header = ["Taxon", picture.loci ? across : "Sites", "Percent present", ...(picture.differing ? ["Percent differing"] : [])];
    const CSV = () => saveCsv(picture.loci ? `taxa-by-${nouns}` : "alignment-overview", [header, ...Array.from(picture.present, (_, cell) => valuesAt(cell))]);
    const turn = () => {
      this.#present(pictures, 1 - index);
      this.element.querySelector("button")?.focus();
    };
    const swatches = picture.loci
      ? [["Has data", COLOURS.locus]]
      : [["As most taxa", COLOURS.same], ["Differs", COLOURS.differs]];
    const keys = [...swatches, ["Missing", "var(--paper)"]].map(([text, colour]) => html("span", { style: `--swatch: ${colour}` }, text));
    this.element.replaceChildren(
      html("figcaption", {}, html("h3", {}, title), html("p", {}, readingOf(picture))),
      canvas,
      html(
        "div",
        { className: "tools" },
        html("span", { className: "tools key" }, ...keys),
        readout,
        pictures.length > 1 ? button(picture.loci ? "Show the sites" : "Show the loci", turn, { className: "small" }) : "",
        saveButtons(title, { CSV }),
      ),
    );
    this.#repaint = () => {
      const cellAt = paint(canvas, picture, across);
      canvas.onpointermove = ({ offsetX, offsetY }) => {
        const cell = cellAt(offsetX, offsetY);
        const [taxon, where, present, differing] = cell === undefined ? [] : valuesAt(cell);
        const more = present && differing !== undefined ? `, ${differing}% differing` : "";
        readout.textContent = cell === undefined ? "" : `${taxon}, ${picture.loci ? "" : "sites "}${where}: ${present}% present${more}`;
      };
    };
    this.#repaint();
  }
}

/**
 * Each file is a locus or a run, and says which taxa it has.
 * @param {Dataset[]} files
 * @returns {Picture}
 */
function ofFiles(files) {
  /** @type {Map<string, string>} */
  const names = new Map(files.flatMap((file) => file.taxa.map((/** @type {string} */ name) => [spaced(name), name])));
  const held = files.map((file) => new Set(file.taxa.map(spaced)));
  const rows = [...names.keys()].map((key) => held.map((taxa) => (taxa.has(key) ? 100 : 0)));
  const shares = rows.map((row) => row.filter(Boolean).length / files.length);
  const [taxa, least] = [[...names.values()], shares.indexOf(Math.min(...shares))];
  return {
    taxa,
    allTaxa: taxa.length,
    loci: files.map((file) => file.name),
    allLoci: files.length,
    ofFiles: true,
    present: Uint8Array.from(rows.flat()),
    complete: shares.reduce((sum, share) => sum + share) / shares.length,
    least: { taxon: taxa[least], complete: shares[least] },
  };
}

/** @param {Picture} picture What lies across it: as a heading, and in the plural. */
const nounsOf = ({ loci, ofFiles }) => (ofFiles ? ["File", "files"] : loci ? ["Locus", "loci"] : ["Site", "sites"]);

/** @param {Picture} picture */
function readingOf(picture) {
  const { taxa, allTaxa, loci, allLoci = 0, complete, least } = picture;
  const [one, many] = nounsOf(picture);
  /** @param {number} share Only the whole is called 100%. */
  const percent = (share) => `${share < 1 ? Math.min(Math.round(100 * share), 99) : 100}%`;
  const sentences = loci
    ? [
        `A row for each of ${counted(allTaxa, "taxon", "taxa")}, and a column for each of ${counted(allLoci, one.toLowerCase(), many)}.`,
        complete < 1
          ? `The table is ${percent(complete)} full; ${least.taxon} is in the fewest, ${percent(least.complete)}. A nearly empty row may be a misspelt name.`
          : "No taxon is missing from any.",
      ]
    : [
        "A row for each taxon. One that differs all along may be misaligned, or an outgroup.",
        complete < 1 ? `The data are ${percent(complete)} complete; ${least.taxon} has the least, ${percent(least.complete)}.` : "Nothing is missing.",
      ];
  const thinned = taxa.length < allTaxa || (loci && loci.length < allLoci);
  return [...sentences, ...(thinned ? ["An even sample of them is drawn."] : [])].join(" ");
}
