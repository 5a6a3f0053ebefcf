// The conclusion, the main figures, and the reasons to doubt them.

import { el, sentence } from "./dom.js";
import { countOf, duration, number } from "./format.js";
import { omission } from "./missing.js";
import { leakedTitle, report } from "./report.js";
import { foldedList } from "./stack.js";

/**
 * @param {string} label
 * @param {string} value
 * @param {{unit?: string, remarks?: (string | false)[], isBad?: boolean}} options
 */
function figure(label, value, { unit, remarks = [], isBad } = {}) {
  const amount = el("dd", isBad ? "bad" : "", value, unit && " ", unit && el("small", "", unit));
  const notes = remarks.map((remark) => remark && el("dd", "note", remark));
  return el("div", "", el("dt", "", label), amount, ...notes);
}

/** @param {number} bytes */
function byteUnit(bytes) {
  return bytes === 1 ? "byte" : "bytes";
}

function figures() {
  const { origin, faults, crashes, leaked, peak, heap_events, seconds_left } = report;
  const [one, all] = origin === "folder" ? ["device", "devices"] : ["process", "processes"];
  const hasSeveral = origin === "folder" || report.process !== "";
  // Only the summary has this count: the table of devices may be cut short.
  const [, affected, devices] = /^(\d+) of (\d+) devices? affected/.exec(report.summary) ?? [];
  return el(
    "dl",
    "figures",
    origin === "folder" &&
      affected &&
      figure("Devices affected", number(Number(affected)), {
        unit: `of ${number(Number(devices))}`,
        isBad: affected !== "0",
      }),
    (faults > 0 || report.tone !== "warning") &&
      figure("Faults", number(faults), { isBad: faults > 0 }),
    crashes > 0 && figure("Crashes", number(crashes), { isBad: true }),
    leaked &&
      figure(leakedTitle, number(leaked.bytes), {
        unit: byteUnit(leaked.bytes),
        remarks: [
          leaked.blocks > 0 && `in ${countOf(leaked.blocks, "block")}`,
          hasSeveral && `sum of all ${all}`,
        ],
        isBad: leaked.blocks > 0,
      }),
    seconds_left !== null &&
      figure("Heap runs out in", `about ${duration(seconds_left, "seconds")}`, { isBad: true }),
    peak !== null &&
      figure("Peak use", number(peak), {
        unit: byteUnit(peak),
        remarks: [
          hasSeveral && `highest single ${one}`,
          report.peak_is_sampled && "or more between dumps",
        ],
      }),
    heap_events > 0 &&
      figure("Heap events", number(heap_events), { remarks: [hasSeveral && `sum of all ${all}`] }),
  );
}

/** A folder's summary is long, and its first clause is the conclusion. */
function conclusion() {
  const { origin, summary, tone } = report;
  const [, heading = summary, rest] = (origin === "folder" && /^(.*?); (.*)$/.exec(summary)) || [];
  const capitalized = (/** @type {string} */ text) =>
    sentence(text.replace(/^./, (first) => first.toUpperCase()));
  return [
    el("h1", tone, ...capitalized(heading)),
    rest && el("p", "lede", ...capitalized(`${rest}.`)),
  ];
}

export function overview() {
  const { items, omitted } = report.warnings;
  return el(
    "div",
    "overview",
    el("p", report.origin === "folder" ? "muted" : "subject", report.subject),
    ...conclusion(),
    figures(),
    ...report.budgets.map(({ tone, text }) =>
      el("p", "budget", el("span", `badge ${tone}`, "budget"), " ", ...sentence(text)),
    ),
    items.length > 0 &&
      el(
        "div",
        "warnings",
        ...foldedList(
          items.map((text) => el("li", "", ...sentence(text))),
          "warning",
          3,
        ),
      ),
    omission(omitted, "warning"),
  );
}
