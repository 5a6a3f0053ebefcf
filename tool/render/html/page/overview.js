// The conclusion, the main figures, and the reasons to doubt them.

import { el } from "./dom.js";
import { countOf, duration, number, size } from "./format.js";
import { omission } from "./missing.js";
import { report } from "./report.js";
import { foldedList } from "./stack.js";

/**
 * @param {string} label
 * @param {string} value
 * @param {{remark?: string, isBad?: boolean}} options
 */
function figure(label, value, { remark, isBad } = {}) {
  const amount = el(
    "dd",
    isBad ? "bad" : "",
    value,
    remark && " ",
    remark && el("small", "", remark),
  );
  return el("div", "", el("dt", "", label), amount);
}

function figures() {
  const { faults, crashes, leaked, peak, heap_events, seconds_left } = report;
  return el(
    "dl",
    "figures",
    (faults > 0 || report.tone !== "warning") &&
      figure("Faults", number(faults), { isBad: faults > 0 }),
    crashes > 0 && figure("Crashes", number(crashes), { isBad: true }),
    leaked &&
      figure(report.origin === "run" ? "Leaked" : "Not freed", size(leaked.bytes), {
        remark: leaked.blocks > 0 ? `in ${countOf(leaked.blocks, "block")}` : "",
        isBad: leaked.blocks > 0,
      }),
    seconds_left !== null &&
      figure("Heap runs out in", `about ${duration(seconds_left, "seconds")}`, { isBad: true }),
    peak !== null &&
      figure("Peak use", size(peak), {
        remark: report.peak_is_sampled ? "or more, between dumps" : "",
      }),
    heap_events > 0 && figure("Heap events", number(heap_events)),
  );
}

export function overview() {
  const { items, omitted } = report.warnings;
  return el(
    "div",
    "overview",
    el("p", "subject", report.subject),
    el(
      "h1",
      report.tone,
      report.summary.replace(/^./, (first) => first.toUpperCase()),
    ),
    figures(),
    ...report.budgets.map(({ tone, text }) =>
      el("p", "budget", el("span", `badge ${tone}`, "budget"), " ", text),
    ),
    items.length > 0 &&
      el(
        "div",
        "warnings",
        ...foldedList(
          items.map((text) => el("li", "", text)),
          "warning",
          3,
        ),
      ),
    omission(omitted, "warning"),
  );
}
