// Runs heapvet, and opens what it writes in one browser.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const folder = mkdtempSync(join(tmpdir(), "heapvet-html-"));
let files = 0;
let context;

/** A new path in the scratch folder, holding `content` if there is any. */
export function scratch(extension, content) {
  const path = join(folder, `${++files}.${extension}`);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

export function heapvet(words, input = "") {
  return spawnSync(process.env.HEAPVET, words, { encoding: "utf8", input, maxBuffer: 1 << 28 });
}

/** The path of the page that a command writes. */
export function pageOf(command, ...words) {
  const path = scratch("html");
  const { status, stderr } = heapvet([command, "--html", path, ...words]);
  assert.ok(status === 0 || status === 1, stderr);
  return path;
}

export function pageOfReport(report) {
  return pageOf("report", scratch("json", JSON.stringify(report)));
}

export async function startBrowser() {
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM,
    args: ["--disable-gpu", "--disable-quic"],
  });
  context = await browser.newContext({ offline: true });
  context.setDefaultTimeout(20_000);
}

export async function stopBrowser() {
  await context?.browser().close();
  rmSync(folder, { recursive: true });
}

/** Waits for what the page draws once it knows its width. */
export function settle(page) {
  return page.evaluate(async () => {
    for (let frame = 0; frame < 3; ++frame) await new Promise(requestAnimationFrame);
  });
}

let tab;
let complaints = [];

/** Opens a page for `use`. Any message on the console, dialog or request fails the test. */
export async function visit(path, use, { width = 1280, colorScheme = "light" } = {}) {
  if (!tab) {
    tab = await context.newPage();
    tab.on("console", (message) => complaints.push(message.text()));
    tab.on("pageerror", (error) => complaints.push(error.stack));
    tab.on("dialog", (dialog) => (complaints.push(dialog.message()), dialog.dismiss()));
    tab.on("request", (request) => complaints.push(request.url()));
  }
  const url = pathToFileURL(path).href;
  complaints = [];
  await tab.mouse.move(0, 0);
  await tab.setViewportSize({ width, height: 800 });
  await tab.emulateMedia({ colorScheme });
  await tab.goto(url);
  await settle(tab);
  assert.deepEqual(complaints.splice(0), [url]);
  await use(tab);
  assert.deepEqual(complaints, []);
}

/** What the matching elements show, each on one line. */
export async function texts(page, selector) {
  const shown = await page.locator(selector).allInnerTexts();
  return shown.map((text) => text.replace(/\s+/g, " ").trim());
}

export async function text(page, selector) {
  const all = await texts(page, selector);
  assert.equal(all.length, 1, selector);
  return all[0];
}

export function press(page, section, name) {
  return page.locator(section).getByRole("button", { name, exact: true }).click();
}

/** A point that far across an element, in its middle height. */
export async function pointIn(page, selector, fraction) {
  await page.locator(selector).scrollIntoViewIfNeeded();
  await settle(page);
  const { x, y, width, height } = await page.locator(selector).boundingBox();
  return [x + width * fraction, y + height / 2];
}
