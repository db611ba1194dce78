// Sends forms to the API, and marks what is wrong in place.

import { Refusal, call } from "./api.js";
import { Reading, isField } from "./collect.js";
import { all, on, one, say } from "./dom.js";
import { dropDraft, keepDrafts } from "./drafts.js";
import { hold } from "./guard.js";
import { isLive } from "./live.js";
import { showObjection } from "./objections.js";
import { planRuns } from "./start.js";
import { fieldsOf, headersOf, renew, termsOf } from "./terms.js";

const MEBIBYTE = 1024 * 1024;
const TOAST_MS = 2500;
const JUST_SAVED = "lempung-saved";

/**
 * Makes a request's body of what was read.
 * @typedef {(form: HTMLFormElement, fields: Record<string, unknown>, reading: Reading) => object} Encoding
 */

/** @type {Record<string, Encoding>} */
const ENCODINGS = {
  start: planRuns,
  restore: (_, fields) => ({ ...fields, construction: one(HTMLSelectElement, "#construction")?.value }),
  line(_, fields, { faults, places }) {
    const element = places.get("x2");
    if (element && fields.x1 !== undefined && fields.x1 === fields.x2) faults.push({ element, message: say("one_x") });
    return fields;
  },
  photo(form, _, reading) {
    const [photo = new Blob()] = chosenFiles(form, "photo", reading);
    const element = reading.places.get("photo");
    if (element && photo.size > 0 && !/^image\/(jpeg|png)$/.test(photo.type)) {
      reading.faults.push({ element, message: say("not_a_picture") });
    }
    return photo;
  },
};

/**
 * @param {HTMLFormElement} form
 * @param {string} path
 * @param {Reading} reading
 */
export function chosenFiles(form, path, { faults, places }) {
  const element = one(HTMLInputElement, "[type=file]", form);
  if (!element) return [];
  const files = [...(element.files ?? [])];
  const limit = Number(element.dataset.mebibytes);
  places.set(path, element);
  if (files.length === 0) faults.push({ element, message: say("empty") });
  if (files.reduce((sum, file) => sum + file.size, 0) > limit * MEBIBYTE) {
    faults.push({ element, message: say("too_large", limit) });
  }
  return files;
}

/**
 * @param {HTMLFormElement} form
 * @param {HTMLElement | null} button
 */
async function submit(form, button) {
  if (form.ariaBusy || button?.ariaDisabled) return;
  clearFaults(form);
  const { method = "POST", address = "", encoding = "" } = form.dataset;
  const reading = new Reading();
  const fields = fieldsOf(form, reading);
  const request = ENCODINGS[encoding]?.(form, fields, reading) ?? fields;
  for (const element of all(HTMLInputElement, "[data-repeats]", form)) {
    if (element.value !== fields[element.dataset.repeats ?? ""])
      reading.faults.push({ element, message: say("differs") });
  }
  for (const element of all(HTMLInputElement, "input", form)) {
    if (element.validity.customError) reading.faults.push({ element, message: element.validationMessage });
  }
  if (reading.faults.length > 0) return showFaults(form, reading.faults);
  const { base } = termsOf(form);
  // If the answer is lost with the page, the draft brings back the key by which a retry is known.
  keepDrafts();
  form.ariaBusy = "true";
  button?.setAttribute("aria-disabled", "true");
  let isLeaving = false;
  try {
    const answer = await call(method, address, base ? { ...request, base } : request, headersOf(form));
    dropDraft(form);
    isLeaving = finish(form, answer);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (error.objection) showObjection(form, error.objection, (path) => placeOf(path, reading));
    else showFaults(form, [{ element: placeOf(error.field, reading) ?? form, message: error.message }]);
  } finally {
    if (!isLeaving) {
      form.ariaBusy = null;
      button?.removeAttribute("aria-disabled");
    }
    if ("guarded" in form.dataset) hold();
  }
}

/**
 * The element of a path, or else of the nearest group that holds it.
 * @param {string} path
 * @param {Reading} reading
 * @returns {Element | undefined}
 */
function placeOf(path, reading) {
  return path ? (reading.places.get(path) ?? placeOf(path.replace(/\/?[^/]*$/, ""), reading)) : undefined;
}

/**
 * Says whether the page is being left.
 * @param {HTMLFormElement} form
 * @param {Record<string, unknown>} answer
 */
function finish(form, answer) {
  const shown = one(HTMLInputElement, ":scope > .answer [data-answer]", form.parentElement);
  if (shown) {
    shown.value = String(answer[shown.dataset.answer ?? ""]);
    shown.closest(".answer")?.removeAttribute("hidden");
    form.hidden = true;
    shown.select();
    form.closest("dialog")?.addEventListener("close", () => location.reload());
    return false;
  }
  if (form.dataset.then) {
    const next = URL.parse(form.dataset.then.replace("{id}", String(answer.id)), location.href);
    location.assign(next?.origin === location.origin ? next : "/");
    return true;
  }
  if (!isLive) {
    sessionStorage.setItem(JUST_SAVED, "yes");
    location.reload();
    return true;
  }
  document.dispatchEvent(new Event("saved"));
  form.reset();
  one(HTMLElement, "[data-after-conflict]", form)?.setAttribute("hidden", "");
  renew(form);
  form.closest("dialog")?.close();
  toastSaved();
  return false;
}

function toastSaved() {
  const toast = one(HTMLElement, "#toast");
  toast?.replaceChildren(say("saved"));
  setTimeout(() => toast?.replaceChildren(), TOAST_MS);
}

/** @param {HTMLFormElement} form */
export function clearFaults(form) {
  for (const fault of form.querySelectorAll(".fault, .objection")) fault.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) {
    field.removeAttribute("aria-invalid");
    field.removeAttribute("aria-describedby");
  }
}

let faultCount = 0;

/**
 * @param {HTMLFormElement} form
 * @param {import("./collect.js").Fault[]} faults
 */
export function showFaults(form, faults) {
  const noteOf = (/** @type {string} */ textContent) =>
    Object.assign(document.createElement("span"), { className: "fault", id: `fault-${++faultCount}`, textContent });
  for (const { element, message } of faults.filter(({ element }) => element !== form)) {
    const note = noteOf(message);
    (element.closest(".field, [data-table], .item, fieldset") ?? form).append(note);
    element.setAttribute("aria-invalid", "true");
    element.setAttribute("aria-describedby", note.id);
    for (let fold = element.closest("details"); fold; fold = fold.parentElement?.closest("details") ?? null)
      fold.open = true;
  }
  const [{ element, message }] = faults;
  if (element === form || form.querySelectorAll(".field").length > 4) {
    const summary = Object.assign(noteOf(element === form ? message : say("mend")), { role: "alert" });
    one(HTMLElement, ":scope > [type=submit]", form)?.before(summary);
  }
  if (element !== form) (isField(element) ? element : one(HTMLElement, "input, select", element))?.focus();
}

on("submit", HTMLFormElement, "form[data-address]", (form, event) => {
  event.preventDefault();
  return submit(form, one(HTMLElement, ":scope > [type=submit]", form));
});

// A page that comes back from the browser's memory may be out of date, and its forms still busy.
addEventListener("pageshow", (event) => event.persisted && location.reload());

if (sessionStorage.getItem(JUST_SAVED)) toastSaved();
sessionStorage.removeItem(JUST_SAVED);
