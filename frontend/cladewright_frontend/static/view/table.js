/** Sorts a table by the column whose heading is pressed. A cell with `data-value` is a number. */

import { find, html, remembered } from "./dom.js";

const alphabet = new Intl.Collator(undefined, { numeric: true });

/** @param {HTMLElement} element */
export function mount(element) {
  const body = find(element, "tbody", HTMLTableSectionElement);
  const headings = [...element.querySelectorAll("th")];
  const rows = [...body.rows];
  const order = remembered(element, { column: -1, sign: 1 });
  const numeric = headings.map((_, column) => rows.some((row) => row.cells[column]?.dataset.value !== undefined));

  const sort = () => {
    const { column, sign } = order;
    /** @type {(a: HTMLElement, b: HTMLElement) => number} */
    const compare = (a, b) => {
      if (!numeric[column]) return sign * alphabet.compare(a.textContent, b.textContent);
      const [x, y] = [Number(a.dataset.value), Number(b.dataset.value)];
      // Cells without a number come last either way.
      return Number(Number.isNaN(x)) - Number(Number.isNaN(y)) || sign * (x - y) || 0;
    };
    for (const row of rows.toSorted((a, b) => compare(a.cells[column], b.cells[column]))) body.append(row);
    headings.forEach((heading, index) => {
      heading.ariaSort = index !== column ? null : sign > 0 ? "ascending" : "descending";
    });
  };

  headings.forEach((heading, column) => {
    const cells = [heading, ...rows.map((row) => row.cells[column])];
    if (numeric[column]) for (const cell of cells) cell.classList.add("number");
    if (rows.length < 2) return;
    const onclick = () => {
      order.sign = order.column === column ? -order.sign : 1;
      order.column = column;
      sort();
    };
    heading.replaceChildren(html("button", { type: "button", onclick }, ...heading.childNodes));
  });
  if (order.column >= 0 && order.column < headings.length && rows.length > 1) sort();
}
