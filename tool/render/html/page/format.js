// Numbers in words. Sizes are exact and in bytes, as in the report's sentences beside them.

/** @import { Address, Axis } from "./data.js" */

const threeDigits = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

/**
 * In threes, from five digits on.
 * @param {string} digits
 */
export function digitGroups(digits) {
  return digits.length > 4 ? digits.split(/(?=(?:\d{3})+$)/) : [digits];
}

/** @param {number} value */
export function number(value) {
  return digitGroups(value.toFixed(0)).join("\u202f");
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function countOf(count, noun) {
  return `${number(count)} ${noun}${count === 1 ? "" : /(s|sh)$/.test(noun) ? "es" : "s"}`;
}

/** @param {number} bytes */
export function size(bytes) {
  return countOf(bytes, "byte");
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
