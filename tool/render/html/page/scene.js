// The picture of a fault: the block between its neighbours, and the bytes at the damage.

/** @import { Neighbour, Region, Scene, Shortage } from "./data.js" */

import { el, styled } from "./dom.js";
import { clamp, countOf, share } from "./format.js";
import { frameAt, frameName, report } from "./report.js";

/**
 * A stretch of memory, in bytes from the fault's address. Its width is not to scale: a canary
 * would vanish beside a large block.
 * @typedef {{from: number, to: number, width: number, element: HTMLElement}} Stretch
 */

/**
 * @param {Scene} scene
 * @param {Neighbour} block
 */
function startOf(scene, block) {
  return Number(BigInt(block.address) - BigInt(scene.address));
}

/**
 * @param {Scene} scene
 * @param {Neighbour} block
 * @param {string} role
 * @returns {Stretch}
 */
function blockStretch(scene, block, role) {
  const frame = frameAt(block.frame);
  const state = { used: "", free: ", free", quarantined: ", freed", unlisted: "" }[block.state];
  const owner = frame ? frameName(frame) : block.task && `task "${block.task}"`;
  const element = el(
    "div",
    { class: `block ${role} ${block.state}`, title: `${block.address} ${frame?.place ?? ""}` },
    el("strong", "", countOf(block.bytes, "byte") + state),
    el("span", "", owner || "\u00a0"),
    el("span", "place", block.address),
  );
  const from = startOf(scene, block);
  return { from, to: from + block.bytes, width: role === "victim" ? 40 : 24, element };
}

/** @param {Scene} scene */
function stretchesOf(scene) {
  const known = [
    scene.below && blockStretch(scene, scene.below, "below"),
    scene.block && blockStretch(scene, scene.block, "victim"),
    scene.above && blockStretch(scene, scene.above, "above"),
  ].flatMap((stretch) => stretch ?? []);
  const margin = 12;
  const low = Math.min(0, ...known.map(({ from }) => from)) - margin;
  const high = Math.max(scene.bytes, ...known.map(({ to }) => to)) + margin;
  const unknown = () => el("div", "block unknown", el("span", "", "not known"));

  /** @type {Stretch[]} */
  const stretches = [];
  for (const stretch of known) {
    const from = stretches.at(-1)?.to;
    if (from === undefined && !scene.below) {
      stretches.push({ from: low, to: stretch.from, width: 24, element: unknown() });
    } else if (from !== undefined && from < stretch.from) {
      const title = `${countOf(stretch.from - from, "byte")} between the blocks`;
      const element = el("div", { class: "between", title });
      stretches.push({ from, to: stretch.from, width: 6, element });
    }
    stretches.push(stretch);
  }
  if (!scene.above) {
    stretches.push({ from: known.at(-1)?.to ?? low, to: high, width: 24, element: unknown() });
  }
  return stretches;
}

/**
 * How far across the picture an offset lies, from 0 to 1.
 * @param {Stretch[]} stretches
 * @param {number} offset
 */
function across(stretches, offset) {
  let passed = 0;
  let whole = 0;
  for (const { from, to, width } of stretches) {
    passed += width * (to > from ? clamp((offset - from) / (to - from), 0, 1) : +(offset >= to));
    whole += width;
  }
  return passed / whole;
}

/** @param {Scene} scene */
function faultCaption(scene) {
  const changed = `${scene.at_least ? "at least " : ""}${countOf(scene.bytes, "byte")} changed`;
  const what = { damage: changed, access: "access", pointer: "pointer", report: "reported" };
  return `${what[scene.what]} at ${scene.address}`;
}

/**
 * The bytes that were found, among cells for those around them, whose values are not known.
 * @param {Scene} scene
 */
function byteStrip(scene) {
  const context = 4;
  const start = scene.block ? startOf(scene, scene.block) : 0;
  const cells = [];
  for (let offset = -context; offset < scene.found.length + context; ++offset) {
    const value = scene.found[offset];
    const index = offset - start;
    const isInside = index >= 0 && index < (scene.block?.bytes ?? 0);
    const isText = value !== undefined && value > 0x20 && value < 0x7f;
    const isChanged = offset >= 0 && offset < scene.bytes;
    cells.push(
      el(
        "li",
        isChanged ? "changed" : isInside ? "inside" : "",
        el("small", "", `${index}`),
        el("span", "", value?.toString(16).padStart(2, "0") ?? "··"),
        isText && el("small", "", String.fromCharCode(value)),
      ),
    );
  }
  const origin = scene.block ? "the block's start" : "the first changed byte";
  return el("ol", { class: "bytes", "aria-label": `Bytes, by offset from ${origin}` }, ...cells);
}

/**
 * Whether a run's map is of a chip's 32-bit memory, and the fault lies outside it.
 * @param {Scene} scene
 */
function isBesideModel(scene) {
  const offsetIn = (/** @type {Region} */ { start }) => BigInt(scene.address) - BigInt(start);
  const regions = report.origin === "run" ? report.regions.items : [];
  return (
    regions.some(({ start }) => BigInt(start) < 2 ** 32) &&
    regions.every((region) => offsetIn(region) < 0 || offsetIn(region) >= region.bytes)
  );
}

/** @param {Scene} scene */
export function scenePicture(scene) {
  const stretches = stretchesOf(scene);
  const left = across(stretches, 0);
  const width = across(stretches, scene.bytes) - left;
  const row = stretches.map(({ element, width }) => styled(element, { "flex-grow": `${width}` }));
  const hit = styled(el("div", "hit"), { left: share(left, 1), width: share(width, 1) });
  const caption = styled(el("div", "hit-caption", faultCaption(scene)), {
    left: share(left, 1),
    transform: `translateX(-${share(left, 1)})`,
  });
  const remarks = [
    scene.inferred && "The block is the likeliest one, not a proven one.",
    "Not to scale.",
    scene.found.length > 0 && scene.block && "Offsets count from the start of the block.",
    isBesideModel(scene) &&
      "Addresses and neighbours are the host's; the map is a model of the chip, with its own.",
  ];
  return el(
    "figure",
    "scene",
    caption,
    el("div", "blocks", ...row, hit),
    scene.found.length > 0 && byteStrip(scene),
    el("figcaption", "note", remarks.filter(Boolean).join(" ")),
  );
}

/** @param {Shortage} shortage */
export function shortagePicture({ requested, free, largest_free }) {
  const most = Math.max(requested, free ?? 0, largest_free ?? 0);
  /** @type {[string, number | null, string][]} */
  const bars = [
    ["Requested", requested, "bad"],
    ["Largest free block", largest_free, "accent"],
    ["Free in all", free, "rest"],
  ];
  const cells = bars.flatMap(([label, bytes, colour]) =>
    bytes === null
      ? []
      : [
          el("span", "", label),
          styled(el("div"), { width: share(bytes, most), background: `var(--${colour})` }),
          el("strong", "", countOf(bytes, "byte")),
        ],
  );
  return el("figure", "shortage", ...cells);
}
