// The map of each region: its figures, its legend, and the owner of the block pointed at.

/** @import { Heap, Region, Split } from "./data.js" */
/** @import { Span } from "./region.js" */

import { button, choice, el, fill, hideTooltip, onKeys, prose, showTooltip, view } from "./dom.js";
import { addressAt, clamp, countOf, number, size } from "./format.js";
import { missing, omission } from "./missing.js";
import { RegionCanvas, spanColour } from "./region.js";
import { alignLegend, labelElement, ownerLabel, report, swatch } from "./report.js";
import { oneHeapNote } from "./scope.js";
import { stackElement } from "./stack.js";
import { sizeColumn, Table } from "./table.js";

const stateNames = {
  used: "in use",
  free: "free",
  quarantined: "freed, in quarantine",
  unlisted: "not listed",
};

/**
 * @param {Region} region
 * @param {Span} span
 */
function describeSpan(region, { offset, bytes, state, blocks, site, task }) {
  const where = addressAt(region.start, offset);
  const merged = blocks > 1 ? ` in ${countOf(blocks, "block")}` : "";
  const isOwnerless = state === "used" && site === null && task === null;
  return [
    el(
      "div",
      "",
      el("strong", "", countOf(bytes, "byte") + merged),
      ` at ${where}, `,
      stateNames[state],
    ),
    site !== null && el("div", "", labelElement(ownerLabel("site", site))),
    task !== null && el("div", "", `task "${ownerLabel("task", task).name}"`),
    isOwnerless && el("div", "note", blocks > 1 ? "no single owner is known" : "owner not known"),
  ];
}

/**
 * @param {Region} region
 * @param {Span[]} spans
 */
function regionFigures({ bytes, largest_free }, spans) {
  const holes = spans.filter(({ state }) => state === "free");
  const used = spans.filter(({ state }) => state === "used");
  const sum = (/** @type {Span[]} */ list, /** @type {"bytes" | "blocks"} */ key) =>
    list.reduce((total, span) => total + span[key], 0);
  return [
    `${number(sum(used, "bytes"))} of ${size(bytes)} used in ${countOf(sum(used, "blocks"), "block")}`,
    holes.length > 0 && `${size(sum(holes, "bytes"))} free in ${countOf(holes.length, "hole")}`,
    largest_free !== null && `largest free block ${size(largest_free)}`,
  ]
    .filter(Boolean)
    .join(" · ");
}

/**
 * One entry for each colour, the owners first.
 * @param {RegionCanvas} canvas
 * @param {Split} split
 */
function mapLegend(canvas, split) {
  /** @type {Map<string, {span: Span, bytes: number}>} */
  const groups = new Map();
  for (const span of canvas.spans) {
    const colour = spanColour(span, split);
    groups.set(colour, { span, bytes: (groups.get(colour)?.bytes ?? 0) + span.bytes });
  }
  const rank = (/** @type {string} */ colour) =>
    +!colour.startsWith("owner") + +(colour in stateNames);
  const sorted = [...groups].sort((a, b) => rank(a[0]) - rank(b[0]) || b[1].bytes - a[1].bytes);
  const entries = sorted.map(([colour, { span, bytes }]) => {
    const owner = span[split];
    const name = span.state === "used" ? `other or unknown ${split}s` : stateNames[span.state];
    const label =
      rank(colour) === 0 && owner !== null ? ownerLabel(split, owner) : { name, place: "" };
    const single = () => {
      const wasPressed = entry.getAttribute("aria-pressed") === "true";
      for (const other of entries)
        other.setAttribute("aria-pressed", `${other === entry && !wasPressed}`);
      canvas.colourBy(split, wasPressed ? null : colour);
    };
    const amount = el("span", "amount", size(bytes));
    const entry = button(
      { "aria-pressed": "false" },
      single,
      swatch(colour),
      labelElement(label),
      amount,
    );
    return entry;
  });
  return entries;
}

/**
 * What no span covers.
 * @param {Region} region
 * @param {Span[]} spans
 */
function overheadEntry(region, spans) {
  const bytes = spans.reduce((rest, span) => rest - span.bytes, region.bytes);
  const label = labelElement({ name: "headers and overhead", place: "" });
  return bytes > 0 && el("div", "", swatch("overhead"), label, el("span", "amount", size(bytes)));
}

