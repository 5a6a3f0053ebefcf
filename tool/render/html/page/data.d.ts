// What render_html() writes into the page. What the input cannot tell is null.

// This brings in the global `uPlot`.
import "uplot";

/** Hexadecimal, since a number cannot hold 64 bits. */
export type Address = string;
export type Axis = "seconds" | "heap-events" | "log-lines";
export type SpanState = "used" | "free" | "quarantined" | "unlisted";
export type Tone = "bad" | "warning" | "good" | "plain";
export type Split = "site" | "task";

/** A list, and how much of it the page has no room for. */
export interface Cut<Item> {
  items: Item[];
  omitted: number;
}

export interface Frame {
  name: string;
  place: string;
  source?: string;
  system?: true;
  inlined?: true;
  guessed?: true;
}

/** Indices into `Report.frames`, innermost first. */
export type Stack = Cut<number>;

/** Something that was done, and by whom: "allocated by task "main"". */
export interface Step {
  label: string;
  stack: Stack;
}

/** Places in the code, each with a remark. */
export interface Listing {
  label: string;
  rows: Cut<{ text: string; frame: number | null }>;
}

export interface Neighbour {
  address: Address;
  bytes: number;
  state: SpanState;
  frame: number | null;
  task: string;
}

export interface Scene {
  below: Neighbour | null;
  block: Neighbour | null;
  above: Neighbour | null;
  inferred: boolean;
  /** Where the fault is. */
  address: Address;
  what: "damage" | "access" | "pointer" | "report";
  bytes: number;
  at_least: boolean;
  found: number[];
}

export interface Shortage {
  requested: number;
  free: number | null;
  largest_free: number | null;
}

export interface Finding {
  kind: string;
  tone: Tone;
  place: string;
  headline: string;
  details: string[];
  count: number;
  devices: number;
  steps: Step[];
  listings: Listing[];
  scene: Scene | null;
  shortage: Shortage | null;
  next_step: string;
  next_command: string;
}

export interface Activity {
  live: number | null;
  live_blocks: number | null;
  at_peak: number | null;
  most: number | null;
  total: number | null;
  calls: number | null;
  lifetime: number | null;
}

export interface Site extends Activity {
  stack: Stack;
  frame: number | null;
  other: boolean;
  leaked: number;
  verdict: string | null;
}

export interface Task extends Activity {
  name: string;
  deleted: boolean;
}

export interface Mark {
  kind: "failure" | "fault" | "crash" | "reboot";
  moment: number;
  text: string;
}

export interface Series {
  owner: number;
  bytes: number[];
}

export interface Timeline {
  axis: Axis;
  measure: string;
  moments: number[];
  bytes: number[];
  /** The index of each moment that follows a restart. */
  breaks: number[];
  site: Series[];
  task: Series[];
  marks: Cut<Mark>;
}

/** The state is an index into `spanStates`. */
export type PackedSpan = [
  offset: number,
  bytes: number,
  state: number,
  blocks: number,
  site: number | null,
  task: number | null,
];

export interface Region {
  name: string;
  occasion: string;
  start: Address;
  bytes: number;
  largest_free: number | null;
  spans: PackedSpan[];
}

export interface Heap {
  name: string;
  free: number;
  largest_free: number | null;
  least_free: number | null;
}

export interface Device {
  name: string;
  faults: number;
  crashes: number;
  leaked: number | null;
  peak: number | null;
  incomplete: boolean;
}

export interface Report {
  origin: "run" | "device" | "folder";
  subject: string;
  summary: string;
  tone: Tone;
  warnings: Cut<string>;
  budgets: { tone: Tone; text: string }[];
  faults: number;
  crashes: number;
  heap_events: number;
  leaked: { bytes: number; blocks: number } | null;
  peak: number | null;
  peak_is_sampled: boolean;
  /** In a report on a folder. */
  peak_device: string;
  seconds_left: number | null;
  findings: (Cut<Finding> & { noun: string })[];
  frames: Frame[];
  sites: Site[];
  /** How many sites the page has added to the one called `other`. */
  merged_sites: number;
  /** The largest at the peak, where `sites` do not say what they held then. */
  peak_sites: Cut<Site> | null;
  /** Where several processes used the heap, the one that all but the leaks is of. */
  process: string;
  tasks: Cut<Task>;
  lifetime_axis: Axis;
  timeline: Timeline | null;
  regions: Cut<Region>;
  heaps: Cut<Heap>;
  /** In a report on a folder. */
  devices: Cut<Device>;
}
