// Light or dark: as the system has it, until the button says otherwise.

import { store, stored } from "./storage.js";

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

export function setUpTheme(button) {
  const isDark = () => (stored("theme") ? stored("theme") === "dark" : systemIsDark.matches);

  function apply() {
    document.documentElement.style.colorScheme = isDark() ? "dark" : "light";
    button.setAttribute("aria-pressed", isDark());
    dispatchEvent(new Event("themechange"));
  }

  button.addEventListener("click", () => {
    const wanted = isDark() ? "light" : "dark";
    store("theme", (wanted === "dark") === systemIsDark.matches ? "" : wanted);
    apply();
  });
  systemIsDark.addEventListener("change", apply);
  apply();
}

/** The present value of a colour variable, for a canvas, which reads no CSS. */
export function resolvedColour(variable) {
  const probe = document.body.appendChild(document.createElement("i"));
  probe.style.color = `var(${variable})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}
