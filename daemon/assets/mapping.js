// The step in which a user says where things stand in a workbook. After each change the server reads the file through
// the draft, and sends the fields, the marked cells and the result.

import { Refusal, call, render } from "./api.js";
import { Reading } from "./collect.js";
import { all, on, one, say } from "./dom.js";
import { morph } from "./morph.js";

const LABELS = "#result [data-label]";
const PICKS = "#draft [data-picks]";

/**
 * The file that is being mapped, and what to do afterwards.
 * @type {{file: File, finish: (hasSaved: boolean) => unknown} | undefined}
 */
let mapping;
/** The id of the field that a tapped cell goes to, and the first corner if it is waiting for the second. */
let target = { id: "", corner: "" };
/** The labels that have been unticked, which stay so when the result is made anew. @type {Set<string>} */
const unticked = new Set();
/** Changes are sent one after the other, and saving waits for them. */
let pending = Promise.resolve();

/**
 * @param {File} file
 * @param {Record<string, string>} query
 * @param {object} [draft]
 */
function fetchStep(file, query, draft) {
  const body = new FormData();
  body.append("files", file);
  if (draft) body.append("draft", JSON.stringify(draft));
  const given = Object.entries(query).filter(([, value]) => value);
  return render(`/tests/new/mapping?${new URLSearchParams(given)}`, body);
}

/**
 * @param {HTMLElement} place
 * @param {File} file
 * @param {{test: string, layout: string}} start The kind to guess a layout for, or the saved layout to change.
 * @param {(hasSaved: boolean) => unknown} finish
 */
export async function startMapping(place, file, start, finish) {
  place.replaceChildren(await fetchStep(file, start));
  place.scrollIntoView();
  mapping = { file, finish };
  unticked.clear();
  target = { id: "", corner: "" };
}

function readDraft() {
  return new Reading().record(one(HTMLElement, "#draft") ?? document.createElement("div"));
}

/** @param {"guess" | "fields" | "result"} extent How much is made anew. Fields are left alone while they are typed in. */
function refresh(extent) {
  return queue(async () => {
    if (!mapping) return;
    const draft = readDraft();
    const step = await fetchStep(mapping.file, { test: String(draft.test) }, extent === "guess" ? undefined : draft);
    // The user has gone on typing, and these fields would take that back.
    const isStale = extent !== "guess" && JSON.stringify(readDraft()) !== JSON.stringify(draft);
    if (isStale && extent === "fields") refresh(extent);
    const [cells, focused] = [one(HTMLElement, "#cells"), document.activeElement?.id];
    if (cells) morph(cells, step.querySelector("#cells")?.innerHTML ?? "");
    for (const part of extent === "result" || isStale ? ["#result"] : ["#result", "#draft"]) {
      document.querySelector(part)?.replaceWith(step.querySelector(part) ?? "");
    }
    for (const box of all(HTMLInputElement, LABELS)) box.checked = !unticked.has(box.value);
    if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
    markTarget();
  });
}

/** @param {() => Promise<void>} work */
function queue(work) {
  const note = one(HTMLElement, "#mapping-fault");
  pending = pending.then(work).then(
    () => note?.setAttribute("hidden", ""),
    (error) => {
      if (!(error instanceof Refusal)) return reportError(error);
      note?.replaceChildren(error.message);
      note?.removeAttribute("hidden");
    },
  );
  return pending;
}

function markTarget() {
  for (const field of all(HTMLElement, PICKS)) field.classList.toggle("picking", field.id === target.id);
}

on("change", HTMLElement, "#draft :is(input, select)", (field) => {
  if (field.matches("#draft > * > [name=test]")) return refresh("guess");
  return refresh(field.matches("select, [name=cells]") ? "fields" : "result");
});

on("change", HTMLInputElement, LABELS, (box) => (box.checked ? unticked.delete(box.value) : unticked.add(box.value)));

// The list itself has been changed by now, since that module listens first.
on("click", HTMLButtonElement, "[data-adds], [data-removes]", () => one(HTMLElement, "#draft") && refresh("fields"));

on("focusin", HTMLInputElement, PICKS, ({ id }) => {
  if (id !== target.id) target = { id, corner: "" };
  markTarget();
});

on("click", HTMLElement, "#cells td[title]", (cell) => {
  const field = document.getElementById(target.id);
  if (!(field instanceof HTMLInputElement)) return undefined;
  const worksheet = one(HTMLSelectElement, "[name=worksheet]", field.closest(".item"));
  if (worksheet) worksheet.value = cell.closest("table")?.dataset.worksheet ?? "";
  field.value = target.corner ? `${target.corner}:${cell.title}` : cell.title;
  target.corner = field.dataset.picks === "block" && !target.corner ? cell.title : "";
  return target.corner ? undefined : refresh("fields");
});

on("click", HTMLButtonElement, "#mapping [data-saves]", (button) =>
  queue(async () => {
    const result = one(HTMLElement, "#result[data-layout]");
    const name = one(HTMLInputElement, "#layout-name");
    if (!mapping || !name) return;
    if (!result) throw new Refusal(say("mend"));
    const layout = { ...JSON.parse(result.dataset.layout ?? ""), name: name.value.trim() };
    if (!layout.name) throw new Refusal(`${name.labels?.[0].innerText}: ${say("empty")}`);
    for (const { dataset } of all(HTMLInputElement, "[data-label]:not(:checked)", result)) {
      delete layout.labels[dataset.worksheet ?? ""][dataset.label ?? ""];
    }
    const id = button.dataset.saves;
    await call(id ? "PUT" : "POST", id ? `/api/v1/layouts/${id}` : "/api/v1/layouts", layout);
    const { finish } = mapping;
    mapping = undefined;
    await finish(true);
  }),
);

on("click", HTMLButtonElement, "#mapping [data-cancels]", () => mapping?.finish(false));
