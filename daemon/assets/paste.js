// Cells from a spreadsheet into a table of readings. The server reads them as it reads a file, and says how.

import { Refusal, render } from "./api.js";
import { all, on, one } from "./dom.js";
import { CELL, extend, locate, rowsOf } from "./grid.js";
import { parse } from "./numbers.js";

/**
 * @typedef {{key: string, unit: string, division: string, cells: string[]}} Column
 * @typedef {{cell: HTMLInputElement, text: string, answers: Record<string, string>}} Paste
 * @typedef {{values: Map<HTMLInputElement | HTMLSelectElement, string>, rows: number, note: Element | null}} Before
 */

/** The last paste into each grid, for when the server has a question about it. @type {WeakMap<Element, Paste>} */
const pastes = new WeakMap();
/** What each paste into a grid replaced, the latest last. @type {WeakMap<Element, Before[]>} */
const histories = new WeakMap();
/** The grids in which nothing has been typed since the last paste. @type {WeakSet<Element>} */
const untouched = new WeakSet();

/** @param {Element} grid */
function headsOf(grid) {
  return all(HTMLElement, "th[data-column]", grid).map((head) => ({
    key: head.dataset.column,
    unit: one(HTMLSelectElement, "select", head),
    division: one(HTMLInputElement, "input", head),
  }));
}

/**
 * The keys that lead to an element from its sheet, as in `specimen/readings`.
 * @param {Element | null} element
 * @returns {string[]}
 */
function keysTo(element) {
  const keyed = element?.closest("[data-table], [data-list], [data-group]");
  const key = keyed instanceof HTMLElement && (keyed.dataset.table ?? keyed.dataset.list ?? keyed.dataset.group);
  return keyed && key && key !== "sheet" ? [...keysTo(keyed.parentElement), key] : [];
}

/** @param {Paste} paste */
async function read(paste) {
  const { grid, row, column } = locate(paste.cell);
  const form = grid.closest("form");
  const columns = headsOf(grid).map(({ key, unit, division }, index) => ({
    key,
    unit: unit?.value ?? "",
    division: parse(division?.value ?? "") || null,
    filled: rowsOf(grid).some((cells) => cells[index].value.trim()),
  }));
  const test = one(HTMLInputElement, "[data-group=sheet] > [name=test]", form)?.value;
  const request = { test, table: keysTo(grid).join("/"), text: paste.text, columns, column, answers: paste.answers };
  pastes.set(grid, paste);
  // The form is not sent without the cells that are on their way.
  form?.setAttribute("aria-busy", "true");
  try {
    const note = one(HTMLElement, ".pasted", await render("/tests/new/paste", request));
    if (note?.dataset.columns) fill(grid, row, JSON.parse(note.dataset.columns));
    show(grid, note);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    show(grid, Object.assign(document.createElement("p"), { className: "pasted fault", textContent: error.message }));
  } finally {
    form?.removeAttribute("aria-busy");
  }
}

/**
 * @param {Element} grid
 * @param {number} first The row to start in.
 * @param {Column[]} columns
 */
function fill(grid, first, columns) {
  const note = grid.querySelector(".pasted[data-columns]");
  /** @type {Before} */
  const before = { values: new Map(), rows: rowsOf(grid).length, note };
  const set = (/** @type {HTMLInputElement | HTMLSelectElement | null} */ field, /** @type {string} */ value) => {
    if (!field) return;
    before.values.set(field, field.value);
    field.value = value;
  };
  extend(grid, first + Math.max(...columns.map(({ cells }) => cells.length)) + 1);
  const [heads, rows] = [headsOf(grid), rowsOf(grid)];
  for (const { key, unit, division, cells } of columns) {
    const index = heads.findIndex((head) => head.key === key);
    set(heads[index].unit, unit);
    set(heads[index].division, division);
    cells.forEach((text, down) => set(rows[first + down][index], text));
  }
  histories.set(grid, [...(histories.get(grid) ?? []), before]);
  untouched.add(grid);
}

/**
 * A refusal stands beside the account of the paste before it, which can still be undone.
 * @param {Element} grid
 * @param {Element | null} note
 */
function show(grid, note) {
  const replaced = !note || note.matches("[data-columns]") ? ".pasted" : ".pasted:not([data-columns])";
  for (const old of grid.querySelectorAll(replaced)) old.remove();
  if (note) grid.querySelector(".scroll")?.after(note);
}

/** @param {Element} grid */
function undo(grid) {
  const before = histories.get(grid)?.pop();
  if (!before) return;
  for (const [field, value] of before.values) field.value = value;
  const rows = rowsOf(grid);
  const needed = Math.max(before.rows, rows.findLastIndex((cells) => cells.some((cell) => cell.value)) + 2);
  for (const [cell] of rows.slice(needed)) cell.closest("tr")?.remove();
  show(grid, before.note);
  untouched.delete(grid);
}

on("paste", HTMLInputElement, CELL, (cell, event) => {
  const text = event.clipboardData?.getData("text/plain").replace(/[\r\n]+$/, "") ?? "";
  if (!/[\t\r\n]/.test(text)) return undefined;
  event.preventDefault();
  return read({ cell, text, answers: {} });
});

on("click", HTMLButtonElement, ".pasted [data-question]", (button) => {
  const paste = pastes.get(button.closest("[data-table]") ?? button);
  return paste && read({ ...paste, answers: { ...paste.answers, [button.dataset.question ?? ""]: button.value } });
});

on("click", HTMLButtonElement, ".pasted [data-undoes]", (button) => undo(button.closest("[data-table]") ?? button));

on("input", HTMLElement, "[data-table]", (grid) => untouched.delete(grid));

// Once something has been typed, these keys undo the typing.
on("keydown", HTMLElement, "[data-table]", (grid, event) => {
  if (event.key !== "z" || !(event.ctrlKey || event.metaKey) || !untouched.has(grid)) return;
  event.preventDefault();
  undo(grid);
});
