// The terms on which a form is sent: what it held at first, the key by which a retry is known, and what has been confirmed.

import { Reading } from "./collect.js";
import { all } from "./dom.js";

/**
 * @typedef {object} Terms
 * @property {Record<string, unknown>} [base] For a form with `data-edits`.
 * @property {string} key It stays until the server has said that the form is saved.
 * @property {string[]} confirmed The tokens of objections.
 */

/** @type {WeakMap<HTMLFormElement, Terms>} */
const known = new WeakMap();

/**
 * The form's fields, beside what it sends with them.
 * @param {HTMLFormElement} form
 * @returns {Record<string, unknown>}
 */
export function fieldsOf(form, reading = new Reading()) {
  return { ...JSON.parse(form.dataset.body ?? "{}"), ...reading.record(form) };
}

/** @param {HTMLFormElement} form */
function firstFieldsOf(form) {
  // Somebody may have started to type before the script had loaded.
  const untouched = /** @type {HTMLFormElement} */ (form.cloneNode(true));
  untouched.reset();
  return fieldsOf(untouched);
}

/** @param {HTMLFormElement} form */
export function termsOf(form) {
  const terms = known.get(form) ?? {
    base: "edits" in form.dataset ? firstFieldsOf(form) : undefined,
    key: crypto.getRandomValues(new Uint32Array(4)).join("-"),
    confirmed: [],
  };
  known.set(form, terms);
  return terms;
}

/**
 * Makes what is typed next a request of its own.
 * @param {HTMLFormElement} form
 */
export function renew(form) {
  known.delete(form);
  termsOf(form);
}

/** @param {HTMLFormElement} form */
export function headersOf(form) {
  const { key, confirmed } = termsOf(form);
  return { "idempotency-key": key, "x-confirmed": confirmed.join(", ") || "none" };
}

/** A base is read before items or rows can be added to its form. */
function readBases() {
  for (const form of all(HTMLFormElement, "form[data-edits]")) termsOf(form);
}

document.addEventListener("redrawn", readBases);
document.addEventListener("opened", readBases);
readBases();
