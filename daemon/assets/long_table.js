// A table with too many rows to show at once. All of it is in a hidden field, and the rows in view edit that.

import { all, make, on, one, say } from "./dom.js";
import { faultOf, parse, show } from "./numbers.js";

const LONG = "[data-long]";
const ROWS_SHOWN = 12;
const DASH = "-";

/**
 * @typedef {object} View
 * @property {{columns: string[], rows: (number | string)[][]}} table With the rows that have been emptied.
 * @property {number} first The first row in view.
 * @property {number} found The row that was found last.
 */

/** @type {WeakMap<Element, View>} */
const views = new WeakMap();

/** @param {Element} holder */
const hiddenOf = (holder) => one(HTMLInputElement, ":scope > input", holder);

/**
 * Shows the rows from `first` on, unless a wrong number would go out of sight.
 * @param {Element} holder
 * @param {number} first
 */
function turnTo(holder, first) {
  const [view, wrong] = [views.get(holder), one(HTMLInputElement, "td :invalid", holder)];
  if (!view || wrong) return void wrong?.reportValidity();
  view.first = Math.max(0, Math.min(first, view.table.rows.length - ROWS_SHOWN));
  const heads = all(HTMLElement, "thead th", holder);
  const rows = view.table.rows.slice(view.first, view.first + ROWS_SHOWN).map((cells, down) => {
    const number = view.first + down + 1;
    const inputs = cells.map((cell, column) => {
      const ariaLabel = `${heads[column].dataset.label}, ${say("row", number)}`;
      const value = typeof cell === "number" ? show(cell, 12) : cell;
      return make("td", {}, make("input", { value, ariaLabel, inputMode: "decimal" }));
    });
    const className = number === view.found + 1 ? "found" : "";
    return make("tr", { className }, make("th", { scope: "row" }, String(number)), ...inputs);
  });
  one(HTMLElement, "tbody", holder)?.replaceChildren(...rows);
}

/** @param {ParentNode} within */
function start(within) {
  for (const holder of all(HTMLElement, LONG, within)) {
    views.set(holder, { table: JSON.parse(hiddenOf(holder)?.value ?? "{}"), first: 0, found: -1 });
    turnTo(holder, 0);
  }
}

/** @param {HTMLInputElement} finder */
function find(finder) {
  const holder = finder.closest(LONG) ?? finder;
  const [view, wanted] = [views.get(holder), parse(finder.value)];
  if (!view || Number.isNaN(wanted)) return;
  const { rows } = view.table;
  const next = (/** @type {number} */ after) =>
    rows.findIndex(
      (cells, row) => row > after && cells.some((cell) => Number(Number(cell).toPrecision(12)) === wanted),
    );
  const byValue = () => (next(view.found) < 0 ? next(-1) : next(view.found));
  view.found = finder.dataset.finds === "row" ? Math.min(Math.round(wanted), rows.length) - 1 : byValue();
  holder.querySelector(".search .fault")?.remove();
  if (view.found < 0) finder.after(make("span", { className: "fault" }, say("not_found")));
  else turnTo(holder, view.found - 2);
}

on("input", HTMLInputElement, `${LONG} td input`, (input) => {
  const holder = input.closest(LONG) ?? input;
  const [view, hidden] = [views.get(holder), hiddenOf(holder)];
  const [row, column] = [input.closest("tr")?.sectionRowIndex ?? 0, (input.closest("td")?.cellIndex ?? 1) - 1];
  const isEmpty = /^[-–]?$/.test(input.value.trim());
  const fault = isEmpty ? "" : faultOf(parse(input.value), all(HTMLElement, "thead th", holder)[column].dataset.bound);
  input.setCustomValidity(fault && `${input.ariaLabel}: ${fault}`);
  if (!view || !hidden || fault) return;
  view.table.rows[view.first + row][column] = isEmpty ? DASH : parse(input.value);
  const rows = view.table.rows.filter((cells) => cells.some((cell) => cell !== DASH));
  hidden.value = JSON.stringify({ ...view.table, rows });
});

on("input", HTMLInputElement, `${LONG} [data-finds]`, (finder) => {
  const view = views.get(finder.closest(LONG) ?? finder);
  if (view) view.found = -1;
  find(finder);
});

on("keydown", HTMLInputElement, `${LONG} [data-finds]`, (finder, event) => event.key === "Enter" && find(finder));

on("click", HTMLButtonElement, `${LONG} [data-turns]`, (button) => {
  const holder = button.closest(LONG) ?? button;
  turnTo(holder, (views.get(holder)?.first ?? 0) + Number(button.dataset.turns) * ROWS_SHOWN);
});

document.addEventListener("restored", ({ target }) => target instanceof Element && start(target));
start(document);
