// The tables of sites and of tasks.

/** @import { Activity, Site, Split, Task } from "./data.js" */
/** @import { Column } from "./table.js" */

import { el, prose, searchBox, view } from "./dom.js";
import { countOf, duration, number } from "./format.js";
import { adviceOn, missing, omission } from "./missing.js";
import {
  frameAt,
  labelElement,
  leakedTitle,
  ownerColour,
  ownerLabel,
  report,
  siteLabel,
  swatch,
} from "./report.js";
import { allHeapsNote, oneHeapNote } from "./scope.js";
import { stackElement } from "./stack.js";
import { amountColumn, sizeColumn, Table } from "./table.js";

/** The likeliest leak first, each with its tone. */
const verdicts = new Map([
  ["lost", "bad"],
  ["growing", "bad"],
  ["outstanding", "warning"],
  ["one-time", "plain"],
]);

/** @type {Column<Activity>[]} */
const activityColumns = [
  sizeColumn("Live", "Held at the end", (row) => row.live),
  amountColumn("Blocks", "Blocks held at the end", (row) => row.live_blocks, number),
  sizeColumn("At peak", "Held when the whole heap held most", (row) => row.at_peak),
  sizeColumn("Own peak", "The most that it ever held", (row) => row.most),
  sizeColumn("Total", "All that it allocated, freed or not", (row) => row.total),
  amountColumn("Count", "How many allocations it made", (row) => row.calls, number),
  amountColumn(
    "Lifetime",
    "The mean life of its freed blocks",
    (row) => row.lifetime,
    (length) => duration(length, report.lifetime_axis),
  ),
];

/**
 * @template {Activity} Row
 * @param {string} title
 * @param {Split} split
 * @param {Row[]} rows
 * @returns {Column<Row>}
 */
function ownerColumn(title, split, rows) {
  const owners = new Map(rows.map((row, index) => [row, index]));
  const labelOf = (/** @type {Row} */ row) => ownerLabel(split, owners.get(row) ?? -1);
  return {
    title,
    key: (row) => labelOf(row).name.toLowerCase(),
    cell: (row) =>
      el(
        "span",
        "owner",
        swatch(ownerColour(split, owners.get(row) ?? null)),
        labelElement(labelOf(row)),
      ),
  };
}

/**
 * The first of the columns with these titles that has something in it.
 * @template Row
 * @param {Row[]} rows
 * @param {Column<Row>[]} columns
 */
function mostTelling(rows, columns) {
  return [leakedTitle, "At peak", "Live", "Own peak", "Total"]
    .map((title) => columns.find((column) => column.title === title))
    .find((column) => column && rows.some(column.key));
}

/** @param {Site} site */
function searchedText(site) {
  const frames = site.stack.items.flatMap((id) => frameAt(id) ?? []);
  const words = [siteLabel(site), ...frames].map(({ name, place }) => `${name} ${place}`);
  return `${words.join("\n")}\n${site.verdict ?? ""}`.toLowerCase();
}

/** @param {Site} site */
function siteDetails({ stack, other }) {
  if (stack.items.length > 0) return stackElement({ label: "allocated", stack });
  return other ? "The sum of the sites that are too small to list." : missing("owners");
}

export function sitesView() {
  const { sites, merged_sites } = report;
  if (sites.length === 0) return "sites";

  const ranks = [...verdicts.keys()];
  // On a device, all that is live counts as not freed, so the column would be a twin.
  const hasLeakColumn =
    sites.some((site) => site.leaked > 0) &&
    (report.process !== "" || sites.some((site) => site.leaked !== site.live));
  /** @type {Column<Site>[]} */
  const columns = [
    ownerColumn("Site", "site", sites),
    sizeColumn(leakedTitle, "What the report counts as leaked", (site) =>
      hasLeakColumn ? site.leaked : null,
    ),
    ...activityColumns,
    {
      title: "Verdict",
      key: ({ verdict }) => (verdict ? ranks.indexOf(verdict) + 1 : null),
      cell: ({ verdict }) => el("span", `badge ${verdicts.get(verdict ?? "")}`, verdict),
    },
  ];
  const table = new Table(sites, "site", columns, siteDetails);
  table.sortBy(mostTelling(sites, columns));

  const present = ranks.filter((verdict) => sites.some((site) => site.verdict === verdict));
  const options = ["Any verdict", ...present].map((text) => el("option", "", text));
  const verdict = el("select", { "aria-label": "Verdict" }, ...options);
  /** @type {Map<Site, string> | undefined} */
  let texts;
  let sought = "";
  const filter = () => {
    texts ??= new Map(sites.map((site) => [site, searchedText(site)]));
    table.filter(
      (site) =>
        (verdict.selectedIndex === 0 || site.verdict === verdict.value) &&
        !!texts?.get(site)?.includes(sought),
    );
  };
  verdict.addEventListener("change", filter);
  const search = searchBox("Filter by function or file", (text) => {
    sought = text;
    filter();
  });
  const merged = `This page has no room for ${countOf(merged_sites, "small site")}, which "other sites" includes; \`--json\` lists all.`;
  return view(
    "Sites",
    [search, present.length > 0 && verdict],
    report.origin === "folder"
      ? allHeapsNote()
      : oneHeapNote(hasLeakColumn ? "Leaked and Verdict are of all processes." : ""),
    table.element,
    merged_sites > 0 && el("p", "note omission", ...prose(merged)),
    sites.every((site) => site.calls === null) &&
      el("p", "note", ...prose(`Totals, counts and lifetimes are missing. ${adviceOn("history")}`)),
  );
}

export function tasksView() {
  const { items: tasks, omitted } = report.tasks;
  if (tasks.length === 0) return "tasks";

  /** @type {Column<Task>[]} */
  const columns = [
    ownerColumn("Task", "task", tasks),
    ...activityColumns,
    {
      title: "State",
      key: ({ deleted, live }) => (deleted ? (live ? 1 : 2) : null),
      cell: ({ live }) => {
        // A thread commonly hands its blocks on before it ends.
        if (report.origin === "run") return el("span", "badge plain", "ended");
        return live
          ? el("span", "badge warning", "deleted, memory not freed")
          : el("span", "badge plain", "deleted");
      },
    },
  ];
  const table = new Table(tasks, "task", columns);
  table.sortBy(mostTelling(tasks, columns));
  return view("Tasks", [], oneHeapNote(), table.element, omission(omitted, "task"));
}
