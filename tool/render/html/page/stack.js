// A call stack, with its source lines.

/** @import { Frame, Step } from "./data.js" */

import { button, el } from "./dom.js";
import { countOf } from "./format.js";
import { omission } from "./missing.js";
import { frameAt } from "./report.js";

/**
 * @param {Frame} frame
 * @param {boolean} quotesSource
 */
function frameRow(frame, quotesSource) {
  const remark = frame.guessed ? "guessed" : frame.inlined && "inlined";
  return el(
    "li",
    { class: frame.system ? "system" : "", title: frame.source ?? "" },
    el("span", "name", frame.name || frame.place, remark && el("small", "", ` ${remark}`)),
    frame.name && el("span", "place", frame.place),
    quotesSource && el("code", "source", frame.source),
  );
}

/** @param {Step} step */
export function stackElement({ label, stack }) {
  const frames = stack.items.flatMap((id) => frameAt(id) ?? []);
  const quoted = frames.findIndex((frame) => frame.source);
  const rows = frames.map((frame, index) => frameRow(frame, index === quoted));
  return el(
    "div",
    "stack",
    el("h4", "", label),
    ...foldedList(rows, "frame"),
    omission(stack.omitted, "frame"),
  );
}

/**
 * A list that starts with its first rows, and a button for the rest.
 * @param {HTMLElement[]} rows
 * @param {string} noun
 * @param {number} atFirst
 */
export function foldedList(rows, noun, atFirst = 6) {
  const shown = rows.length > atFirst + 1 ? atFirst : rows.length;
  const list = el("ol", { tabindex: "-1" }, ...rows.slice(0, shown));
  const unfold = () => {
    list.append(...rows.slice(shown));
    list.focus({ preventScroll: true });
    more.remove();
  };
  const more = button("link", unfold, `Show ${countOf(rows.length - shown, `more ${noun}`)}`);
  return shown < rows.length ? [list, more] : [list];
}
