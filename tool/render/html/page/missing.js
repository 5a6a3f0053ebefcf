// What to enable, for each view that an input may be unable to support.

import { el, prose } from "./dom.js";
import { countOf } from "./format.js";
import { report } from "./report.js";

const traceToHost =
  "record a trace with `CONFIG_HEAP_TRACING_TOHOST=y` and give its `.svdat` file to " +
  "`heapvet report`";
const rerun = "Run the program under `heapvet run --html FILE`, and let it exit or send SIGTERM.";

/** @satisfies {Record<string, [lack: string, device: string, run?: string]>} */
const advice = {
  timeline: [
    "This input does not show use over time.",
    `Call \`heap_caps_print_heap_info()\` or \`heap_trace_dump()\` at intervals, or ${traceToHost}.`,
  ],
  map: [
    "This input does not say where blocks lie.",
    "Call `heap_caps_dump_all()` for blocks and holes, and `heap_trace_dump()` for their owners.",
    "Add `--chip NAME` to `heapvet run`, to lay the blocks out in that chip's memory.",
  ],
  holes: [
    "This input does not say which of the memory between the blocks is free.",
    "Call `heap_caps_dump_all()` to see the holes and the largest free block.",
    "Add `--chip NAME` to `heapvet run` to see the holes and the largest free block.",
  ],
  sites: [
    "This input names no allocation site.",
    "Set `CONFIG_HEAP_TRACING_STANDALONE=y` and call `heap_trace_dump()`, " + `or ${traceToHost}.`,
  ],
  owners: [
    "This input does not say which site holds this memory.",
    "Set `CONFIG_HEAP_TRACING_STACK_DEPTH` above 0 and call `heap_trace_dump()`, " +
      `or ${traceToHost}.`,
  ],
  tasks: [
    "This input does not say which task holds this memory.",
    "Set `CONFIG_HEAP_TASK_TRACKING=y` and call `heap_caps_print_all_task_stat()`, " +
      `or ${traceToHost}.`,
  ],
  leaked: ["Leaks were not sought.", "Call `heap_trace_dump()` after `heap_trace_start()`."],
  history: [
    "This input does not follow every allocation.",
    `Trace in \`HEAP_TRACE_ALL\` mode, or ${traceToHost}.`,
  ],
};

/**
 * @param {keyof typeof advice} what
 * @returns {string}
 */
export function adviceOn(what) {
  /** @type {[string, string, string?]} */
  const [lack, device, run = rerun] = advice[what];
  if (report.origin === "folder") return "A report on a folder lacks this. Report on one log.";
  return `${lack} ${report.origin === "run" ? run : device}`;
}

/** @param {keyof typeof advice} what */
export function missing(what) {
  return el("p", "missing", ...prose(adviceOn(what)));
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
