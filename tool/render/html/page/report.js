// The report, and the names and colours that its sites and tasks have in every view.

/** @import { Frame, Report, Site, SpanState, Split } from "./data.js" */

import { el, styled } from "./dom.js";

/** @type {Report} */
export const report = JSON.parse(document.getElementById("report")?.textContent ?? "");

/** On a device, all that is alive at the end counts, lost or not. */
export const leakedTitle = report.origin === "run" ? "Leaked" : "Not freed";

/**
 * @param {number | null} id
 * @returns {Frame | undefined}
 */
export function frameAt(id) {
  return id === null ? undefined : report.frames[id];
}

/**
 * A function, or the address where it has no name.
 * @param {Frame} frame
 */
export function frameName(frame) {
  return frame.name || frame.place;
}

/** @typedef {{name: string, place: string, caller?: string | undefined}} Label */

/**
 * Sites that allocate at one place are told apart by the caller at which their stacks part.
 * @type {Map<Site, string>}
 */
const partingCallers = new Map();

/**
 * @param {Site[]} sites Alike so far.
 * @param {number} depth
 */
function findPartingCallers(sites, depth) {
  /** @type {Map<number | null, Site[]>} */
  const groups = new Map();
  for (const site of sites) {
    const id = depth < 0 ? site.frame : (site.stack.items[depth] ?? null);
    const group = groups.get(id) ?? [];
    groups.set(id, group);
    group.push(site);
  }
  groups.delete(null);
  for (const group of groups.values()) {
    const [site] = group;
    if (group.length > 1) {
      findPartingCallers(group, depth + 1);
    } else if (site && depth >= 0) {
      const callers = site.stack.items.slice(depth).flatMap((id) => frameAt(id) ?? []);
      const [{ name, place } = { name: "", place: "" }] = callers;
      const named = callers.find((caller) => caller.name);
      const context = named ? `, under ${named.name}` : "";
      partingCallers.set(site, name ? `${name} ${place.replace(/.*\//, "")}` : place + context);
    }
  }
}
findPartingCallers(report.sites, -1);

/**
 * @param {Frame} frame
 * @returns {Label}
 */
export function frameLabel(frame) {
  return { name: frameName(frame), place: frame.name ? frame.place : "" };
}

/**
 * @param {Site | undefined} site
 * @returns {Label}
 */
export function siteLabel(site) {
  if (!site || site.other) return { name: "other sites", place: "" };
  const frame = frameAt(site.frame);
  if (!frame) return { name: "unknown site", place: "" };
  return { ...frameLabel(frame), caller: partingCallers.get(site) };
}

/**
 * @param {Split} split
 * @param {number} owner
 * @returns {Label}
 */
export function ownerLabel(split, owner) {
  if (split === "site") return siteLabel(report.sites[owner]);
  const task = report.tasks.items[owner];
  return { name: task ? task.name || "unnamed task" : "other tasks", place: "" };
}

/** @param {Label} label */
export function labelElement({ name, place, caller }) {
  const from = caller ? ` ← ${caller}` : "";
  return el(
    "span",
    { class: "label", title: `${name} ${place}${from}`.trim() },
    el("span", "name", name),
    place && " ",
    el("span", "place", place),
    from && el("span", "muted", from),
  );
}

/** @type {SpanState[]} */
export const spanStates = ["used", "free", "quarantined", "unlisted"];

const paletteSize = 18;

/**
 * The owners that get a colour of their own: those of the timeline first, then those of the maps.
 * @param {Split} split
 */
function colouredOwners(split) {
  /** @type {Map<number, number>} */
  const mapped = new Map();
  for (const [, bytes, state, , site, task] of report.regions.items.flatMap(({ spans }) => spans)) {
    const owner = split === "site" ? site : task;
    if (owner !== null && spanStates[state] === "used")
      mapped.set(owner, (mapped.get(owner) ?? 0) + bytes);
  }
  const owners = new Set([
    ...(report.timeline?.[split] ?? []).map(({ owner }) => owner),
    ...[...mapped].sort((a, b) => b[1] - a[1]).map(([owner]) => owner),
    ...(split === "site" ? report.sites : report.tasks.items).keys(),
  ]);
  const isOne = (/** @type {number} */ owner) =>
    split === "site" ? report.sites[owner]?.other === false : owner < report.tasks.items.length;
  return [...owners].filter(isOne).slice(0, paletteSize);
}

const coloured = { site: colouredOwners("site"), task: colouredOwners("task") };

/**
 * The name of a variable of the style sheet.
 * @param {Split} split
 * @param {number | null} owner
 */
export function ownerColour(split, owner) {
  const rank = owner === null ? -1 : coloured[split].indexOf(owner);
  return rank < 0 ? "rest" : `owner-${rank}`;
}

/**
 * Gives the amounts of a legend one width, so that the swatches line up.
 * @param {HTMLElement} legend
 * @param {string} widestAmount
 */
export function alignLegend(legend, widestAmount) {
  styled(legend, { "--amount-width": `${widestAmount.length}ch` });
}

/** @param {string} colour */
export function swatch(colour) {
  return styled(el("span", `swatch ${colour}`), { "background-color": `var(--${colour})` });
}
