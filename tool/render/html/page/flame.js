// The flame graph: sites merged by the functions on their stacks.

/** @import { Frame, Site } from "./data.js" */

import {
  button,
  choice,
  el,
  fill,
  hideTooltip,
  keepDrawn,
  onKeys,
  searchBox,
  showTooltip,
  styled,
  view,
} from "./dom.js";
import { countOf, share, size } from "./format.js";
import { missing } from "./missing.js";
import { frameAt, frameName, leakedTitle, ownerColour, report, siteLabel } from "./report.js";
import { allHeapsNote, oneHeapNote } from "./scope.js";

/** @typedef {{colour: string, value: number}} Stripe */

/**
 * @typedef {object} Call
 * @property {Frame} frame
 * @property {number} value
 * @property {Stripe[]} own The sites whose stacks end in it.
 * @property {Stripe[]} [stripes] All its sites, from left to right.
 * @property {Call | null} parent
 * @property {Map<string, Call>} children
 */

/**
 * @typedef {object} Measure
 * @property {string} title
 * @property {(Stripe & {site?: Site})[]} parts
 * @property {() => HTMLElement | false} scope
 * @property {(value: number) => string} text
 * @property {() => HTMLElement} ifEmpty
 */

/** @param {(site: Site) => number | null} valueOf */
function partsBy(valueOf) {
  return report.sites
    .map((site, index) => ({ site, value: valueOf(site) ?? 0, colour: ownerColour("site", index) }))
    .filter(({ value }) => value > 0);
}

function partsAtPeak() {
  const { peak, peak_sites, sites } = report;
  if (!peak_sites || !peak) return partsBy((site) => site.at_peak);
  /** Null for a stack that several sites have. @type {Map<string, number | null>} */
  const owners = new Map();
  for (const [index, { stack }] of sites.entries()) {
    owners.set(stack.items.join(), owners.has(stack.items.join()) ? null : index);
  }
  const parts = peak_sites.items.map((site) => ({
    site,
    value: site.at_peak ?? 0,
    colour: ownerColour("site", owners.get(site.stack.items.join()) ?? null),
  }));
  const value = parts.reduce((rest, part) => rest - part.value, peak);
  return value > 0 ? [...parts, { value, colour: "rest" }] : parts;
}

/** @type {[Measure, ...Measure[]]} */
const measures = [
  {
    title: leakedTitle,
    parts: partsBy((site) => site.leaked),
    scope: allHeapsNote,
    text: size,
    ifEmpty: () => (report.leaked ? el("p", "missing", "No leak was found.") : missing("leaked")),
  },
  {
    title: "At the peak",
    parts: partsAtPeak(),
    scope: oneHeapNote,
    text: size,
    ifEmpty: () =>
      report.peak === 0 ? el("p", "missing", "No memory was seen in use.") : missing("history"),
  },
  {
    title: "Calls",
    parts: partsBy((site) => site.calls),
    scope: oneHeapNote,
    text: (calls) => countOf(calls, "call"),
    ifEmpty: () => missing("history"),
  },
];

const flameRowHeight = 22;
const narrowestPixels = 3;

/**
 * @param {Measure} measure
 * @param {boolean} isInverted Allocating functions first, and their callers below them.
 */
function callTree(measure, isInverted) {
  const root = newCall({ name: "all", place: "" }, null);
  for (const { site, value, colour } of measure.parts) {
    const frames = site?.stack.items.flatMap((id) => frameAt(id) ?? []) ?? [];
    if (frames.length === 0) frames.push(siteLabel(site));
    if (site?.stack.omitted) frames.push({ name: "frames left out", place: "" });
    let call = root;
    root.value += value;
    for (const frame of isInverted ? frames : frames.reverse()) {
      const key = `${frameName(frame)}\n${frame.name && fileOf(frame)}`;
      const child = call.children.get(key) ?? newCall(frame, call);
      call.children.set(key, child);
      child.value += value;
      call = child;
    }
    call.own.push({ colour, value });
  }
  return root;
}

/**
 * The source file, or else the module.
 * @param {Frame} frame
 */
