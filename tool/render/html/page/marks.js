// The marks of the timeline: a line for each, and labels that do not overlap.

/** @import Plot from "uplot" */
/** @import { Mark } from "./data.js" */

import { clamp } from "./format.js";
import { themeValue } from "./theme.js";

/** @type {Record<Mark["kind"], {glyph: string, colour: string}>} */
export const markLooks = {
  failure: { glyph: "▼", colour: "warning" },
  fault: { glyph: "◆", colour: "bad" },
  crash: { glyph: "✕", colour: "bad" },
  reboot: { glyph: "↻", colour: "muted" },
};

/** @typedef {{kind: Mark["kind"], x: number}} PlacedMark */

/**
 * One label for marks that lie close: each kind once, with its count.
 * @param {CanvasRenderingContext2D} context
 * @param {PlacedMark[]} marks
 */
function markLabel(context, marks) {
  const words = [...new Set(marks.map(({ kind }) => kind))].map((kind) => {
    const count = marks.filter((mark) => mark.kind === kind).length;
    const text = markLooks[kind].glyph + (count > 1 ? count : "");
    return { kind, text, width: context.measureText(text).width + 4 * devicePixelRatio };
  });
  const width = words.reduce((sum, word) => sum + word.width, 0);
  const middle = ((marks[0]?.x ?? 0) + (marks.at(-1)?.x ?? 0)) / 2;
  return { marks, words, width, left: clamp(middle - width / 2, 0, context.canvas.width - width) };
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {PlacedMark[]} marks From left to right.
 */
function markLabels(context, marks) {
  /** @type {ReturnType<typeof markLabel>[]} */
  const labels = [];
  for (const mark of marks) {
    let label = markLabel(context, [mark]);
    for (
      let last = labels.at(-1);
      last && last.left + last.width > label.left;
      last = labels.at(-1)
    ) {
      label = markLabel(context, [...last.marks, ...label.marks]);
      labels.pop();
    }
    labels.push(label);
  }
  return labels;
}

/**
 * @param {Plot} plot
 * @param {Mark[]} marks In order of time.
 */
export function drawMarks(plot, marks) {
  const { ctx, bbox } = plot;
  const placed = marks.map(({ kind, moment }) => ({ kind, x: plot.valToPos(moment, "x", true) }));
  ctx.save();
  ctx.font = `${12 * devicePixelRatio}px ${themeValue("sans")}`;
  ctx.textAlign = "center";
  ctx.textBaseline = "bottom";
  for (const label of markLabels(ctx, placed)) {
    let { left } = label;
    for (const { kind, text, width } of label.words) {
      ctx.fillStyle = themeValue(markLooks[kind].colour);
      ctx.fillText(text, left + width / 2, bbox.top - 2);
      left += width;
    }
  }
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([4 * devicePixelRatio, 3 * devicePixelRatio]);
  for (const { kind, x } of placed) {
    // Many lines of one kind would hide the data, so they shrink to ticks.
    const count = placed.filter((mark) => mark.kind === kind).length;
    const isCrowded = count * 24 * devicePixelRatio > bbox.width;
    ctx.strokeStyle = themeValue(markLooks[kind].colour);
    ctx.beginPath();
    ctx.moveTo(x, bbox.top);
    ctx.lineTo(x, bbox.top + (isCrowded ? 4 * devicePixelRatio : bbox.height));
    ctx.stroke();
  }
  ctx.restore();
}
