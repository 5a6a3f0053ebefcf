// Each finding: the answer, the evidence, the next step.

/** @import { Finding, Listing } from "./data.js" */

import { button, el, sentence, view } from "./dom.js";
import { countOf, number } from "./format.js";
import { omission } from "./missing.js";
import { frameAt, frameLabel, labelElement, report } from "./report.js";
import { scenePicture, shortagePicture } from "./scene.js";
import { foldedList, stackElement } from "./stack.js";

const findingsAtFirst = 8;
const findingsPerStep = 50;

/** @param {Listing} listing */
function listingElement({ label, rows }) {
  const items = rows.items.map(({ text, frame: id }) => {
    const frame = frameAt(id);
    return el(
      "li",
      "",
      el("span", "remark", ...sentence(text)),
      frame && labelElement(frameLabel(frame)),
    );
  });
  const list = foldedList(items, "line");
  return el("div", "stack listing", el("h4", "", label), ...list, omission(rows.omitted, "line"));
}

/** @param {Finding} finding */
function evidenceOf(finding) {
  const { details, scene, shortage, steps, listings, next_step, next_command } = finding;
  return el(
    "div",
    "evidence",
    ...details.map((text) => el("p", "", ...sentence(text))),
    scene && scenePicture(scene),
    shortage && shortagePicture(shortage),
    el("div", "stacks", ...steps.map(stackElement), ...listings.map(listingElement)),
    next_step &&
      el("p", "next", ...sentence(next_step), next_command && el("code", "", next_command)),
  );
}

/**
 * @param {Finding} finding
 * @param {boolean} isOpen
 */
function findingCard(finding, isOpen) {
  const summary = el(
    "summary",
    "",
    el("span", `badge ${finding.tone}`, finding.kind),
    el(
      "h3",
      "",
      el("span", "place", finding.place),
      finding.place && " ",
      ...sentence(finding.headline),
    ),
    finding.devices > 0 && el("span", "times", countOf(finding.devices, "device")),
    finding.count > 1 && el("span", "times", `${number(finding.count)} times`),
  );
  const card = el("details", "finding", summary, evidenceOf(finding));
  card.open = isOpen;
  return card;
}

/**
 * @param {(typeof report.findings)[number]} group
 * @param {number} opened How many start unfolded.
 */
function findingGroup({ items, omitted, noun }, opened) {
  const cards = el("div");
  const show = (/** @type {number} */ count) => {
    const shown = cards.childElementCount;
    const next = items.slice(shown, shown + count);
    cards.append(...next.map((finding, index) => findingCard(finding, shown + index < opened)));
    const rest = items.length - cards.childElementCount;
    more.textContent = `Show more (${countOf(rest, noun)} left)`;
    more.hidden = rest === 0;
    if (shown > 0) cards.children[shown]?.querySelector("summary")?.focus();
  };
  const more = button("more", () => show(findingsPerStep));
  show(findingsAtFirst);
  return el("div", "group", cards, more, omission(omitted, noun));
}

export function findingsView() {
  const groups = report.findings.map((group, index) =>
    findingGroup(group, group.noun === "fault" ? 2 : +(index === 0)),
  );
  const nothing =
    report.tone === "good"
      ? "Nothing was found."
      : "Nothing was found in what heapvet could see, which is not everything: see above.";
  return view("Findings", [], ...groups, groups.length === 0 && el("p", "missing", nothing));
}
