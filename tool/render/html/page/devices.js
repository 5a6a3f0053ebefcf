// The devices behind a report on a folder.

/** @import { Device } from "./data.js" */
/** @import { Column } from "./table.js" */

import { el, searchBox, view } from "./dom.js";
import { number } from "./format.js";
import { omission } from "./missing.js";
import { labelElement, report } from "./report.js";
import { amountColumn, sizeColumn, Table } from "./table.js";

export function devicesView() {
  /** @type {Column<Device>[]} */
  const columns = [
    {
      title: "Device",
      key: ({ name }) => name,
      cell: ({ name }) => el("span", "owner", labelElement({ name, place: "" })),
    },
    amountColumn("Faults", "Heap faults in its log", (device) => device.faults, number),
    amountColumn(
      "Crashes",
      "Crashes that no fault accounts for",
      (device) => device.crashes,
      number,
    ),
    sizeColumn("Not freed", "Alive at the end of its last dump", (device) => device.leaked),
    sizeColumn("Peak", "Its highest use", (device) => device.peak),
    {
      title: "Report",
      key: ({ incomplete }) => (incomplete ? 1 : 2),
      cell: ({ incomplete }) =>
        incomplete ? el("span", "badge warning", "incomplete") : el("span", "muted", "complete"),
    },
  ];
  const table = new Table(report.devices.items, "device", columns);
  table.sortBy(columns[1]);
  const search = searchBox("Filter by name", (text) =>
    table.filter(({ name }) => name.toLowerCase().includes(text)),
  );
  return view("Devices", [search], table.element, omission(report.devices.omitted, "device"));
}
