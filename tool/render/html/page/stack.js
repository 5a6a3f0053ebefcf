// A call stack, with its source lines.

/** @import { Frame, Step } from "./data.js" */

import { button, el } from "./dom.js";
import { countOf } from "./format.js";
import { omission } from "./missing.js";
import { frameAt } from "./report.js";

const framesAtFirst = 6;

/**
 * @param {Frame} frame
 * @param {boolean} quotesSource
 */
function frameRow(frame, quotesSource) {
  const remark = frame.guessed ? "guessed" : frame.inlined && "inlined";
  return el(
    "li",
    { class: frame.system ? "system" : "", title: frame.source ?? "" },
    el("span", "name", frame.name || "??", remark && el("small", "", ` ${remark}`)),
    el("span", "place", frame.place),
    quotesSource && el("code", "source", frame.source),
  );
}

/** @param {Step} step */
export function stackElement({ label, stack }) {
  const frames = stack.items.flatMap((id) => frameAt(id) ?? []);
  const quoted = frames.findIndex((frame) => frame.source);
  const rows = frames.map((frame, index) => frameRow(frame, index === quoted));
  const folded = rows.length > framesAtFirst + 1 ? rows.splice(framesAtFirst) : [];
  const list = el("ol", { tabindex: "-1" }, ...rows);
  const unfold = () => {
    list.append(...folded);
    list.focus({ preventScroll: true });
    more.remove();
  };
  const more = button("link", unfold, `Show ${countOf(folded.length, "more frame")}`);
  return el(
    "div",
    "stack",
    el("h4", "", label),
    list,
    folded.length > 0 && more,
    omission(stack.omitted, "frame"),
  );
}
