// The upload: shows how the chosen files are read, and only then files them. The server keeps nothing in between, so
// they are sent each time.

import { Refusal, call, render } from "./api.js";
import { Reading } from "./collect.js";
import { all, on, one } from "./dom.js";
import { chosenFiles, clearFaults, showFaults } from "./forms.js";
import { startMapping } from "./mapping.js";

const FORM = "form[data-upload]";
const shown = one(HTMLElement, "#uploaded");

/** What the user has answered about these files. @type {Record<string, string>} */
let answers = {};
/** Counts the requests, so that a late answer does not replace a newer one. */
let latest = 0;

/**
 * Hands `work` the files and the query, and shows a refusal in the form.
 * @param {(body: FormData, query: URLSearchParams) => Promise<void>} work
 */
async function withFiles(work) {
  const form = one(HTMLFormElement, FORM);
  if (!form) return;
  clearFaults(form);
  const reading = new Reading();
  const fields = Object.entries({ ...reading.record(form), ...answers });
  const body = new FormData();
  for (const file of chosenFiles(form, "files", reading)) body.append("files", file);
  if (reading.faults.length > 0) return showFaults(form, reading.faults);
  form.ariaBusy = "true";
  try {
    await work(body, new URLSearchParams(fields.map(([key, value]) => [key, String(value)])));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    showFaults(form, [{ element: form, message: error.message }]);
    form.scrollIntoView({ block: "nearest" });
  } finally {
    form.ariaBusy = null;
  }
}

function preview() {
  const request = ++latest;
  shown?.replaceChildren();
  return withFiles(async (body, query) => {
    const content = await render(`/tests/new/upload?${query}`, body);
    if (request !== latest) return;
    shown?.replaceChildren(content);
    shown?.scrollIntoView({ block: "nearest" });
  });
}

on("submit", HTMLFormElement, FORM, (_, event) => {
  event.preventDefault();
  return preview();
});

// What is shown must always be what would be filed.
on("change", HTMLFormElement, FORM, (form, event) => {
  if (event.target === one(HTMLInputElement, "[type=file]", form)) answers = {};
  return one(HTMLInputElement, "[type=file]", form)?.files?.length ? preview() : shown?.replaceChildren();
});

on("click", HTMLButtonElement, "#uploaded [data-question]", (button) => {
  answers[button.dataset.question ?? ""] = button.value;
  return preview();
});

on("click", HTMLButtonElement, "#uploaded [data-files]", async (button) => {
  if (button.ariaDisabled) return;
  button.ariaDisabled = "true";
  const ready = all(HTMLElement, "#uploaded [data-ready]").map(({ dataset }) => dataset.ready);
  await withFiles(async (body, query) => {
    const answer = await call("POST", `/api/v1/imports?${query}`, body);
    const files =
      /** @type {{file: string, worksheet?: string, error?: string, project?: number, tests: {id: number}[]}[]} */ (
        answer.files
      );
    const [{ project, tests }] = files;
    if (files.length === 1 && !project && tests.length === 1) return location.assign(`/tests/${tests[0].id}/review`);
    await preview();
    const failed = files.filter(
      ({ file, worksheet, error }) => error && ready.includes(worksheet ? `${file}#${worksheet}` : file),
    );
    if (failed.length > 0) throw new Refusal(failed.map(({ error }) => error).join("\n"));
  });
  button.ariaDisabled = null;
});

on("click", HTMLButtonElement, "#uploaded [data-maps]", (button) =>
  withFiles(async (body, query) => {
    const file = body.getAll("files").find((each) => each instanceof File && each.name === button.dataset.maps);
    if (!(file instanceof File) || !shown) return;
    const start = { test: button.dataset.test ?? query.get("test") ?? "", layout: button.dataset.layout ?? "" };
    await startMapping(shown, file, start, (hasSaved) => {
      const choice = one(HTMLSelectElement, `${FORM} [name=layout]`);
      if (hasSaved && choice) choice.value = "";
      if (hasSaved) answers = {};
      return preview();
    });
  }),
);
