// One region as rows of memory, in address order like lines of text.

/** @import { Region, SpanState, Split } from "./data.js" */

import { el, keepDrawn } from "./dom.js";
import { addressAt, clamp, size } from "./format.js";
import { ownerColour, spanStates } from "./report.js";
import { themeValue } from "./theme.js";

/**
 * @typedef {object} Span
 * @property {number} offset
 * @property {number} bytes
 * @property {SpanState} state
 * @property {number} blocks
 * @property {number | null} site
 * @property {number | null} task
 */

const rowGap = 3;

/**
 * @param {Span} span
 * @param {Split} split
 */
export function spanColour(span, split) {
  return span.state === "used" ? ownerColour(split, span[split]) : span.state;
}

export class RegionCanvas {
  #region;
  #rows;
  #rowBytes;
  #rowHeight;
  #gutter = 0;
  #width = 0;
  #canvas = el("canvas");
  #outline = el("canvas", "outline");
  /** @type {Split} */
  #split = "site";
  /** @type {string | null} */
  #onlyColour = null;
  /** @type {Span[]} */
  spans;
  /** @type {Span | undefined} */
  largestHole;
  element;

  /** @param {Region} region */
  constructor(region) {
    this.#region = region;
    this.spans = region.spans.map(([offset, bytes, state, blocks, site, task]) => {
      return { offset, bytes, state: spanStates[state] ?? "unlisted", blocks, site, task };
    });
    for (const span of this.spans) {
      if (span.state === "free" && span.bytes > (this.largestHole?.bytes ?? 0)) {
        this.largestHole = span;
      }
    }
    // Enough rows for the usual block to be a few pixels wide.
    const sizes = this.spans.map(({ bytes }) => bytes).sort((a, b) => a - b);
    const usualBytes = Math.max(sizes[sizes.length >> 1] ?? region.bytes, 1);
    const wanted = clamp(region.bytes / usualBytes / 100, 1, 4 + this.spans.length / 25);
    this.#rows = Math.min(Math.ceil(wanted), 20);
    this.#rowBytes = Math.max(Math.ceil(region.bytes / this.#rows / 4) * 4, 4);
    this.#rowHeight = this.#rows > 8 ? 17 : this.#rows > 1 ? 24 : 36;
    const label = `Map of ${region.name}. Arrows move from block to block.`;
    const attributes = { class: "memory", tabindex: "0", role: "application", "aria-label": label };
    this.element = el("div", attributes, this.#canvas, this.#outline);
    keepDrawn(this.element, () => this.#draw());
  }

  /**
   * @param {Split} split
   * @param {string | null} onlyColour The other spans fade.
   */
  colourBy(split, onlyColour) {
    this.#split = split;
    this.#onlyColour = onlyColour;
    if (this.#width > 0) this.#draw();
  }

  /**
   * The index of the last span that starts at or before an offset, or else of the first.
   * @param {number} offset
   */
  #indexAt(offset) {
    const next = this.spans.findIndex((span) => span.offset > offset);
    return next < 0 ? this.spans.length - 1 : Math.max(next - 1, 0);
  }

  /**
   * The index of the span some rows below another, or -1 at the edge.
   * @param {number} index
   * @param {number} rows
   */
  indexBelow(index, rows) {
    const found = this.#indexAt((this.spans[index]?.offset ?? 0) + rows * this.#rowBytes);
    return found === index ? index + rows : found;
  }

  /**
   * The index of the span under the pointer, or -1. A header counts for the block before it.
   * @param {MouseEvent} event
   */
  indexUnder({ clientX, clientY }) {
    const { left, top } = this.#canvas.getBoundingClientRect();
    const x = clientX - left - this.#gutter;
    const row = Math.floor((clientY - top) / this.#rowHeight);
    const pixelBytes = this.#rowBytes / this.#width;
    const offset = row * this.#rowBytes + x * pixelBytes;
    const index = this.#indexAt(offset);
    const span = this.spans[index];
    return x >= 0 && span && offset <= span.offset + span.bytes + 3 * pixelBytes ? index : -1;
  }

  /** @param {Span | undefined} span */
  outline(span) {
    const context = this.#prepare(this.#outline);
    if (!span || !context) return;
    context.strokeStyle = themeValue("text");
    context.lineWidth = 2;
    context.stroke(this.#shapeOf(span));
  }

  /** @param {{offset: number, bytes: number}} span */
  #boxesOf({ offset, bytes }) {
    /** @type {[x: number, y: number, width: number, height: number][]} */
    const boxes = [];
    const scale = this.#width / this.#rowBytes;
    const end = offset + Math.max(bytes, 1);
    const rows = Math.min(end / this.#rowBytes, this.#rows);
    for (let row = Math.floor(offset / this.#rowBytes); row < rows; ++row) {
      const from = Math.round(Math.max(offset - row * this.#rowBytes, 0) * scale);
      const to = Math.round(Math.min(end - row * this.#rowBytes, this.#rowBytes) * scale);
      // Wide blocks give up a pixel, so that neighbours of one colour stay apart.
      const width = Math.max(to - from - +(to - from > 3), 1);
      boxes.push([this.#gutter + from, row * this.#rowHeight + 1, width, this.#rowHeight - rowGap]);
    }
    return boxes;
  }

  /**
   * One shape, like a selection of text, unless its two ends do not touch.
   * @param {Span} span
   * @param {number} inset
   */
  #shapeOf(span, inset = 0) {
    const shape = new Path2D();
    const boxes = this.#boxesOf(span);
    const [first, last] = [boxes[0], boxes.at(-1)];
    if (
      !first ||
      !last ||
      boxes.length === 1 ||
      (boxes.length === 2 && last[0] + last[2] <= first[0])
    ) {
      for (const [x, y, width, height] of boxes) {
        shape.rect(x + inset, y + inset, width - 2 * inset, height - 2 * inset);
      }
      return shape;
    }
    const [left, right] = [this.#gutter + inset, this.#gutter + this.#width - 1 - inset];
    const [start, end] = [first[0] + inset, last[0] + last[2] - inset];
    const [top, bottom] = [first[1] + inset, last[1] + last[3] - inset];
    shape.moveTo(start, top);
    shape.lineTo(right, top);
    shape.lineTo(right, bottom - this.#rowHeight);
    shape.lineTo(end, bottom - this.#rowHeight);
    shape.lineTo(end, bottom);
    shape.lineTo(left, bottom);
    shape.lineTo(left, top + this.#rowHeight);
    shape.lineTo(start, top + this.#rowHeight);
    shape.closePath();
    return shape;
  }

  /** @param {HTMLCanvasElement} canvas */
  #prepare(canvas) {
    const height = this.#rows * this.#rowHeight;
    canvas.width = this.element.clientWidth * devicePixelRatio;
    canvas.height = height * devicePixelRatio;
    canvas.style.height = `${height}px`;
    const context = canvas.getContext("2d");
    context?.scale(devicePixelRatio, devicePixelRatio);
    return context;
  }

  #draw() {
    const context = this.#prepare(this.#canvas);
    if (!context) return;
    const { start, bytes } = this.#region;
    context.font = `11px ${themeValue("mono")}`;
    context.textBaseline = "middle";
    const hasAddresses = this.element.clientWidth > 560;
    this.#gutter = hasAddresses ? Math.ceil(context.measureText(start).width) + 12 : 0;
    this.#width = this.element.clientWidth - this.#gutter;
    context.fillStyle = themeValue("muted");
    for (let row = 0; hasAddresses && row < this.#rows; ++row) {
      context.fillText(addressAt(start, row * this.#rowBytes), 0, (row + 0.5) * this.#rowHeight);
    }
    context.fillStyle = themeValue("overhead");
    for (const box of this.#boxesOf({ offset: 0, bytes })) context.fillRect(...box);

    /** @type {Map<string, string | CanvasPattern>} */
    const fills = new Map([["unlisted", hatching(context)]]);
    // Blocks come last, so that one too small for a pixel still shows in a hole.
    for (const isUsed of [false, true]) {
      for (const span of this.spans.filter(({ state }) => (state === "used") === isUsed)) {
        const colour = spanColour(span, this.#split);
        const style = fills.get(colour) ?? themeValue(colour);
        fills.set(colour, style);
        context.fillStyle = style;
        context.globalAlpha = (this.#onlyColour ?? colour) === colour ? 1 : 0.15;
        context.fill(this.#shapeOf(span));
      }
    }
    context.globalAlpha = 1;
    if (this.largestHole) this.#drawLargestHole(context, this.largestHole);
    this.outline(undefined);
  }

  /**
   * @param {CanvasRenderingContext2D} context
   * @param {Span} hole
   */
  #drawLargestHole(context, hole) {
    const boxes = this.#boxesOf(hole);
    context.strokeStyle = context.fillStyle = themeValue("good");
    context.stroke(this.#shapeOf(hole, 0.5));
    const [widest] = boxes.sort((a, b) => b[2] - a[2]);
    const text = `largest free block, ${size(this.#region.largest_free ?? hole.bytes)}`;
    context.font = `600 11px ${themeValue("sans")}`;
    if (widest && context.measureText(text).width + 12 < widest[2]) {
      context.fillText(text, widest[0] + 6, widest[1] + widest[3] / 2 + 1);
    }
  }
}

/** @param {CanvasRenderingContext2D} context */
function hatching(context) {
  const tile = el("canvas", { width: "6", height: "6" });
  const pen = tile.getContext("2d");
  if (pen) {
    pen.fillStyle = themeValue("hatch");
    for (let step = 0; step < 6; ++step) pen.fillRect(step, 5 - step, 1, 1);
  }
  return context.createPattern(tile, "repeat") ?? themeValue("hatch");
}