function fileOf(frame) {
  return frame.place.replace(/(:\d+|\+?0x[0-9a-f]+)$/, "");
}

/**
 * @template {{value: number}} Item
 * @param {Iterable<Item>} items
 */
function widestFirst(items) {
  return [...items].sort((a, b) => b.value - a.value);
}

/**
 * In the order of the boxes below it, so that a site is one column of its colour.
 * @param {Call} call
 * @returns {Stripe[]}
 */
function stripesOf(call) {
  if (call.stripes) return call.stripes;
  const below = widestFirst(call.children.values()).flatMap(stripesOf);
  call.stripes = [];
  for (const { colour, value } of [...below, ...widestFirst(call.own)]) {
    const last = call.stripes.at(-1);
    if (last?.colour === colour) last.value += value;
    else call.stripes.push({ colour, value });
  }
  return call.stripes;
}

/** @param {Call} call */
function flameGradient(call) {
  const stripes = call.parent ? stripesOf(call) : [{ colour: "rest", value: call.value }];
  let passed = 0;
  const stops = stripes.map(({ colour, value }) => {
    passed += value;
    return `var(--${colour}) 0 ${(100 * passed) / call.value}%`;
  });
  return `linear-gradient(90deg, ${stops.join(", ")})`;
}

/**
 * @param {Frame} frame
 * @param {Call | null} parent
 * @returns {Call}
 */
function newCall(frame, parent) {
  return { frame, value: 0, own: [], parent, children: new Map() };
}

class FlameGraph {
  /** @type {Map<Call, HTMLElement>} */
  #boxes = new Map();
  #measure = measures[0];
  #root = callTree(this.#measure, false);
  #top = this.#root;
  #focused = this.#root;
  #sought = "";
  reading = el("p", { class: "reading", "aria-live": "polite" });
  element = el("div", {
    class: "flame",
    role: "group",
    "aria-label": "Flame graph. Arrows move, Enter zooms in, Escape shows all.",
  });

