// Finds and changes elements. Text is only ever set as text.

const NOTICE_MS = 6000;

/**
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function find(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new TypeError(`#${id} is not a ${kind.name}`);
  return found;
}

/** @param {string} id */
export const element = (id) => find(id, HTMLElement);

/** Leaves the same text alone, as a screen reader would say it again.
 * @param {string} id @param {string} text */
export function setText(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** @param {string} id @param {unknown} isShown */
export function setShown(id, isShown) {
  element(id).hidden = !isShown;
}

/** Hides the element if there is no text. @param {string} id @param {string} text */
export function showText(id, text) {
  setText(id, text);
  setShown(id, text);
}

/** @param {string} id @param {() => unknown} action */
export function onClick(id, action) {
  element(id).addEventListener("click", () => action());
}

/** @param {string} tag @param {string} className @param {(Node | string)[]} children */
export function create(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}

let noticeTimer = 0;

/** Shows a passing message. @param {string} text */
export function notify(text) {
  setText("notice", text);
  clearTimeout(noticeTimer);
  noticeTimer = setTimeout(() => setText("notice", ""), NOTICE_MS);
}
