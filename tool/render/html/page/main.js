// Puts the views on the page.

import { devicesView } from "./devices.js";
import { el, hideTooltip } from "./dom.js";
import { findingsView } from "./findings.js";
import { flameView } from "./flame.js";
import { mapView } from "./map.js";
import { overview } from "./overview.js";
import { sitesView, tasksView } from "./owners.js";
import { report } from "./report.js";
import { themeSwitch } from "./theme.js";
import { timelineView } from "./timeline.js";

const views = Object.entries({
  Findings: findingsView(),
  ...(report.origin === "folder"
    ? { Devices: devicesView() }
    : { Timeline: timelineView(), Map: mapView() }),
  Flame: flameView(),
  Sites: sitesView(),
  ...(report.origin !== "folder" && { Tasks: tasksView() }),
}).map(([name, section]) => {
  section.id = name.toLowerCase();
  return { section, link: el("a", { href: `#${section.id}` }, name) };
});

const links = el("nav", { "aria-label": "Views" }, ...views.map(({ link }) => link));
document.title = `heapvet: ${report.subject}`;
document.body.prepend(
  el("header", "", el("div", "", el("strong", "brand", "heapvet"), links, themeSwitch())),
  el("main", "", overview(), ...views.map(({ section }) => section)),
);
addEventListener("scroll", hideTooltip);