  constructor() {
    keepDrawn(this.element, () => this.#draw());
    const beside = (/** @type {number} */ step) => {
      const { top } = this.#boxes.get(this.#focused)?.style ?? {};
      const row = [...this.#boxes].filter(([, box]) => box.style.top === top).map(([call]) => call);
      return row[row.indexOf(this.#focused) + step];
    };
    onKeys(this.element, {
      ArrowUp: () => this.#focus(this.#focused.parent),
      ArrowDown: () =>
        this.#focus([...this.#boxes.keys()].find((call) => call.parent === this.#focused)),
      ArrowLeft: () => this.#focus(beside(-1)),
      ArrowRight: () => this.#focus(beside(1)),
      Escape: () => this.#zoom(this.#root),
    });
    this.element.addEventListener("pointerleave", hideTooltip);
  }

  /**
   * False if there is nothing to show.
   * @param {Measure} measure
   * @param {boolean} isInverted
   */
  show(measure, isInverted) {
    this.#measure = measure;
    this.#root = this.#top = this.#focused = callTree(measure, isInverted);
    this.#draw();
    return this.#root.value > 0;
  }

  /** @param {string} text */
  seek(text) {
    this.#sought = text;
    this.#draw();
  }

  /** @param {Call} call */
  #matches({ frame }) {
    return `${frameName(frame)} ${fileOf(frame)}`.toLowerCase().includes(this.#sought);
  }

  /**
   * What passes through a matching function, counted once.
   * @param {Call} call
   * @returns {number}
   */
  #matched(call) {
    if (call.parent && this.#matches(call)) return call.value;
    return [...call.children.values()].reduce((sum, child) => sum + this.#matched(child), 0);
  }

  /** @param {number} value */
  #amount(value) {
    return `${this.#measure.text(value)}, ${share(value, this.#root.value)}`;
  }

  /** @param {Call | null | undefined} call */
  #focus(call) {
    const box = call && this.#boxes.get(call);
    if (!box) return;
    this.#boxes.get(this.#focused)?.setAttribute("tabindex", "-1");
    this.#focused = call;
    box.tabIndex = 0;
    box.focus();
    this.#read(call);
  }

  /** @param {Call} call */
  #read(call) {
    const found = this.#sought && ` · matches: ${this.#amount(this.#matched(this.#root))}`;
    const amount = el("strong", "", this.#measure.text(call.value));
    const part = `, ${share(call.value, this.#root.value)}, in ${frameName(call.frame)}`;
    fill(this.reading, amount, call.parent ? part : " in all", found);
  }

  /** @param {Call} call */
  #zoom(call) {
    this.#top = call;
    this.#draw();
    this.#focus(call);
  }

  #draw() {
    hideTooltip();
    this.#boxes.clear();
    const above = [];
    for (let call = this.#top.parent; call; call = call.parent) above.unshift(call);
    above.forEach((call, depth) => this.#addBox(call, depth, 0, 1).classList.add("above"));
    const rows = this.#addCall(this.#top, above.length, 0, this.element.clientWidth);
    if (!this.#boxes.has(this.#focused)) this.#focused = this.#top;
    this.#boxes.get(this.#focused)?.setAttribute("tabindex", "0");
    fill(this.element, ...this.#boxes.values()).style.height = `${rows * flameRowHeight}px`;
    this.#read(this.#top);
  }

  /**
   * Returns how many rows the graph needs for it.
   * @param {Call} call
   * @param {number} depth
   * @param {number} left
   * @param {number} pixels The graph's width.
   * @returns {number}
   */
  #addCall(call, depth, left, pixels) {
    this.#addBox(call, depth, left, call.value / this.#top.value);
    let rows = depth + 1;
    for (const child of widestFirst(call.children.values())) {
      const width = child.value / this.#top.value;
      if (width * pixels < narrowestPixels) break;
      rows = Math.max(rows, this.#addCall(child, depth + 1, left, pixels));
      left += width;
    }
    return rows;
  }

  /**
   * @param {Call} call
   * @param {number} depth
   * @param {number} left
   * @param {number} width
   */
  #addBox(call, depth, left, width) {
    const name = frameName(call.frame);
    const amount = this.#amount(call.value);
    const attributes = {
      class: this.#sought && (this.#matches(call) ? "match" : "faded"),
      tabindex: "-1",
      "aria-label": `${name}: ${amount}`,
    };
    const box = button(attributes, () => this.#zoom(call), width > 0.025 && name);
    box.addEventListener("pointermove", (event) => {
      const file = el("div", "place", fileOf(call.frame));
      showTooltip(event, el("strong", "", name), file, el("div", "", amount));
    });
    this.#boxes.set(call, box);
    return styled(box, {
      left: `${100 * left}%`,
      width: `${100 * width}%`,
      top: `${depth * flameRowHeight}px`,
      "--stripes": flameGradient(call),
    });
  }
}

export function flameView() {
  const first = measures.find(({ parts }) => parts.length > 0);
  if (!first && report.sites.length === 0) return "sites";

  const graph = new FlameGraph();
  const hint = el("p", "note", "Click a function to zoom in, and the top row to zoom out");
  const panel = el("div", "panel", el("div", "bar", graph.reading, hint), graph.element);
  const scope = el("div");
  const lack = el("div");
  let measure = first ?? measures[0];
  let isInverted = false;
  const show = () => {
    panel.hidden = false;
    panel.hidden = !graph.show(measure, isInverted);
    fill(scope, !panel.hidden && measure.scope());
    fill(lack, panel.hidden && measure.ifEmpty());
  };
  show();
  const byMeasure = choice(
    "Measure",
    measures.map((option) => [option.title, option]),
    measure,
    (chosen) => {
      measure = chosen;
      show();
    },
  );
  /** @type {[string, boolean][]} */
  const orders = [
    ["Top down", false],
    ["Bottom up", true],
  ];
  const byOrder = choice("Order", orders, isInverted, (chosen) => {
    isInverted = chosen;
    show();
  });
  const search = searchBox("Find a function", (text) => graph.seek(text));
  return view("Flame graph", [search, byMeasure, byOrder], scope, panel, lack);
}
