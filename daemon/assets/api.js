// Calls the JSON API, and words its refusals.

import { one, say } from "./dom.js";

const SESSION = "/api/v1/session";

export class Refusal extends Error {
  /** What must be confirmed, if that is all. @type {import("./objections.js").Objection | undefined} */
  objection;

  /**
   * @param {string} message In the user's language, or at least led by it.
   * @param {string} [field] The path of the field that is wrong.
   */
  constructor(message, field = "") {
    super(message);
    this.field = field;
  }
}

/**
 * @param {string} method
 * @param {string} address
 * @param {object} body A file or a multipart form is sent as it is, and anything else as JSON.
 * @param {Record<string, string>} [terms] Further headers.
 * @returns {Promise<Record<string, unknown>>}
 */
export async function call(method, address, body, terms = {}) {
  const response = await send(method, address, body, terms);
  // An answer that is cut short is as good as lost.
  const text = await response.text().catch(() => {
    throw new Refusal(say("unreachable"));
  });
  return text ? JSON.parse(text) : {};
}

/**
 * The HTML in which the server shows what it makes of `body`. Nothing is changed by it.
 * @param {string} address
 * @param {object} body
 */
export async function render(address, body) {
  const response = await send("POST", address, body);
  if (response.redirected) throw new Refusal(say("signed_out"));
  const template = document.createElement("template");
  template.innerHTML = await response.text();
  return template.content;
}

/**
 * @param {string} method
 * @param {string} address
 * @param {object} body
 * @param {Record<string, string>} [terms]
 */
async function send(method, address, body, terms = {}) {
  const isRaw = body instanceof Blob || body instanceof FormData;
  const headers = new Headers(isRaw ? terms : { ...terms, "content-type": "application/json" });
  headers.set("x-csrf-token", one(HTMLElement, "main")?.dataset.csrf ?? "");
  const response = await fetch(address, { method, headers, body: isRaw ? body : JSON.stringify(body) }).catch(() => {
    throw new Refusal(say("unreachable"));
  });
  // Whoever signs out of a session that has ended has what they asked for.
  if (response.status === 401 && method === "DELETE" && address === SESSION) return response;
  if (!response.ok) throw refusalOf(response, address, await response.json().catch(() => ({})));
  return response;
}

/**
 * @param {Response} response
 * @param {string} address
 * @param {{error?: string, field?: string, objection?: Refusal["objection"]}} answer
 */
function refusalOf({ status, headers }, address, { error = "", field, objection }) {
  if (objection) return Object.assign(new Refusal(error), { objection });
  if (status === 401 && address === SESSION) return new Refusal(say("wrong_password"), "password");
  if (field === "current") return new Refusal(say("wrong_password"), field);
  if (status === 401) return new Refusal(say("signed_out"));
  if (status === 403) return new Refusal(say("forbidden"));
  if (status === 413) return new Refusal(say("too_large", "32"));
  if (status === 429) return new Refusal(say("throttled", headers.get("retry-after") ?? "30"));
  const lead = status >= 500 ? "unavailable" : status === 409 ? "conflict" : "refused";
  return new Refusal(`${say(lead)} ${error}`, field);
}
