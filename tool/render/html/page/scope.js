// Says whose heap a view shows, where the report covers several.

import { el } from "./dom.js";
import { report } from "./report.js";

/** @param {string} text */
function scopeNote(text) {
  return text !== "" && el("p", "note scope", text);
}

/**
 * For what the report knows of one heap only.
 * @param {string} exception A sentence.
 */
export function oneHeapNote(exception = "") {
  const { process, peak_device } = report;
  if (peak_device) return scopeNote(`Of the device with the highest peak (${peak_device}).`);
  const text = `Of one process among several: the one with the highest peak (${process}).`;
  return scopeNote(process && `${text} ${exception}`.trim());
}

/** For leaks, which are added up. */
export function allHeapsNote() {
  if (report.origin === "folder") return scopeNote("Added up over all devices.");
  return scopeNote(report.process && "Added up over all processes.");
}
