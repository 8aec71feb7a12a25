/**
 * Sorts a table by the column whose heading is pressed, filters its rows, shows them a page at a time, and saves them.
 *
 * A cell with `data-value` is a number, and one with `data-parts` is several. One with `data-full` shows only the start
 * of that text, and one with `data-set` the start of that set of taxa.
 */

import { button, counted, find, html, remembered, spaced } from "./dom.js";
import { saveButtons, saveCsv, stemOf } from "./saving.js";
import { namesOf, valuesOf } from "./taxon-sets.js";

/**
 * @import { TaxonSets } from "./taxon-sets.js"
 * @typedef {TaxonSets & {pageRows: number, parts?: (string[] | null)[]}} TableData `parts` names those of each column.
 */

const alphabet = new Intl.Collator(undefined, { numeric: true });
const FILTERED_FROM = 8;

/** @param {string} text */
const plain = (text) => spaced(text).toLowerCase();
/** @param {number} count */
const grouped = (count) => count.toLocaleString("en");

/**
 * Mount it again after changing its rows.
 * @param {HTMLElement} element
 * @param {TableData} data
 */
export function mount(element, data) {
  const body = find(element, "tbody", HTMLTableSectionElement);
  const frame = find(element, ".scroll", HTMLElement);
  const title = frame.ariaLabel ?? "";
  const headings = [...element.querySelectorAll("th")];
  const later = element.querySelector("template")?.content.querySelectorAll("tr") ?? [];
  const rows = [...body.rows, ...later].filter((row) => row.cells.length === headings.length);
  const choice = remembered(element, { column: -1, sign: 1, query: "", page: 0 });
  const numeric = headings.map((_, column) => rows.some((row) => row.cells[column].dataset.value !== undefined));
  const tally = html("span", { className: "muted", role: "status" });
  /** The rows that pass the filter, in the order that was asked for. */
  let passed = rows;

  const showPage = () => {
    const pages = Math.max(Math.ceil(passed.length / data.pageRows), 1);
    choice.page = Math.min(choice.page, pages - 1);
    const shown = passed.slice(choice.page * data.pageRows, (choice.page + 1) * data.pageRows);
    for (const row of shown) numeric.forEach((is, column) => row.cells[column].classList.toggle("number", is));
    if (rows.length) body.replaceChildren(...shown);
    pager.update(choice.page, pages, passed.length);
  };
  const pager = makePager(title, data.pageRows, (page) => {
    choice.page = page;
    showPage();
    frame.scrollTop = 0;
  });
  const arrange = () => {
    const { column, sign } = choice;
    const query = rows.length < FILTERED_FROM ? "" : choice.query;
    passed = filtered(rows, query, data);
    if (headings[column]) passed = sorted(passed, column, sign, numeric[column]);
    headings.forEach((heading, index) => {
      heading.ariaSort = index !== column ? null : sign > 0 ? "ascending" : "descending";
    });
    tally.textContent = `${query.trim() ? `${grouped(passed.length)} of ` : ""}${counted(rows.length, "row")}`;
    showPage();
  };

  headings.forEach((heading, column) => {
    heading.classList.toggle("number", numeric[column]);
    const press = () => {
      Object.assign(choice, { sign: choice.column === column ? -choice.sign : 1, column, page: 0 });
      arrange();
    };
    heading.replaceChildren(rows.length > 1 ? button(heading.textContent, press) : heading.textContent);
  });
  body.onclick = ({ target }) => {
    if (!(target instanceof HTMLElement)) return;
    if (target.dataset.split) document.dispatchEvent(new CustomEvent("show-split", { detail: Number(target.dataset.split) }));
    if (target.dataset.more !== undefined && target.parentElement) unfold(target.parentElement, data);
  };
  for (const old of element.querySelectorAll(":scope > .tools")) old.remove();
  if (rows.length >= FILTERED_FROM) {
    const search = html("input", { type: "search", placeholder: "Filter", ariaLabel: `Filter: ${title}`, value: choice.query });
    search.oninput = () => {
      Object.assign(choice, { query: search.value, page: 0 });
      arrange();
    };
    element.prepend(html("div", { className: "tools" }, search, tally, rows.length > data.pageRows ? pager.element : ""));
  }
  if (rows.length) element.append(saveButtons(title, { CSV: () => saveCsv(stemOf(title), asValues(headings, passed, data)) }));
  arrange();
}

