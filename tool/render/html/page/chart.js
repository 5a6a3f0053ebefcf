// Stacked areas over time, with marks, a cursor and zoom.

/** @import Plot from "uplot" */
/** @import { Timeline } from "./data.js" */

import { el, hideTooltip, keepDrawn, onKeys, sentence, showTooltip } from "./dom.js";
import { clamp, number, timeUnit } from "./format.js";
import { drawMarks } from "./marks.js";
import { themeValue } from "./theme.js";

/** @typedef {{colour: string, bytes: number[]}} Layer */
/** @typedef {[from: number, to: number]} Range */

const axisTitles = { seconds: "", "heap-events": "heap events", "log-lines": "line of the log" };
const roundSteps = Array.from({ length: 28 }, (_, power) => 10 ** (power - 9)).flatMap((step) =>
  [1, 2, 5].map((factor) => Number((factor * step).toPrecision(1))),
);

export class Chart {
  /** @type {Plot | undefined} */
  #plot;
  /** @type {Layer[]} */
  #layers = [];
  #timeline;
  #onChange;
  #unit;
  /** @type {Range} */
  #whole;
  /** The first and the last sample of each. @type {[number, number][]} */
  #boots;
  /** @type {Range} */
  range;
  /** The sample that the cursor is on, or -1 if there is none near it. @type {number | null} */
  cursor = null;
  element = el("div", {
    class: "chart",
    tabindex: "0",
    role: "application",
    "aria-label": "Heap use over time. Arrows move the cursor, + and - zoom, 0 shows all.",
  });

