// Reads a form's fields into JSON, following how they are nested.
//
// A field's `name` is its key, and an empty one is left out. `data-bound` makes it a number, which takes the unit beside
// it. `data-group` makes an object of what it holds, `data-list` an array of its `.item`s, and `data-table` a table. An
// empty group or item is left out, with all that it requires, unless it has `data-always`. A group with `data-switch`
// counts only while its first box is ticked, and one with `data-needs-load` cannot be empty.

import { all, one, say } from "./dom.js";
import { readGrid } from "./grid.js";
import { faultOf, parse } from "./numbers.js";

/**
 * @typedef {{element: Element, message: string}} Fault
 * @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Field
 */

/** Numbers, or a range of them, that end with no unit. */
const BARE_DEPTH = /^[\s±~+-]*[\d.,]+(\s*(-|–|—|s\/d|s\.d\.|sampai|hingga|to)\s*[\d.,]+)?\s*$/i;

export class Reading {
  /** @type {Fault[]} */
  faults = [];
  /** The element of each path, by which the API names a wrong field. @type {Map<string, Element>} */
  places = new Map();

  /**
   * @param {Element} element
   * @param {string} [path]
   * @returns {Record<string, unknown>}
   */
  record(element, path = "") {
    /** @type {Record<string, unknown>} */
    const record = {};
    for (const [key, member] of members(element)) {
      const value = this.#value(member, `${path}${key}`);
      if (value !== undefined || !this.places.has(path + key)) this.places.set(path + key, member);
      if (value === undefined) continue;
      if (key in record) this.faults.push({ element: member, message: say("one_of_two") });
      record[key] = value;
    }
    return record;
  }

  /**
   * @param {HTMLElement} element
   * @param {string} path
   */
  #value(element, path) {
    if (isField(element)) return this.#field(element);
    if ("table" in element.dataset) return readGrid(element, this.faults);
    return "list" in element.dataset ? this.#list(element, path) : this.#group(element, path);
  }

  /**
   * @param {HTMLElement} element
   * @param {string} path
   */
  #group(element, path) {
    const isSwitched = "switch" in element.dataset;
    if (isSwitched && !one(HTMLInputElement, "input", element)?.checked) return undefined;
    const faultsBefore = this.faults.length;
    const record = this.record(element, `${path}/`);
    const isTyped = all(HTMLInputElement, "input[data-bound], td input", element).some((input) => input.value.trim());
    if (isTyped || isSwitched || "always" in element.dataset || Object.keys(record).length > 0) return record;
    this.faults.length = faultsBefore;
    const load = "needsLoad" in element.dataset && one(HTMLElement, "input", element);
    if (load) this.faults.push({ element: load, message: say("no_load") });
    return undefined;
  }

  /**
   * @param {HTMLElement} element
   * @param {string} path
   */
  #list(element, path) {
    const items = [];
    for (const item of all(HTMLElement, ":scope > .items > .item", element)) {
      this.places.set(`${path}/${items.length}`, item);
      const record = this.#group(item, `${path}/${items.length}`);
      if (record) items.push(record);
    }
    return items.length > 0 || "always" in element.dataset ? items : undefined;
  }

  /**
   * @param {Field} element
   * @returns {unknown}
   */
  #field(element) {
    const fail = (/** @type {string} */ message) => void (message && this.faults.push({ element, message }));
    if (element instanceof HTMLInputElement && element.type === "checkbox") return element.checked;
    const text = element.value;
    if (!text.trim()) return fail(element.required ? say("empty") : "");
    const { dataset } = element instanceof HTMLSelectElement ? element.selectedOptions[0] : element;
    if ("json" in dataset) return JSON.parse(text);
    if ("minutes" in dataset) {
      const minutes = text
        .split(/[;\s]+/)
        .filter(Boolean)
        .map((part) => parse(part.replace(/,$/, "")));
      fail(minutes.map((value) => faultOf(value, "not_negative")).find(Boolean) ?? "");
      return minutes.map((value) => `${value} min`);
    }
    if (dataset.bound) {
      fail(faultOf(parse(text), dataset.bound));
      const unit = one(HTMLSelectElement, ".unit", element.parentElement)?.value ?? dataset.unit;
      return unit ? `${parse(text)} ${unit}` : String(parse(text));
    }
    if (element instanceof HTMLInputElement && element.type === "datetime-local") {
      if (element.validity.rangeUnderflow) fail(say("too_early"));
      return instantOf(text, element.dataset);
    }
    // A depth that was stored with no unit does not stand in the way of another correction.
    if (element.name === "depth" && BARE_DEPTH.test(text) && text !== element.getAttribute("value"))
      fail(say("depth_unit"));
    if ("minLength" in element && [...text].length < element.minLength) fail(say("too_short", element.minLength));
    return text;
  }
}

/**
 * A time in the laboratory's zone, whatever the browser's own is.
 * @param {string} local
 * @param {DOMStringMap} zoned The zone's name if it has one, and its offset at about that time.
 */
function instantOf(local, { zone, offset = "Z" }) {
  const parts = zone
    ? new Intl.DateTimeFormat("en", { timeZone: zone, timeZoneName: "longOffset" }).formatToParts(
        new Date(local + offset),
      )
    : [];
  const named = parts.find(({ type }) => type === "timeZoneName")?.value.replace("GMT", "");
  return local + (named === undefined ? offset : named || "Z");
}

/**
 * @param {Element} element
 * @returns {element is Field}
 */
export function isField(element) {
  return element.matches("input, select, textarea");
}

/**
 * The keyed elements under `element` that lie in no other.
 * @param {Element} element
 * @returns {Generator<[string, HTMLElement]>}
 */
function* members(element) {
  for (const child of element.children) {
    if (!(child instanceof HTMLElement) || child.hidden) continue;
    const key = isField(child) ? child.name : (child.dataset.group ?? child.dataset.list ?? child.dataset.table);
    if (key) yield [key, child];
    else yield* members(child);
  }
}