/** @param {Region} region */
function regionPanel(region) {
  const canvas = new RegionCanvas(region);
  const { element, spans } = canvas;
  const legend = el("div", "legend");
  alignLegend(legend, size(Math.max(...report.regions.items.map(({ bytes }) => bytes))));
  const chosen = el("div", { class: "chosen", "aria-live": "polite" });
  let chosenIndex = -1;
  const choose = (/** @type {number} */ index) => {
    chosenIndex = index;
    const span = spans[index];
    const stack = report.sites[span?.site ?? -1]?.stack;
    canvas.outline(span);
    fill(
      chosen,
      span && el("div", "", ...describeSpan(region, span)),
      stack && stack.items.length > 0 && stackElement({ label: "allocated", stack }),
    );
  };
  const move = (/** @type {number} */ index) => choose(clamp(index, 0, spans.length - 1));
  onKeys(element, {
    ArrowLeft: () => move(chosenIndex - 1),
    ArrowRight: () => move(chosenIndex + 1),
    ArrowUp: () => move(canvas.indexBelow(chosenIndex, -1)),
    ArrowDown: () => move(canvas.indexBelow(chosenIndex, 1)),
    Home: () => move(0),
    End: () => move(Infinity),
    Escape: () => choose(-1),
  });
  element.addEventListener("click", (event) => choose(canvas.indexUnder(event)));
  element.addEventListener("pointermove", (event) => {
    const span = spans[canvas.indexUnder(event)];
    canvas.outline(span ?? spans[chosenIndex]);
    if (span) showTooltip(event, ...describeSpan(region, span));
    else hideTooltip();
  });
  element.addEventListener("pointerleave", () => {
    canvas.outline(spans[chosenIndex]);
    hideTooltip();
  });
  const title = el("h3", "", region.name, " ", el("span", "note", region.occasion));
  const bar = el("div", "bar", title, el("p", "note", regionFigures(region, spans)));
  return {
    spans,
    element: el("div", "panel region", bar, element, legend, chosen),
    colourBy(/** @type {Split} */ split) {
      canvas.colourBy(split, null);
      fill(legend, ...mapLegend(canvas, split), overheadEntry(region, spans));
    },
  };
}

function heapTable() {
  /** @type {Table<Heap>} */
  const table = new Table(report.heaps.items, "heap", [
    { title: "Memory", key: (heap) => heap.name, cell: (heap) => heap.name },
    sizeColumn("Free", "In the device's last summary", (heap) => heap.free),
    sizeColumn("Largest block", "The largest free block", (heap) => heap.largest_free),
    sizeColumn("Least free", "The least that was ever free", (heap) => heap.least_free),
  ]);
  return el("div", "", table.element, omission(report.heaps.omitted, "heap"));
}

export function mapView() {
  const heaps = report.heaps.items.length > 0 && heapTable();
  if (report.regions.items.length === 0)
    return heaps ? view("Memory map", [], heaps, missing("map")) : "map";

  const panels = report.regions.items.map(regionPanel);
  const spans = panels.flatMap((panel) => panel.spans);
  const knows = (/** @type {Split} */ split) => spans.some((span) => span[split] !== null);
  const lack = el("div");
  const colourBy = (/** @type {Split} */ split) => {
    for (const panel of panels) panel.colourBy(split);
    fill(lack, !knows(split) && missing(split === "site" ? "owners" : "tasks"));
  };
  const first = knows("task") && !knows("site") ? "task" : "site";
  colourBy(first);
  /** @type {[string, Split][]} */
  const splits = [
    ["By site", "site"],
    ["By task", "task"],
  ];
  return view(
    "Memory map",
    [choice("Colour", splits, first, colourBy)],
    oneHeapNote(),
    ...panels.map((panel) => panel.element),
    omission(report.regions.omitted, "region"),
    lack,
    report.origin === "run" &&
      spans.some(({ state }) => state === "quarantined") &&
      el(
        "p",
        "note",
        ...prose(
          "This is heapvet's own heap, which holds freed blocks back. `--chip NAME` shows a chip's.",
        ),
      ),
    report.regions.items.some((region) => region.largest_free === null) && missing("holes"),
    heaps,
  );
}
