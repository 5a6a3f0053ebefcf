// Light or dark: the system's choice until the reader makes one.

import { button } from "./dom.js";

/** @param {boolean} isDark */
function setTheme(isDark) {
  document.documentElement.dataset["theme"] = isDark ? "dark" : "light";
  document.dispatchEvent(new Event("themechange"));
}

export function themeSwitch() {
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => document.documentElement.dataset["theme"] === "dark";
  const toggle = button({ class: "theme", "aria-label": "Dark theme" }, () => setTheme(!isDark()));
  document.addEventListener("themechange", () => {
    toggle.setAttribute("aria-pressed", `${isDark()}`);
  });
  system.addEventListener("change", () => setTheme(system.matches));
  setTheme(system.matches);
  return toggle;
}

/**
 * A canvas cannot refer to the style sheet's variables, so it gets their present values.
 * @param {string} name
 */
export function themeValue(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}
