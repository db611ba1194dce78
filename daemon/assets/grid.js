// Tables of readings that are typed. There is always an empty row at the end.

import { all, on, one, say } from "./dom.js";
import { faultOf, parse } from "./numbers.js";

export const CELL = "[data-table] td input";
/** No reading, where an empty cell would repeat the one above. */
const DASH = /^[-–]$/;

/** @param {Element} grid */
export function rowsOf(grid) {
  return all(HTMLElement, ".grid tbody tr", grid).map((row) => all(HTMLInputElement, "input", row));
}

/**
 * The table as a sheet holds it, without its empty rows and columns.
 * @param {HTMLElement} grid
 * @param {import("./collect.js").Fault[]} faults
 */
export function readGrid(grid, faults) {
  const rows = rowsOf(grid).filter((row) => row.some((cell) => cell.value.trim()));
  const heads = all(HTMLElement, "th[data-column]", grid).map((head, index) => ({ head, index }));
  const used = heads.filter(({ index }) => rows.some((row) => row[index].value.trim()));
  if (rows.length === 0) {
    if ("required" in grid.dataset) faults.push({ element: rowsOf(grid)[0][0], message: say("empty") });
    return undefined;
  }
  for (const { head, index } of heads) {
    if ("required" in head.dataset && !used.some((column) => column.index === index)) {
      faults.push({ element: rows[0][index], message: `${head.dataset.label}: ${say("empty")}` });
    }
  }
  const readCell = (/** @type {HTMLInputElement} */ element, /** @type {HTMLElement} */ head) => {
    const text = element.value.trim();
    if (!text || DASH.test(text)) return text ? "-" : null;
    const fault = faultOf(parse(text), head.dataset.bound);
    if (fault) faults.push({ element, message: `${element.ariaLabel}: ${fault}` });
    return parse(text);
  };
  return {
    columns: used.map(({ head }) => headingOf(head, faults)),
    rows: rows.map((row) => used.map(({ head, index }) => readCell(row[index], head))),
  };
}

/**
 * @param {HTMLElement} head
 * @param {import("./collect.js").Fault[]} faults
 */
function headingOf(head, faults) {
  const unit = one(HTMLSelectElement, "select", head)?.value;
  const element = one(HTMLInputElement, "input", head);
  if (!element?.value.trim()) return unit ? `${head.dataset.column} (${unit})` : head.dataset.column;
  const message = faultOf(parse(element.value), "positive");
  if (message) faults.push({ element, message });
  // The exponent shows the reader that the point does not separate thousands.
  return `${head.dataset.column} (${parse(element.value).toExponential()} ${unit})`;
}

/**
 * Adds rows until there are `count`.
 * @param {Element} grid
 * @param {number} count
 */
export function extend(grid, count) {
  const body = one(HTMLTableSectionElement, "tbody", grid);
  const heads = all(HTMLElement, "th[data-column]", grid);
  while (body && body.rows.length < count) {
    const row = body.insertRow();
    for (const head of heads) {
      const ariaLabel = `${head.dataset.label}, ${say("row", body.rows.length)}`;
      row.insertCell().append(Object.assign(document.createElement("input"), { inputMode: "decimal", ariaLabel }));
    }
  }
}

/** @param {HTMLInputElement} cell */
export function locate(cell) {
  const [row, column] = [cell.closest("tr")?.sectionRowIndex ?? 0, cell.closest("td")?.cellIndex ?? 0];
  return { grid: cell.closest("[data-table]") ?? cell, row, column };
}

on("input", HTMLInputElement, CELL, (cell) => extend(locate(cell).grid, locate(cell).row + 2));

on("keydown", HTMLInputElement, CELL, (cell, event) => {
  const step = { Enter: 1, ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const { grid, row, column } = locate(cell);
  rowsOf(grid)[row + step]?.[column].focus();
});