  /**
   * @param {Timeline} timeline
   * @param {() => void} onChange Called when the cursor or the range has moved.
   */
  constructor(timeline, onChange) {
    this.#timeline = timeline;
    this.#onChange = onChange;
    const { moments, marks, axis, breaks } = timeline;
    this.#boots = [0, ...breaks].map((first, boot) => [
      first,
      (breaks[boot] ?? moments.length) - 1,
    ]);
    const ends = [moments[0] ?? 0, moments.at(-1) ?? 0, ...marks.items.map((mark) => mark.moment)];
    const [from, to] = [Math.min(...ends), Math.max(...ends)];
    this.range = this.#whole = [from, to > from ? to : from + 1];
    this.#unit = axis === "seconds" ? timeUnit(to) : /** @type {const} */ ([1, ""]);
    keepDrawn(this.element, () => this.#draw());
    onKeys(this.element, {
      ArrowLeft: () => this.#step(-1),
      ArrowRight: () => this.#step(1),
      PageUp: () => this.#step(-20),
      PageDown: () => this.#step(20),
      Home: () => this.#step(-Infinity),
      End: () => this.#step(Infinity),
      "+": () => this.zoomBy(0.5),
      "=": () => this.zoomBy(0.5),
      "-": () => this.zoomBy(2),
      0: () => this.zoomBy(Infinity),
      Escape: () => this.zoomBy(Infinity),
    });
  }

  get isZoomed() {
    return this.range[0] > this.#whole[0] || this.range[1] < this.#whole[1];
  }

  /** @param {Layer[]} layers From the bottom up. */
  show(layers) {
    this.#layers = layers;
    if (this.#plot) this.#draw();
  }

  /**
   * A moment, with as many digits as the zoom calls for.
   * @param {number} moment
   */
  describe(moment) {
    const { axis } = this.#timeline;
    const noun = { seconds: "", "heap-events": "event ", "log-lines": "line " }[axis];
    return noun + this.#tickText(moment);
  }

  /** @param {number} moment */
  #tickText(moment) {
    const { axis } = this.#timeline;
    if (axis !== "seconds") return axis === "log-lines" ? moment.toFixed(0) : number(moment);
    const [unit, name] = this.#unit;
    const digits = clamp(2 - Math.floor(Math.log10((this.range[1] - this.range[0]) / unit)), 0, 9);
    return `${Number((moment / unit).toFixed(digits))} ${name}`;
  }

  /** @param {number} factor Of the range's length; the cursor is kept in view. */
  zoomBy(factor) {
    const [from, to] = this.range;
    const cursor = this.cursor ?? -1;
    this.#zoomAround(this.#timeline.moments[cursor] ?? (from + to) / 2, (to - from) * factor);
    if (cursor >= 0) this.#placeCursor(cursor);
  }

  /**
   * @param {number} middle
   * @param {number} wanted
   */
  #zoomAround(middle, wanted) {
    const [first, last] = this.#whole;
    const shortest = this.#timeline.axis === "seconds" ? last / 1e6 : 2;
    const length = Math.max(wanted, shortest);
    const from = clamp(middle - length / 2, first, last - length);
    this.range = length < last - first ? [from, from + length] : this.#whole;
    this.#plot?.setScale("x", { min: this.range[0], max: this.range[1] });
    this.#onChange();
  }

  /** @param {number} samples */
  #step(samples) {
    const { moments } = this.#timeline;
    const [from, to] = this.range;
    const isOnSample = this.cursor !== null && this.cursor >= 0;
    const start = isOnSample
      ? Number(this.cursor)
      : moments.findIndex((moment) => moment >= from) - 1;
    const cursor = clamp(start + samples, 0, moments.length - 1);
    const moment = moments[cursor] ?? from;
    if (moment < from || moment > to) this.#zoomAround(moment, to - from);
    this.#placeCursor(cursor);
  }

  /** @param {number} cursor */
  #placeCursor(cursor) {
    const moment = this.#timeline.moments[cursor] ?? 0;
    // uPlot applies a new scale in a microtask.
    queueMicrotask(() => {
      this.#plot?.setCursor({ left: this.#plot.valToPos(moment, "x"), top: 0 }, false);
      this.cursor = cursor;
      this.#onChange();
    });
  }

  #draw() {
    const { moments } = this.#timeline;
    let tops = moments.map(() => 0);
    const isAlone = this.#layers.length === 1;
    const stacked = this.#layers.map(({ colour, bytes }) => {
      tops = tops.map((top, index) => top + (bytes[index] ?? 0));
      const solid = themeValue(colour);
      return { colour: solid, fill: isAlone ? `${solid}30` : solid, tops };
    });
    // Each area reaches down to zero, so the lower ones are painted over the higher.
    stacked.reverse();
    // A boot's only sample is a column, which needs no dot.
    const dotted = this.#boots.flatMap(([first, last], boot) =>
      first < last ? Array.from({ length: last - first + 1 }, (_, at) => first + boot + at) : [],
    );
    const series = stacked.map(({ colour, fill }) => ({
      stroke: colour,
      width: isAlone ? 1.5 : 1,
      fill,
      points: {
        space: 28,
        size: 6,
        filter: (
          /** @type {Plot} */ _plot,
          /** @type {number} */ _series,
          /** @type {boolean} */ hasRoom,
        ) => (hasRoom ? dotted : null),
        stroke: themeValue("panel"),
        fill: colour,
      },
    }));
    this.#plot?.destroy();
    // A null between two boots breaks the area.
    const breaks = new Set(this.#timeline.breaks);
    const xs = moments.flatMap((moment, index) => (breaks.has(index) ? [moment, moment] : moment));
    const ys = stacked.map((layer) =>
      layer.tops.flatMap((top, index) => (breaks.has(index) ? [null, top] : top)),
    );
    /** @type {Plot.Hooks.Arrays} */
    const hooks = {
      draw: [
        (plot) => this.#drawShortBoots(plot, stacked),
        (plot) => drawMarks(plot, this.visibleMarks),
      ],
      setCursor: [
        (plot) => {
          const { left = -1 } = plot.cursor;
          this.cursor = left < 0 ? null : this.#sampleAt(plot, left);
          this.#onChange();
        },
      ],
    };
    this.#plot = new uPlot(
      { ...this.#options(), hooks, series: [{}, ...series] },
      [xs, ...ys],
      this.element,
    );
    this.#followPointer(this.#plot);
  }

  /** @returns {Omit<Plot.Options, "series">} */
  #options() {
    const [unit, unitName] = this.#unit;
    const line = { stroke: themeValue("line"), width: 1 };
    const font = `12px ${themeValue("sans")}`;
    const axis = { stroke: themeValue("muted"), font, labelFont: font, labelSize: 18 };
    const title = axisTitles[this.#timeline.axis];
    const most = this.#timeline.bytes.reduce((one, other) => Math.max(one, other), 0);
    const width = this.element.clientWidth;
    const [leftMargin, rightMargin] = [8 * number(most * 1.05).length + 12, 20];
    /** @param {number} moment */
    const labelWidth = (moment) => 7 * this.#tickText(moment).length;
    /** @param {number} tick */
    const fits = (tick) => {
      const [from, to] = this.range;
      const toEnd =
        ((to - tick) / (to - from)) * (width - axis.labelSize - leftMargin - rightMargin);
      return labelWidth(tick) / 2 <= toEnd + rightMargin;
    };
    return {
      width,
      height: width < 500 ? 220 : 300,
      padding: [22, rightMargin, 0, 0],
      legend: { show: false },
      cursor: { y: false, points: { show: false }, drag: { x: false, y: false } },
      scales: {
        x: { time: false, range: () => this.range },
        y: { range: (_plot, _least, top) => [0, Math.max((top ?? 0) * 1.05, 4)] },
      },
      axes: [
        {
          ...axis,
          ...(title && { label: title }),
          size: 26,
          space: () => Math.max(width < 500 ? 48 : 80, labelWidth(this.range[1]) + 16),
          grid: { show: false },
          ticks: { ...line, size: 5 },
          incrs: roundSteps.filter((step) => unitName || step >= 1).map((step) => step * unit),
          values: (_plot, ticks) => ticks.map((tick) => (fits(tick) ? this.#tickText(tick) : "")),
        },
        {
          ...axis,
          label: "bytes",
          size: leftMargin,
          space: 40,
          grid: line,
          ticks: { show: false },
          incrs: roundSteps.filter((step) => step >= 1),
          values: (_plot, ticks) => ticks.map(number),
        },
      ],
    };
  }

  get visibleMarks() {
    const [from, to] = this.range;
    return this.#timeline.marks.items.filter(({ moment }) => moment >= from && moment <= to);
  }

  /**
   * A boot that is too short to have an area is a column, as high as its highest sample.
   * @param {Plot} plot
   * @param {{colour: string, fill: string, tops: number[]}[]} stacked The highest first.
   */
  #drawShortBoots(plot, stacked) {
    const { ctx, bbox } = plot;
    const { moments, bytes } = this.#timeline;
    const xs = moments.map((moment) => plot.valToPos(moment, "x", true));
    const [right, floor, pixel] = [
      bbox.left + bbox.width,
      bbox.top + bbox.height,
      devicePixelRatio,
    ];
    ctx.save();
    for (const [first, last] of this.#boots) {
      const [from, to] = [xs[first] ?? 0, xs[last] ?? 0];
      if (to - from >= 2 * pixel || to < bbox.left - 1 || from > right + 1) continue;
      const room = Math.min(from - (xs[first - 1] ?? -Infinity), (xs[last + 1] ?? Infinity) - to);
      const width = clamp(0.7 * room, pixel, 12 * pixel);
      const left = clamp((from + to - width) / 2, bbox.left, right - width);
      const highest = bytes.indexOf(Math.max(...bytes.slice(first, last + 1)), first);
      for (const { colour, fill, tops } of stacked) {
        const top = plot.valToPos(tops[highest] ?? 0, "y", true);
        ctx.fillStyle = fill;
        ctx.fillRect(left, top, width, floor - top);
        ctx.fillStyle = colour;
        ctx.fillRect(left, top - pixel, width, 2 * pixel);
      }
    }
    ctx.restore();
  }

  /**
   * The sample that stands for a place in the plot, or -1 where no boot has one.
   * @param {Plot} plot
   * @param {number} x
   */
  #sampleAt(plot, x) {
    const reachPixels = 16;
    const { moments } = this.#timeline;
    const offsets = moments.map((moment) => plot.valToPos(moment, "x") - x);
    const isInBoot = this.#boots.some(
      ([first, last]) => (offsets[first] ?? 0) <= 0 && (offsets[last] ?? 0) >= 0,
    );
    const distances = offsets.map(Math.abs);
    const least = distances.reduce((one, other) => Math.min(one, other));
    return isInBoot || least <= reachPixels ? distances.indexOf(least) : -1;
  }

  /**
   * uPlot's own dragging knows only the mouse; pointer events cover fingers too.
   * @param {Plot} plot
   */
  #followPointer(plot) {
    const { over } = plot;
    const nearPixels = 6;
    /** @type {number | null} */
    let start = null;
    const xOf = (/** @type {PointerEvent} */ event) =>
      clamp(event.clientX - over.getBoundingClientRect().left, 0, over.clientWidth);
    const select = (/** @type {number} */ left, /** @type {number} */ width) =>
      plot.setSelect({ left, width, top: 0, height: over.clientHeight }, false);
    over.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      start = xOf(event);
      over.setPointerCapture(event.pointerId);
    });
    over.addEventListener("pointermove", (event) => {
      const x = xOf(event);
      if (start !== null) select(Math.min(start, x), Math.abs(x - start));
      const near = this.visibleMarks.filter(
        ({ moment }) => Math.abs(plot.valToPos(moment, "x") - x) < nearPixels,
      );
      if (near.length === 0) hideTooltip();
      else
        showTooltip(event, ...near.slice(0, 4).map(({ text }) => el("div", "", ...sentence(text))));
    });
    over.addEventListener("pointerup", (event) => {
      if (start === null || Math.abs(xOf(event) - start) < nearPixels) return;
      const [one, other] = [plot.posToVal(start, "x"), plot.posToVal(xOf(event), "x")];
      this.#zoomAround((one + other) / 2, Math.abs(other - one));
    });
    over.addEventListener("lostpointercapture", () => {
      start = null;
      select(0, 0);
    });
    over.addEventListener("pointerleave", hideTooltip);
    over.addEventListener("dblclick", () => this.zoomBy(Infinity));
  }
}