/**
 * @param {string} title
 * @param {number} size
 * @param {(page: number) => void} turn
 */
function makePager(title, size, turn) {
  const menu = html("select", { ariaLabel: `Rows shown: ${title}`, onchange: () => turn(menu.selectedIndex) });
  const back = button("‹", () => turn(menu.selectedIndex - 1), { className: "small", ariaLabel: `Previous page: ${title}` });
  const on = button("›", () => turn(menu.selectedIndex + 1), { className: "small", ariaLabel: `Next page: ${title}` });
  const element = html("span", { className: "tools pager push" }, back, menu, on);
  /** @type {(page: number, pages: number, count: number) => void} */
  const update = (page, pages, count) => {
    const range = (/** @type {number} */ at) => `Rows ${grouped(at * size + 1)}–${grouped(Math.min((at + 1) * size, count))}`;
    menu.replaceChildren(...Array.from({ length: pages }, (_, at) => new Option(range(at), "", false, at === page)));
    const pressed = document.activeElement;
    [back.disabled, on.disabled, element.hidden] = [page === 0, page === pages - 1, pages < 2];
    if ([back, on].some((each) => each === pressed && each.disabled)) menu.focus();
  };
  return { element, update };
}

/**
 * Return the rows that have every word, also among the names that they do not show.
 * @param {HTMLTableRowElement[]} rows
 * @param {string} query
 * @param {TableData} data
 */
function filtered(rows, query, data) {
  let left = rows;
  for (const word of query.split(/[\s,]+/).filter(Boolean).map(plain)) {
    const inSet = valuesOf(data, (name) => plain(name).includes(word), (one, other) => one || other);
    /** @param {HTMLElement} cell */
    const has = ({ dataset, textContent }) => (dataset.set ? inSet[Number(dataset.set)] : plain(dataset.full ?? textContent).includes(word));
    left = left.filter((row) => [...row.cells].some(has));
  }
  return left;
}

/**
 * Cells without a number come last either way.
 * @param {HTMLTableRowElement[]} rows
 * @param {number} column
 * @param {number} sign
 * @param {boolean} numeric
 */
function sorted(rows, column, sign, numeric) {
  const keyed = rows.map((row) => ({ row, text: row.cells[column].textContent, value: Number(row.cells[column].dataset.value) }));
  keyed.sort((a, b) =>
    numeric ? Number(Number.isNaN(a.value)) - Number(Number.isNaN(b.value)) || sign * (a.value - b.value) || 0 : sign * alphabet.compare(a.text, b.text),
  );
  return keyed.map(({ row }) => row);
}

/**
 * @param {HTMLElement} cell
 * @param {TableData} data
 */
function textOf({ dataset, textContent }, data) {
  return dataset.set ? namesOf(data, [Number(dataset.set)]).join(", ") : (dataset.full ?? textContent);
}

/**
 * Show all of a cell's list, until the reader folds it again.
 * @param {HTMLElement} cell
 * @param {TableData} data
 */
function unfold(cell, data) {
  const folded = [...cell.childNodes];
  const fewer = button("Show fewer", () => {
    cell.replaceChildren(...folded);
    find(cell, "[data-more]", HTMLElement).focus();
  });
  cell.replaceChildren(html("div", { className: "all-names" }, textOf(cell, data)), fewer);
  fewer.focus({ preventScroll: true });
}

/**
 * Return the header and the rows with names and numbers in full, and each number in a column of its own.
 * @param {HTMLElement[]} headings
 * @param {HTMLTableRowElement[]} rows
 * @param {TableData} data
 */
function asValues(headings, rows, data) {
  const parts = data.parts ?? [];
  const header = headings.flatMap(({ textContent }, column) => (parts[column] ?? [""]).map((part) => (part ? `${textContent}, ${part}` : textContent)));
  /** @type {(cell: HTMLElement, column: number) => unknown[]} */
  const values = (cell, column) => {
    if (parts[column]) return cell.dataset.parts?.split(" ").map(Number) ?? parts[column].map(() => null);
    return [cell.dataset.value ? Number(cell.dataset.value) : textOf(cell, data).replace(/^–$/, "")];
  };
  return [header, ...rows.map((row) => [...row.cells].flatMap(values))];
}
