// Shows what the server wants confirmed before it saves a form, and leaves the form as it was typed.

import { all, make, one, say } from "./dom.js";
import { show } from "./numbers.js";
import { termsOf } from "./terms.js";

/** The second tap of a double tap on "Save" must not confirm what nobody has read. */
const DEAF_MS = 1200;
const LONGEST_VALUE = 400;

/**
 * @typedef {{field: string, column?: string, stored: unknown, yours: unknown}} Conflict
 * @typedef {{token: string} & (
 *   | {kind: "conflicts", conflicts: Conflict[]}
 *   | {kind: "signed", reports: {test: number, number: string | null}[]}
 *   | {kind: "namesake", sample: number}
 *   | {kind: "saved-already", id: number}
 * )} Objection
 */

/**
 * @param {unknown} value
 * @param {Element} [field] Which has the words for its choices.
 * @returns {string}
 */
function worded(value, field) {
  if (value === null || value === "") return say("no_value");
  if (typeof value === "boolean") return say(value ? "yes" : "no");
  if (typeof value === "object") {
    const parts = Object.values(value).map((part) => worded(part));
    return `(${parts.join("; ")})`;
  }
  const option = field && all(HTMLOptionElement, ":scope > option", field).find((each) => each.value === String(value));
  const [, number, unit] = field?.matches("[data-bound]") ? (String(value).match(/^(\S+)(.*)$/) ?? []) : [];
  if (number) return show(Number(number), 12) + unit;
  return option?.text ?? (typeof value === "number" ? show(value, 12) : String(value));
}

/**
 * As in "Height: it is now 19.5 mm, and yours is 19 mm".
 * @param {Conflict} conflict
 * @param {Element | undefined} element
 */
function conflictLine({ field, column, stored, yours }, element) {
  element?.setAttribute("aria-invalid", "true");
  const holder = element?.closest(".field, fieldset, .item");
  const [, row] = field.match(/\/rows\/(\d+)/) ?? [];
  const names = [one(HTMLElement, "span, legend", holder)?.textContent, row && say("row", Number(row) + 1), column];
  const [old, mine] = [stored, yours].map((value) => {
    const text = worded(value, element);
    return text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text;
  });
  return [names.filter(Boolean).join(", "), say("both_values", { stored: old, yours: mine })]
    .filter(Boolean)
    .join(": ");
}

/**
 * @param {HTMLFormElement} form
 * @param {Objection} objection
 * @param {(path: string) => Element | undefined} placeOf
 * @returns {(Node | string)[]} Its paragraphs.
 */
function explain(form, objection, placeOf) {
  const link = (/** @type {string} */ href, textContent = say("open_it")) =>
    make("a", { href, textContent, target: "_blank" });
  switch (objection.kind) {
    case "conflicts":
      return [say("conflicts"), ...objection.conflicts.map((each) => conflictLine(each, placeOf(each.field)))];
    case "signed":
      return [
        say("signed"),
        ...objection.reports.map(({ test, number }) =>
          link(
            `/tests/${test}/review`,
            say(number ? "signed_issued" : "signed_checked", { test, number: number ?? "" }),
          ),
        ),
      ];
    case "namesake":
      return [say("namesake"), link(`/samples/${objection.sample}`)];
    case "saved-already":
      return [say("saved_already"), link(form.dataset.then?.replace("{id}", String(objection.id)) || location.href)];
  }
}

/**
 * @param {HTMLFormElement} form
 * @param {Objection} objection
 * @param {(path: string) => Element | undefined} placeOf The element of a field's path.
 */
export function showObjection(form, objection, placeOf) {
  const isConflict = objection.kind === "conflicts";
  const textContent = say(isConflict ? "overwrite" : "save_anyway");
  const confirm = make("button", { type: "button", textContent, ariaDisabled: "true" });
  setTimeout(() => (confirm.ariaDisabled = null), DEAF_MS);
  confirm.addEventListener("click", () => {
    if (confirm.ariaDisabled) return;
    termsOf(form).confirmed.push(objection.token);
    form.requestSubmit();
  });
  const paragraphs = explain(form, objection, placeOf).map((content) => make("p", {}, content));
  const content = make("div", {}, ...paragraphs, make("p", {}, confirm));
  const notice = make("div", { className: "objection notice warning", role: "alert" }, content);
  if (isConflict) one(HTMLElement, "[data-after-conflict]", form)?.removeAttribute("hidden");
  one(HTMLElement, ":scope > [type=submit]", form)?.before(notice);
  notice.scrollIntoView({ block: "nearest" });
}
