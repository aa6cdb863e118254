// Builds and updates elements. Strings only ever become text nodes, so no name or label can be markup.

/** @typedef {Node | string | false | undefined} Child */

/**
 * Returns the element that the page is known to have.
 * @template {Element} [T=HTMLElement]
 * @param {string} selector
 * @param {new () => T} [type]
 * @param {ParentNode} [within]
 * @returns {T}
 */
export function find(selector, type, within = document) {
  const element = within.querySelector(selector);
  if (!(element instanceof (type ?? HTMLElement))) throw new Error(`the page has no ${selector}`);
  return /** @type {T} */ (element);
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  fill(element, ...children);
  return element;
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Record<string, string | number>} attributes
 * @param {...Child} children
 * @returns {SVGElement}
 */
export function svg(tag, attributes, ...children) {
  const element = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  fill(element, ...children);
  return element;
}

/**
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * Sets the text unless it is the same, so that a selection survives and screen readers stay quiet.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Shows somebody's own words in bold, where their writing direction cannot reorder what follows.
 * @param {string} text
 * @returns {HTMLElement}
 */
export function named(text) {
  return el('b', '', el('bdi', '', text));
}

/** @type {WeakMap<Element, string>} */
const builtFrom = new WeakMap();

/**
 * Makes the list show one element for each value. Elements of unchanged values stay as they are,
 * which keeps focus, selection and scrolling through every refresh.
 * @template T
 * @param {Element} list
 * @param {T[]} values
 * @param {(value: T) => Element} build
 */
export function showList(list, values, build) {
  const old = new Map([...list.children].map((child) => [builtFrom.get(child), child]));
  const wanted = values.map((value) => {
    const key = JSON.stringify(value);
    const element = old.get(key) ?? build(value);
    old.delete(key);
    builtFrom.set(element, key);
    return element;
  });
  const focused = list.contains(document.activeElement) ? document.activeElement : null;
  const kept = new Set(wanted);
  for (const child of [...list.children]) if (!kept.has(child)) child.remove();
  wanted.forEach((element, i) => {
    if (list.children[i] !== element) list.insertBefore(element, list.children[i] ?? null);
  });
  if (focused instanceof HTMLElement && focused !== document.activeElement && focused.dataset.id) {
    const heir = list.querySelector(`[data-id="${CSS.escape(focused.dataset.id)}"]`);
    if (heir instanceof HTMLElement) heir.focus({ preventScroll: true });
  }
}
