// Builds elements. Text enters the document as text nodes only: nothing is ever parsed as markup.

import { digitGroups } from "./format.js";

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string | Record<string, string>} attributes A string is the class.
 * @param {Child[]} children Those that are empty are left out.
 */
export function el(tag, attributes = "", ...children) {
  const element = document.createElement(tag);
  const pairs = typeof attributes === "string" ? { class: attributes } : attributes;
  for (const [name, value] of Object.entries(pairs)) {
    if (value !== "") element.setAttribute(name, value);
  }
  return fill(element, ...children);
}

/**
 * Replaces what `element` holds.
 * @template {Element} Filled
 * @param {Filled} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => child || []));
  return element;
}

/**
 * The page's policy forbids style attributes, but not this.
 * @template {HTMLElement} Styled
 * @param {Styled} element
 * @param {Record<string, string>} properties
 */
export function styled(element, properties) {
  for (const [name, value] of Object.entries(properties)) element.style.setProperty(name, value);
  return element;
}

/**
 * @param {string | Record<string, string>} attributes
 * @param {() => void} act
 * @param {Child[]} children
 */
export function button(attributes, act, ...children) {
  const element = el("button", attributes, ...children);
  element.addEventListener("click", act);
  return element;
}

/**
 * Buttons of which one is pressed.
 * @template Value
 * @param {string} label
 * @param {[text: string, value: Value][]} options
 * @param {Value} first
 * @param {(value: Value) => void} choose
 */
export function choice(label, options, first, choose) {
  const group = el("div", { class: "choice", role: "group", "aria-label": label });
  for (const [text, value] of options) {
    const press = () => {
      for (const other of group.children) other.setAttribute("aria-pressed", `${other === option}`);
      choose(value);
    };
    const option = button({ "aria-pressed": `${value === first}` }, press, text);
    group.append(option);
  }
  return group;
}

/**
 * @param {string} label
 * @param {(text: string) => void} search Gets lower case.
 */
export function searchBox(label, search) {
  const box = el("input", { type: "search", placeholder: label, "aria-label": label });
  box.addEventListener("input", () => search(box.value.trim().toLowerCase()));
  return box;
}

/**
 * @param {HTMLElement} element
 * @param {Record<string, () => void>} actions By the name of the key.
 */
export function onKeys(element, actions) {
  element.addEventListener("keydown", (event) => {
    const action = actions[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}

/**
 * Calls `draw` when `element` gets a width or another one, and when the theme changes.
 * @param {HTMLElement} element
 * @param {() => void} draw
 */
export function keepDrawn(element, draw) {
  let width = 0;
  const drawIfShown = () => element.clientWidth > 0 && draw();
  new ResizeObserver(() => {
    if (element.clientWidth === width) return;
    width = element.clientWidth;
    // Drawing changes the height, which an observer must not do to its own element.
    requestAnimationFrame(drawIfShown);
  }).observe(element);
  document.addEventListener("themechange", drawIfShown);
}

/**
 * @param {string} title
 * @param {Child[]} controls
 * @param {Child[]} content
 */
export function view(title, controls, ...content) {
  const heading = el("div", "heading", el("h2", "", title), el("div", "controls", ...controls));
  return el("section", "", heading, ...content);
}

/**
 * Text of our own, in which `backticks` mark code.
 * @param {string} text
 */
export function prose(text) {
  return text.split("`").map((part, index) => (index % 2 ? el("code", "", part) : part));
}

const longCount =
  /(?<=^|[ (])(\d{5,})(?=-byte| (?:bytes|blocks|sites|records|allocations|heap events|times)\b)/;

/**
 * A sentence of the report, with gaps in its long counts like those in the page's own. The gaps are
 * only drawn: a sentence may quote the user's text, so no character changes.
 * @param {string} text
 */
export function sentence(text) {
  const spaced = (/** @type {string} */ digits) =>
    el("span", "digits", ...digitGroups(digits).map((group) => el("span", "", group)));
  return text.split(longCount).map((part, index) => (index % 2 ? spaced(part) : part));
}

const tooltip = el("div", { class: "tooltip", role: "tooltip" });

/**
 * @param {{clientX: number, clientY: number}} point
 * @param {Child[]} content
 */
export function showTooltip({ clientX, clientY }, ...content) {
  document.body.append(fill(tooltip, ...content));
  const { width, height } = tooltip.getBoundingClientRect();
  const left = Math.min(clientX + 14, document.documentElement.clientWidth - width - 8);
  const top = clientY + height + 26 > innerHeight ? clientY - height - 12 : clientY + 18;
  styled(tooltip, { left: `${Math.max(left, 0)}px`, top: `${top}px` });
}

export function hideTooltip() {
  tooltip.remove();
}
