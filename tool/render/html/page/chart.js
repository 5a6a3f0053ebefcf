// Stacked areas over time, with marks, a cursor and zoom.

/** @import Plot from "uplot" */
/** @import { Mark, Timeline } from "./data.js" */

import { el, hideTooltip, keepDrawn, onKeys, showTooltip } from "./dom.js";
import { clamp, number, size, timeUnit } from "./format.js";
import { themeValue } from "./theme.js";

/** @typedef {{colour: string, bytes: number[]}} Layer */
/** @typedef {[from: number, to: number]} Range */

/** @type {Record<Mark["kind"], {glyph: string, colour: string}>} */
export const markLooks = {
  failure: { glyph: "▼", colour: "warning" },
  fault: { glyph: "◆", colour: "bad" },
  crash: { glyph: "✕", colour: "bad" },
  reboot: { glyph: "↻", colour: "muted" },
};

const byteSteps = Array.from({ length: 54 }, (_, power) => 2 ** power);
const roundSteps = Array.from({ length: 24 }, (_, power) => 10 ** (power - 9)).flatMap((step) =>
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
  /** @type {Range} */
  range;
  /** The sample that the cursor is on. @type {number | null} */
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
    const { moments, marks, axis } = timeline;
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
    if (axis !== "seconds") {
      return `${axis === "log-lines" ? "line" : "event"} ${number(Math.round(moment))}`;
    }
    const [unit, name] = this.#unit;
    const digits = clamp(2 - Math.floor(Math.log10((this.range[1] - this.range[0]) / unit)), 0, 9);
    return `${Number((moment / unit).toFixed(digits))} ${name}`;
  }

  /** @param {number} factor Of the range's length; the cursor is kept in view. */
  zoomBy(factor) {
    const [from, to] = this.range;
    const middle = this.#timeline.moments[this.cursor ?? -1] ?? (from + to) / 2;
    this.#zoomAround(middle, (to - from) * factor);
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
    const start = this.cursor ?? moments.findIndex((moment) => moment >= from) - 1;
    const cursor = clamp(start + samples, 0, moments.length - 1);
    const moment = moments[cursor] ?? from;
    if (moment < from || moment > to) this.#zoomAround(moment, to - from);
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
    const stacked = this.#layers.map(({ colour, bytes }) => {
      tops = tops.map((top, index) => top + (bytes[index] ?? 0));
      return { colour: themeValue(colour), tops };
    });
    // Each area reaches down to zero, so the lower ones are painted over the higher.
    stacked.reverse();
    const isAlone = stacked.length === 1;
    const series = stacked.map(({ colour }) => ({
      stroke: colour,
      width: isAlone ? 1.5 : 1,
      fill: isAlone ? `${colour}30` : colour,
      points: { space: 28, size: 6, stroke: themeValue("panel"), fill: colour },
    }));
    this.#plot?.destroy();
    this.#plot = new uPlot(
      { ...this.#options(), series: [{}, ...series] },
      [moments, ...stacked.map((layer) => layer.tops)],
      this.element,
    );
    this.#followPointer(this.#plot);
  }

  /** @returns {Omit<Plot.Options, "series">} */
  #options() {
    const [unit, unitName] = this.#unit;
    const line = { stroke: themeValue("line"), width: 1 };
    const axis = { stroke: themeValue("muted"), font: `12px ${themeValue("sans")}` };
    const width = this.element.clientWidth;
    const [leftMargin, rightMargin] = [68, 20];
    /** @param {number} moment */
    const labelWidth = (moment) => 7 * this.describe(moment).length;
    /** @param {number} tick */
    const fits = (tick) => {
      const [from, to] = this.range;
      const toEnd = ((to - tick) / (to - from)) * (width - leftMargin - rightMargin);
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
        y: { range: (_plot, _least, most) => [0, Math.max((most ?? 0) * 1.05, 4)] },
      },
      axes: [
        {
          ...axis,
          size: 32,
          space: () => Math.max(80, labelWidth(this.range[1]) + 16),
          grid: { show: false },
          ticks: { ...line, size: 5 },
          incrs: roundSteps.filter((step) => unitName || step >= 1).map((step) => step * unit),
          values: (_plot, ticks) => ticks.map((tick) => (fits(tick) ? this.describe(tick) : "")),
        },
        {
          ...axis,
          size: leftMargin,
          space: 40,
          grid: line,
          ticks: { show: false },
          incrs: byteSteps,
          values: (_plot, ticks) => ticks.map((tick) => size(tick, 1023).replace(".0", "")),
        },
      ],
      hooks: {
        draw: [(plot) => this.#drawMarks(plot)],
        setCursor: [
          (plot) => {
            this.cursor = plot.cursor.idx ?? null;
            this.#onChange();
          },
        ],
      },
    };
  }

  get visibleMarks() {
    const [from, to] = this.range;
    return this.#timeline.marks.items.filter(({ moment }) => moment >= from && moment <= to);
  }

  /** @param {Plot} plot */
  #drawMarks(plot) {
    const { ctx, bbox } = plot;
    ctx.save();
    ctx.font = `${12 * devicePixelRatio}px ${themeValue("sans")}`;
    ctx.textAlign = "center";
    ctx.textBaseline = "bottom";
    ctx.lineWidth = devicePixelRatio;
    ctx.setLineDash([4 * devicePixelRatio, 3 * devicePixelRatio]);
    for (const { kind, moment } of this.visibleMarks) {
      const x = plot.valToPos(moment, "x", true);
      ctx.strokeStyle = ctx.fillStyle = themeValue(markLooks[kind].colour);
      ctx.beginPath();
      ctx.moveTo(x, bbox.top);
      ctx.lineTo(x, bbox.top + bbox.height);
      ctx.stroke();
      ctx.fillText(markLooks[kind].glyph, x, bbox.top - 2);
    }
    ctx.restore();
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
      else showTooltip(event, ...near.slice(0, 4).map(({ text }) => el("div", "", text)));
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
