// Puts the views on the page.

/** @import { Lack } from "./missing.js" */

import { devicesView } from "./devices.js";
import { el, hideTooltip } from "./dom.js";
import { findingsView } from "./findings.js";
import { flameView } from "./flame.js";
import { mapView } from "./map.js";
import { absentViews } from "./missing.js";
import { overview } from "./overview.js";
import { sitesView, tasksView } from "./owners.js";
import { report } from "./report.js";
import { themeSwitch } from "./theme.js";
import { timelineView } from "./timeline.js";

/**
 * A view that the input cannot support gives the name of what it lacks.
 * @type {Record<string, HTMLElement | Lack>}
 */
const contents = {
  Findings: findingsView(),
  ...(report.origin === "folder"
    ? { Devices: devicesView() }
    : { Timeline: timelineView(), Map: mapView() }),
  Flame: flameView(),
  Sites: sitesView(),
  ...(report.origin !== "folder" && { Tasks: tasksView() }),
};
const views = Object.entries(contents).map(([name, content]) => ({
  name,
  id: name.toLowerCase(),
  content,
}));

const shownViews = views.flatMap(({ name, id, content }) =>
  typeof content === "string" ? [] : { name, section: Object.assign(content, { id }) },
);
const lackingViews = views.flatMap(({ name, id, content }) =>
  typeof content === "string" ? { name, id, lack: content } : [],
);
const links = el(
  "nav",
  { "aria-label": "Views" },
  ...shownViews.map(({ name, section }) => el("a", { href: `#${section.id}` }, name)),
  ...lackingViews.map(({ name, id }) => el("a", { href: `#${id}`, class: "lacking" }, name)),
);
document.title = `heapvet: ${report.subject}`;
document.body.prepend(
  el("header", "", el("div", "", el("strong", "brand", "heapvet"), links, themeSwitch())),
  el(
    "main",
    "",
    overview(),
    ...shownViews.map(({ section }) => section),
    absentViews(lackingViews),
  ),
);
addEventListener("scroll", hideTooltip);
