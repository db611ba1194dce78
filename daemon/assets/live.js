// Keeps a live page up to date, and says so when it cannot.
//
// It asks for each round of changes afresh. A stream would hold one of the six connections that a browser has for all
// its windows on one host.

import { all, one } from "./dom.js";
import { hold, markHeld } from "./guard.js";
import { morph } from "./morph.js";

const SILENCE_MS = 12000;
const RETRY_MS = 2000;
/** Parts that are out of sight take turns, so many at a time, so that they never hold up those in sight. */
const UNSEEN_AT_ONCE = 10;
const UNSEEN_MS = 400;

export const isLive = document.querySelector("main[data-live]") !== null;

const isNarrow = matchMedia("(width < 640px)");
/** How this viewer wants the page drawn: zooms, and a line that has been moved but not saved. */
const wishes = new URLSearchParams(location.search);
/** Of the request that is on its way. @type {AbortController | undefined} */
let asking;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;
/** The newest HTML of each part that is waiting its turn, longest wait first. @type {Map<string, string>} */
const unseen = new Map();
/** @type {ReturnType<typeof setTimeout> | undefined} */
let unseenTimer;

/**
 * Has the page drawn again with other parameters. An empty one is taken away.
 * @param {Record<string, string>} changes
 */
export function wish(changes) {
  const before = String(wishes);
  for (const [name, value] of Object.entries(changes)) {
    if (value) wishes.set(name, value);
    else wishes.delete(name);
  }
  if (String(wishes) !== before) connect();
}

/** @param {"live" | "dropped" | "ended"} state */
function report(state) {
  if (document.body.dataset.connection !== state) document.body.dataset.connection = state;
}

function disconnect() {
  asking?.abort();
  clearTimeout(timer);
}

function drop() {
  disconnect();
  report("dropped");
  timer = setTimeout(connect, RETRY_MS);
}

function connect() {
  disconnect();
  if (!document.hidden) ask("none");
}

/** @param {string} ticket From the last answer. It tells the server what this window has already. */
async function ask(ticket) {
  const { signal } = (asking = new AbortController());
  timer = setTimeout(drop, SILENCE_MS);
  const address = `${location.pathname}?${wishes}${isNarrow.matches ? "&narrow=1" : ""}`;
  const headers = { "x-live-ticket": ticket };
  const response = await fetch(address, { headers, signal, cache: "no-store", redirect: "manual" }).catch(() => null);
  /** @type {{ticket: string, rest_ms: number, parts: [string, string][]} | null} */
  const answer = response?.ok ? await response.json().catch(() => null) : null;
  if (signal.aborted) return;
  clearTimeout(timer);
  // Only somebody who has to sign in is sent elsewhere.
  if (response?.type === "opaqueredirect") return report("ended");
  if (!answer) return drop();
  timer = setTimeout(ask, answer.rest_ms, answer.ticket);
  apply(answer.parts);
  report("live");
}

/**
 * Of `parts` and those that were waiting, the ones to draw now, each after the one that holds it.
 * @param {[string, string][]} parts
 * @param {Map<string | undefined, HTMLElement>} places
 */
function takeDue(parts, places) {
  const headOfCard = (/** @type {string} */ id) => places.get(id)?.closest(".card")?.firstElementChild;
  const isUnseen = (/** @type {string} */ id) =>
    headOfCard(id)?.checkVisibility?.({ contentVisibilityAuto: true }) === false;
  const due = parts.filter(([id]) => !isUnseen(id));
  for (const [id, html] of parts) unseen.set(id, html);
  for (const [id] of due) unseen.delete(id);
  due.push(...[...unseen].filter(([id], place) => place < UNSEEN_AT_ONCE || !isUnseen(id)));
  for (const [id] of due) unseen.delete(id);
  clearTimeout(unseenTimer);
  if (unseen.size > 0) unseenTimer = setTimeout(() => apply([]), UNSEEN_MS);
  return due;
}

/** @param {[string, string][]} parts Each comes before the one that holds it. */
function apply(parts) {
  if (parts.length === 0 && unseen.size === 0) return;
  const bigButtons = () =>
    all(HTMLElement, "main .big")
      .map((button) => button.textContent)
      .join();
  const [focused, before] = [document.activeElement, bigButtons()];
  const places = new Map(all(HTMLElement, "[data-part]").map((part) => [part.dataset.part, part]));
  for (const [id, html] of takeDue(parts.reverse(), places)) {
    const known = places.get(id);
    const part = known?.isConnected ? known : one(HTMLElement, `[data-part="${CSS.escape(id)}"]`);
    if (part) morph(part, html);
  }
  if (bigButtons() === before) markHeld();
  else hold();
  if (focused instanceof HTMLElement && focused !== document.activeElement) {
    (focused.isConnected ? focused : document.getElementById(focused.id))?.focus({ preventScroll: true });
  }
  document.dispatchEvent(new Event("redrawn"));
}

if (isLive) {
  connect();
  document.addEventListener("visibilitychange", connect);
  isNarrow.addEventListener("change", connect);
  addEventListener("pagehide", disconnect);
}
