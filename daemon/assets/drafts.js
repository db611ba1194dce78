// Long forms, which have `data-draft`. Enter does not send one, and this browser keeps what is typed until it is saved.

import { isField } from "./collect.js";
import { all, make, on, one, say } from "./dom.js";
import { extend } from "./grid.js";
import { termsOf } from "./terms.js";

const FORM = "form[data-draft]";
const PREFIX = "lempung-draft ";
const KEPT_MS = 30 * 24 * 3600 * 1000;
const PAUSE_MS = 300;

/**
 * What a form, a group, an item or a table holds. Its keys are those of its fields and of the parts within it.
 * @typedef {{[key: string]: string | boolean | number | Content | Content[]}} Content
 * @typedef {{at: number, content: Content, base?: Record<string, unknown>, key: string}} Draft
 */

/** The forms that have been typed into and not saved. @type {Set<HTMLFormElement>} */
const unsaved = new Set();
/** @type {WeakSet<HTMLFormElement>} */
const seen = new WeakSet();
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

/** @param {HTMLFormElement} form */
const nameOf = ({ dataset }) => PREFIX + [dataset.draft, location.pathname + location.search, dataset.body].join(" ");
/** @param {Element} list */
const itemsOf = (list) => all(HTMLElement, ":scope > .items > .item", list);

/**
 * The fields and parts of `element`, each under a key that other fields coming or going do not change.
 * @param {Element} element
 */
function membersOf(element) {
  /** @type {Map<string, HTMLElement>} */
  const members = new Map();
  let [name, unnamed] = ["", 0];
  const visit = (/** @type {Element} */ parent) => {
    for (const child of parent.children) {
      if (!(child instanceof HTMLElement) || child.matches("[data-long] > :not(input)")) continue;
      const part = child.dataset.group ?? child.dataset.list ?? child.dataset.table;
      if (!part && !isField(child)) {
        visit(child);
        continue;
      }
      const own = isField(child) ? child.name : `${part}/${Object.keys(child.dataset)[0]}`;
      [name, unnamed] = own && own !== name ? [own, 0] : [name, unnamed + 1];
      members.set(`${name} ${unnamed}`, child);
    }
  };
  visit(element);
  return members;
}

/**
 * @param {HTMLElement} element
 * @returns {Content}
 */
function contentOf(element) {
  const valueOf = (/** @type {HTMLElement} */ member) => {
    if (member instanceof HTMLInputElement && member.type === "checkbox") return member.checked;
    if (isField(member)) return member.value;
    return "list" in member.dataset ? itemsOf(member).map(contentOf) : contentOf(member);
  };
  const rows = "table" in element.dataset ? element.querySelectorAll("tbody tr").length : 0;
  return { rows, ...Object.fromEntries([...membersOf(element)].map(([key, member]) => [key, valueOf(member)])) };
}

/**
 * @param {HTMLElement} element
 * @param {Content} content
 */
function fill(element, content) {
  if ("table" in element.dataset) extend(element, Number(content.rows));
  for (const [key, member] of membersOf(element)) {
    const value = content[key];
    if (Array.isArray(value)) fillList(member, value);
    else if (typeof value === "object") fill(member, value);
    else if (member instanceof HTMLInputElement && typeof value === "boolean") member.checked = value;
    else if (isField(member) && typeof value === "string" && member.value !== value) {
      member.value = value;
      if (!member.matches(".unit")) member.closest("details")?.setAttribute("open", "");
    }
  }
}

/**
 * @param {HTMLElement} list
 * @param {Content[]} contents
 */
function fillList(list, contents) {
  const blank = one(HTMLTemplateElement, ":scope > template", list)?.content;
  for (const extra of itemsOf(list).slice(contents.length)) extra.remove();
  for (let count = itemsOf(list).length; blank && count < contents.length; count++) {
    one(HTMLElement, ":scope > .items", list)?.append(blank.cloneNode(true));
  }
  itemsOf(list).forEach((item, index) => fill(item, contents[index]));
}

