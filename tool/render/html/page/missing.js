// What to enable, for each view that an input may be unable to support.

import { el, prose } from "./dom.js";
import { countOf } from "./format.js";
import { report } from "./report.js";

const traceToHost =
  "record a trace with `CONFIG_HEAP_TRACING_TOHOST=y` and give its `.svdat` file to " +
  "`heapvet report`";
const rerun = "Run the program under `heapvet run --html FILE`, and let it exit or send SIGTERM.";

/**
 * @typedef {object} Advice
 * @property {string} lack
 * @property {string} device What to do on a device, with no full stop.
 * @property {boolean} [isTraced] A trace to the host would do too.
 * @property {string} [run]
 */

/** @satisfies {Record<string, Advice>} */
const advice = {
  timeline: {
    lack: "This input does not show use over time.",
    device: "Call `heap_caps_print_heap_info()` or `heap_trace_dump()` at intervals",
    isTraced: true,
  },
  map: {
    lack: "This input does not say where blocks lie.",
    device:
      "Call `heap_caps_dump_all()` for blocks and holes, and `heap_trace_dump()` for their owners",
    run: "Add `--chip NAME` to `heapvet run`, to lay the blocks out in that chip's memory.",
  },
  holes: {
    lack: "This input does not say which of the memory between the blocks is free.",
    device: "Call `heap_caps_dump_all()` to see the holes and the largest free block",
    run: "Add `--chip NAME` to `heapvet run` to see the holes and the largest free block.",
  },
  sites: {
    lack: "This input names no allocation site.",
    device: "Set `CONFIG_HEAP_TRACING_STANDALONE=y` and call `heap_trace_dump()`",
    isTraced: true,
  },
  owners: {
    lack: "This input does not say which site holds this memory.",
    device: "Set `CONFIG_HEAP_TRACING_STACK_DEPTH` above 0 and call `heap_trace_dump()`",
    isTraced: true,
  },
  tasks: {
    lack: "This input does not say which task holds this memory.",
    device: "Set `CONFIG_HEAP_TASK_TRACKING=y` and call `heap_caps_print_all_task_stat()`",
    isTraced: true,
  },
  leaked: {
    lack: "Leaks were not sought.",
    device: "Call `heap_trace_dump()` after `heap_trace_start()`",
  },
  history: {
    lack: "This input does not follow every allocation.",
    device: "Trace in `HEAP_TRACE_ALL` mode",
    isTraced: true,
  },
};

/** @typedef {keyof typeof advice} Lack */

/**
 * @param {Lack} what
 * @param {boolean} offersTrace
 */
function remedyFor(what, offersTrace) {
  /** @type {Advice} */
  const { device, isTraced, run = rerun } = advice[what];
  if (report.origin === "run") return run;
  return isTraced && offersTrace ? `${device}, or ${traceToHost}.` : `${device}.`;
}

/** @param {Lack} what */
export function adviceOn(what) {
  if (report.origin === "folder" && what === "history") {
    return "A report on a folder does not follow every allocation. Report on one log.";
  }
  return `${advice[what].lack} ${remedyFor(what, true)}`;
}

/** @param {Lack} what */
export function missing(what) {
  return el("p", "missing", ...prose(adviceOn(what)));
}

/**
 * One list in place of the views that have nothing to show. Those with one remedy share a row.
 * @param {{name: string, id: string, lack: Lack}[]} views
 */
export function absentViews(views) {
  const remedies = new Set(views.map(({ lack }) => remedyFor(lack, false)));
  const rows = [...remedies].map((remedy) => {
    const names = views
      .filter(({ lack }) => remedyFor(lack, false) === remedy)
      .flatMap(({ name, id }, index) => [index > 0 && ", ", el("span", { id }, name)]);
    return el("div", "", el("dt", "", ...names), el("dd", "", ...prose(remedy)));
  });
  const isTraced = views.some(({ lack }) => "isTraced" in advice[lack]);
  return (
    rows.length > 0 &&
    el(
      "section",
      "absent",
      el("h2", "", "Views that need more input"),
      el("dl", "", ...rows),
      isTraced &&
        report.origin !== "run" &&
        el("p", "missing", ...prose(`Or, for sites, tasks and time at once, ${traceToHost}.`)),
    )
  );
}

/**
 * Says that a list was cut, if it was.
 * @param {number} count
 * @param {string} noun
 */
export function omission(count, noun) {
  const text = `This page has no room for ${countOf(count, `more ${noun}`)}; \`--json\` lists all.`;
  return count > 0 && el("p", "note omission", ...prose(text));
}
