// The page's one dialog, which shows a copy of the template after the button that opens it.

import { on, one } from "./dom.js";
import { hold } from "./guard.js";

const dialog = one(HTMLDialogElement, "#dialog");

on("click", HTMLButtonElement, "[data-opens]", (button) => {
  const template = button.nextElementSibling;
  if (!dialog || button.ariaDisabled || !(template instanceof HTMLTemplateElement)) return;
  dialog.replaceChildren(template.content.cloneNode(true));
  document.dispatchEvent(new Event("opened"));
  dialog.showModal();
  one(HTMLElement, "form :is(input, select, textarea):not(details *)", dialog)?.focus();
  if (dialog.querySelector("[data-guarded]")) hold();
});

on("click", HTMLButtonElement, "[data-closes]", () => dialog?.close());

on("click", HTMLButtonElement, "[data-toggles]", (button) => {
  button.ariaExpanded = String(button.ariaExpanded !== "true");
});