/** Says whether all that is unsaved could be kept. */
export function keepDrafts() {
  clearTimeout(timer);
  try {
    for (const form of unsaved) {
      const { base, key } = termsOf(form);
      localStorage.setItem(nameOf(form), JSON.stringify({ at: Date.now(), content: contentOf(form), base, key }));
    }
    return true;
  } catch {
    // The storage is full, or turned off.
    return false;
  }
}

/** @param {HTMLFormElement} form */
export function dropDraft(form) {
  unsaved.delete(form);
  if (form.matches(FORM) && storedDrafts().has(nameOf(form))) localStorage.removeItem(nameOf(form));
}

/** By name. Old ones are thrown away. */
function storedDrafts() {
  /** @type {Map<string, Draft>} */
  const drafts = new Map();
  try {
    for (const name of Object.keys(localStorage).filter((each) => each.startsWith(PREFIX))) {
      const draft = JSON.parse(localStorage.getItem(name) ?? "{}");
      if (Date.now() - draft.at < KEPT_MS) drafts.set(name, draft);
      else localStorage.removeItem(name);
    }
  } catch {
    // With no storage there are no drafts.
  }
  return drafts;
}

/** @param {HTMLFormElement} form */
function restore(form) {
  seen.add(form);
  // A live page may have put this form in the place of one that was being typed into.
  keepDrafts();
  for (const old of unsaved) if (!old.isConnected) unsaved.delete(old);
  const draft = storedDrafts().get(nameOf(form));
  if (!draft) return;
  const isStale = JSON.stringify(draft.base) !== JSON.stringify(termsOf(form).base);
  // The draft's changes count from what the form held when it was begun.
  Object.assign(termsOf(form), { base: draft.base, key: draft.key });
  fill(form, draft.content);
  form.dispatchEvent(new Event("restored", { bubbles: true }));
  const discard = make("button", { type: "button", className: "small", textContent: say("discard") });
  discard.addEventListener("click", () => {
    dropDraft(form);
    location.reload();
  });
  const content = make(
    "div",
    { className: "actions" },
    make("span", {}, say(isStale ? "draft_stale" : "draft_restored")),
    discard,
  );
  form.prepend(make("div", { className: "draft notice note", role: "status" }, make("div", {}, content)));
}

function restoreAll() {
  for (const form of all(HTMLFormElement, FORM)) if (!seen.has(form)) restore(form);
}

/** @param {HTMLFormElement} form */
function noteChange(form) {
  // It is being sent, or has been saved and is being left.
  if (form.ariaBusy && !unsaved.has(form)) return;
  unsaved.add(form);
  clearTimeout(timer);
  timer = setTimeout(keepDrafts, PAUSE_MS);
}

for (const name of /** @type {const} */ (["input", "change", "paste"])) on(name, HTMLFormElement, FORM, noteChange);

// Caught on its way down, since the button that removes an item is gone by the time that it comes up.
document.addEventListener(
  "click",
  ({ target }) => {
    const form =
      target instanceof Element && target.closest("[data-adds], [data-removes], .pasted button")?.closest(FORM);
    if (form instanceof HTMLFormElement) noteChange(form);
  },
  true,
);

on("keydown", HTMLElement, `${FORM} :is(input, select)`, (field, event) => {
  if (event.key !== "Enter" || event.defaultPrevented) return;
  event.preventDefault();
  if (field.closest("[data-long]")) return;
  const fields = all(HTMLElement, "input, select:not(.unit), textarea", field.closest(FORM) ?? field);
  const isLater = (/** @type {Node} */ other) =>
    field.compareDocumentPosition(other) & Node.DOCUMENT_POSITION_FOLLOWING;
  fields.find((other) => isLater(other) && other.checkVisibility())?.focus();
});

document.addEventListener("visibilitychange", keepDrafts);
document.addEventListener("redrawn", restoreAll);
addEventListener("pagehide", keepDrafts);
addEventListener("beforeunload", (event) => keepDrafts() || event.preventDefault());
restoreAll();
