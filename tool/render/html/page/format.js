// Numbers in words. Sizes are rounded as the text report rounds them.

/** @import { Address, Axis } from "./data.js" */

const grouped = new Intl.NumberFormat("en");
const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/** @param {number} value */
export function number(value) {
  return grouped.format(value);
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function countOf(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : /(s|sh)$/.test(noun) ? "es" : "s"}`;
}

/**
 * @param {number} bytes
 * @param {number} largestExact
 */
export function size(bytes, largestExact = 9999) {
  if (bytes <= largestExact) return `${number(bytes)} B`;
  const power = Math.min(Math.floor(Math.log2(bytes) / 10), 4);
  return `${(bytes / 1024 ** power).toFixed(1)} ${["KiB", "MiB", "GiB", "TiB"][power - 1]}`;
}

/**
 * @param {number} part
 * @param {number} whole
 */
export function share(part, whole) {
  return `${whole > 0 ? ((100 * part) / whole).toFixed(1) : 0}%`;
}

/** @type {[seconds: number, name: string, from: number][]} */
const timeUnits = [
  [86400, "d", 2 * 86400],
  [3600, "h", 2 * 3600],
  [60, "min", 300],
  [1, "s", 1],
  [1e-3, "ms", 1e-3],
  [1e-6, "µs", 1e-6],
];

/**
 * The unit in which a time of that length reads best.
 * @param {number} seconds
 * @returns {[seconds: number, name: string]}
 */
export function timeUnit(seconds) {
  const [length, name] = timeUnits.find(([, , from]) => seconds >= from) ?? [1e-9, "ns"];
  return seconds > 0 ? [length, name] : [1, "s"];
}

/**
 * @param {number} length
 * @param {Axis} axis
 */
export function duration(length, axis) {
  if (axis !== "seconds") {
    return countOf(Math.round(length), axis === "log-lines" ? "line" : "event");
  }
  const [unit, name] = timeUnit(length);
  return `${threeDigits.format(length / unit)} ${name}`;
}

/**
 * @param {Address} base
 * @param {number} offset
 */
export function addressAt(base, offset) {
  return `0x${(BigInt(base) + BigInt(Math.round(offset))).toString(16)}`;
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.max(low, Math.min(value, high));
}
