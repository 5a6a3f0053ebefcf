// Heap use over time: the chart, and what each owner held at the cursor.

/** @import { Split, Timeline } from "./data.js" */

import { Chart } from "./chart.js";
import { button, choice, el, fill, sentence, view } from "./dom.js";
import { countOf, size } from "./format.js";
import { markLooks } from "./marks.js";
import { missing, omission } from "./missing.js";
import { alignLegend, labelElement, ownerColour, ownerLabel, report, swatch } from "./report.js";
import { oneHeapNote } from "./scope.js";

const marksListed = 6;

/**
 * The owners that have a colour, then all the others as one.
 * @param {Timeline} timeline
 * @param {Split | null} split
 */
function layersOf(timeline, split) {
  if (!split || timeline[split].length === 0) {
    return [{ colour: "accent", bytes: timeline.bytes, label: null }];
  }
  const layers = timeline[split]
    .map(({ owner, bytes }) => ({
      colour: ownerColour(split, owner),
      bytes,
      label: ownerLabel(split, owner),
    }))
    .filter(({ colour }) => colour !== "rest");
  const rest = timeline.bytes.map((total, index) =>
    layers.reduce((left, { bytes }) => Math.max(left - (bytes[index] ?? 0), 0), total),
  );
  const others = { colour: "rest", bytes: rest, label: { name: `other ${split}s`, place: "" } };
  return rest.some((bytes) => bytes > 0) ? [...layers, others] : layers;
}

/**
 * The sample with the most bytes in view, or -1 if the view lies between two.
 * @param {Timeline} timeline
 * @param {Chart} chart
 */
function highestSample({ moments, bytes }, { range: [from, to] }) {
  return moments.reduce((best, moment, index) => {
    const isHigher = (bytes[index] ?? 0) > (bytes[best] ?? -1);
    return moment >= from && moment <= to && isHigher ? index : best;
  }, -1);
}

/** @param {Chart} chart */
function markRows(chart) {
  const marks = chart.visibleMarks;
  const rows = marks.slice(0, marksListed).map(({ kind, moment, text }) => {
    const { glyph, colour } = markLooks[kind];
    const when = el("span", "place", chart.describe(moment));
    return el("li", "", el("span", colour, `${glyph} ${kind}`), " ", when, " ", ...sentence(text));
  });
  const rest = marks.length - rows.length;
  return [...rows, rest > 0 && el("li", "note", `Zoom in to list ${countOf(rest, "more mark")}.`)];
}

export function timelineView() {
  const { timeline } = report;
  if (!timeline) return "timeline";

  const reading = el("p", { class: "reading", "aria-live": "polite" });
  const shown = el("span", "range");
  const legend = el("ul", "legend");
  alignLegend(legend, size(timeline.bytes.reduce((one, other) => Math.max(one, other))));
  const marks = el("ul", "marks");
  const lack = el("div");
  let layers = layersOf(timeline, null);

  const update = () => {
    const index = chart.cursor ?? highestSample(timeline, chart);
    const moment = timeline.moments[index];
    const remark = chart.cursor === null ? " (the most in view)" : "";
    fill(
      reading,
      moment !== undefined && el("strong", "", size(timeline.bytes[index] ?? 0)),
      moment === undefined
        ? `No sample is ${chart.cursor === null ? "in view" : "here"}.`
        : ` ${timeline.measure}, at ${chart.describe(moment)}${remark}`,
    );
    const entries = layers.map(({ colour, bytes, label }) => {
      const held = bytes[index];
      const amount = el("span", "amount", held === undefined ? "–" : size(held));
      return label && el("li", "", swatch(colour), labelElement(label), amount);
    });
    fill(legend, ...entries);
    fill(marks, ...markRows(chart));
    shown.textContent = chart.range.map((end) => chart.describe(end)).join(" to ");
    reset.setAttribute("aria-disabled", `${!chart.isZoomed}`);
  };
  const chart = new Chart(timeline, update);
  const reset = button("", () => chart.zoomBy(Infinity), "Show all");

  const splitBy = (/** @type {Split | null} */ split) => {
    layers = layersOf(timeline, split);
    const isUnknown = split && timeline[split].length === 0;
    fill(lack, isUnknown && missing(split === "site" ? "owners" : "tasks"));
    chart.show(layers);
    update();
  };
  const first = /** @type {const} */ (["site", "task"]).find((by) => timeline[by].length) ?? null;
  splitBy(first);

  /** @type {[string, Split | null][]} */
  const splits = [
    ["By site", "site"],
    ["By task", "task"],
    ["Total", null],
  ];
  const zoom = el(
    "div",
    "choice",
    button({ "aria-label": "Zoom in" }, () => chart.zoomBy(0.5), "+"),
    button({ "aria-label": "Zoom out" }, () => chart.zoomBy(2), "−"),
    reset,
  );
  return view(
    "Heap use over time",
    [choice("Split", splits, first, splitBy), zoom],
    oneHeapNote(),
    el(
      "div",
      "panel",
      el("div", "bar", reading, el("p", "note", shown, " · drag to zoom")),
      chart.element,
      lack,
      legend,
      marks,
      omission(timeline.marks.omitted, "mark"),
    ),
  );
}
