// A table that sorts and filters, and builds only the rows on show.

/** @import { Child } from "./dom.js" */

import { button, el, fill, styled } from "./dom.js";
import { countOf, number, share } from "./format.js";

/**
 * @template Row
 * @typedef {object} Column
 * @property {string} title
 * @property {string} [meaning]
 * @property {string} [unit]
 * @property {(row: Row) => number | string | null} key Null is unknown, and sorts last.
 * @property {(row: Row) => Child} cell
 * @property {boolean} [isAmount]
 */

const rowsAtFirst = 15;
const rowsPerStep = 100;

/**
 * @template Row
 * @param {string} title
 * @param {string} meaning
 * @param {(row: Row) => number | null} key
 * @param {(value: number) => Child} text
 * @returns {Column<Row>}
 */
export function amountColumn(title, meaning, key, text) {
  return { title, meaning, key, cell: (row) => text(key(row) ?? 0), isAmount: true };
}

/**
 * @template Row
 * @param {string} title
 * @param {string} meaning
 * @param {(row: Row) => number | null} key
 */
export function sizeColumn(title, meaning, key) {
  return { ...amountColumn(title, meaning, key, number), unit: "bytes" };
}

/** @template Row */
export class Table {
  #rows;
  #noun;
  #columns;
  #detailsOf;
  /** @type {Column<Row> | undefined} */
  #sorted;
  #isDescending = true;
  /** @type {Row[]} */
  #kept;
  #limit = rowsAtFirst;
  #headers;
  #body = el("tbody");
  #count = el("p", { class: "note count", "aria-live": "polite" });
  #more = button("link", () => this.#show(this.#limit + rowsPerStep), "Show more");
  element;

  /**
   * A column that is unknown in every row is left out.
   * @param {Row[]} rows
   * @param {string} noun
   * @param {Column<Row>[]} columns
   * @param {(row: Row) => Child} [detailsOf] What a row unfolds.
   */
  constructor(rows, noun, columns, detailsOf) {
    this.#rows = this.#kept = rows;
    this.#noun = noun;
    this.#detailsOf = detailsOf;
    this.#columns = columns.filter(({ key }) => rows.some((row) => key(row) !== null));
    this.#headers = this.#columns.map((column) => {
      const sort = button({ title: column.meaning ?? "" }, () => this.sortBy(column), column.title);
      return el(
        "th",
        { scope: "col", class: column.isAmount ? "amount" : "" },
        sort,
        column.unit && el("small", "", column.unit),
      );
    });
    const table = el("table", "", el("thead", "", el("tr", "", ...this.#headers)), this.#body);
    const foot = el("div", "bar", this.#count, this.#more);
    this.element = el("div", "panel table", el("div", "scroller", table), foot);
    this.#show(rowsAtFirst);
  }

  /** @param {Column<Row> | undefined} column A second time reverses the order. */
  sortBy(column) {
    this.#isDescending = column === this.#sorted ? !this.#isDescending : !!column?.isAmount;
    this.#sorted = column;
    this.#headers.forEach((header, index) => {
      if (this.#columns[index] !== column) header.removeAttribute("aria-sort");
      else header.setAttribute("aria-sort", this.#isDescending ? "descending" : "ascending");
    });
    this.#show(this.#limit);
  }

  /** @param {(row: Row) => boolean} keeps */
  filter(keeps) {
    this.#kept = this.#rows.filter(keeps);
    this.#show(rowsAtFirst);
  }

  /** @param {number} limit */
  #show(limit) {
    this.#limit = limit;
    const keyed = this.#kept.map((row) => ({ row, key: this.#sorted?.key(row) ?? null }));
    const sign = this.#isDescending ? -1 : 1;
    keyed.sort(({ key: a }, { key: b }) =>
      a === null || b === null ? +(a === null) - +(b === null) : sign * (+(a > b) - +(a < b)),
    );
    const most = keyed.reduce((largest, { key }) => Math.max(largest, Number(key)), 0);
    const shown = keyed.slice(0, limit);
    fill(this.#body, ...shown.map(({ row }) => this.#rowElement(row, most)));
    const all = countOf(this.#rows.length, this.#noun);
    const matching = keyed.length < this.#rows.length ? `${number(keyed.length)} of ${all}` : all;
    this.#more.hidden = shown.length === keyed.length;
    this.#count.textContent = matching + (this.#more.hidden ? "" : `, ${shown.length} shown`);
  }

  /**
   * @param {Row} row
   * @param {number} most Of the sorted column, whose cells have bars.
   */
  #rowElement(row, most) {
    const cells = this.#columns.map((column) => {
      const key = column.key(row);
      const look = `${column.isAmount ? "amount" : ""} ${key ? "" : "nil"}`.trim();
      const cell = el("td", look, key === null ? "–" : column.cell(row));
      const hasBar = column === this.#sorted && column.isAmount;
      return hasBar ? styled(cell, { "--bar": share(Number(key), most) }) : cell;
    });
    const line = el("tr", "", ...cells);
    const [first] = cells;
    const detailsOf = this.#detailsOf;
    if (detailsOf && first) {
      const cell = el("td", { colspan: `${cells.length}` });
      const details = el("tr", "unfolded", cell);
      const toggle = () => {
        if (details.isConnected) details.remove();
        else line.after(details);
        fill(cell, details.isConnected && detailsOf(row));
        opener.setAttribute("aria-expanded", `${details.isConnected}`);
      };
      const opener = button({ "aria-expanded": "false" }, toggle, ...first.childNodes);
      first.append(opener);
    }
    return line;
  }
}
