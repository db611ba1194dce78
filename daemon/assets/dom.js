// Typed ways into the page, and the words that the server has put there.

/**
 * @template {Element} T
 * @param {new () => T} type
 * @param {string} selector
 * @param {ParentNode} [within]
 * @returns {T[]}
 */
export function all(type, selector, within = document) {
  return /** @type {T[]} */ ([...within.querySelectorAll(selector)].filter((element) => element instanceof type));
}

/**
 * @template {Element} T
 * @param {new () => T} type
 * @param {string} selector
 * @param {ParentNode | null} [within]
 */
export function one(type, selector, within = document) {
  const element = within?.querySelector(selector);
  return element instanceof type ? element : null;
}

/**
 * Listens on the whole document, so that elements which arrive later are included.
 * @template {keyof DocumentEventMap} E
 * @template {Element} T
 * @param {E} name
 * @param {new () => T} type
 * @param {string} selector
 * @param {(element: T, event: DocumentEventMap[E]) => unknown} handle
 */
export function on(name, type, selector, handle) {
  document.addEventListener(name, (event) => {
    const element = event.target instanceof Element && event.target.closest(selector);
    if (element instanceof type) handle(element, event);
  });
}

/**
 * @param {Element} element
 * @param {Record<string, string | number>} attributes
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
}

/**
 * @template {keyof HTMLElementTagNameMap} T
 * @param {T} tag
 * @param {Record<string, string>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[T]}
 */
export function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/** @type {Record<string, string>} */
const WORDS = JSON.parse(document.body.dataset.words ?? "{}");

/**
 * A label under `[ui.script]`, with its one placeholder filled, or its several by name.
 * @param {string} key
 * @param {string | number | Record<string, string | number>} [value]
 */
export function say(key, value = "") {
  return (WORDS[key] ?? key).replace(/\{(\w+)\}/g, (_, name) =>
    String(typeof value === "object" ? value[name] : value),
  );
}
