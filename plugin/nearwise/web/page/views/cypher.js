// The search as Cypher to copy.

import { announce, element, fill } from "../dom.js";
import { sentence } from "./notices.js";

const FORMS = { call: "With the plugin", plain: "Plain Cypher" };
const COPIED_FOR_MS = 1500;
let chosen = "call";

export function cypherPanel(cypher) {
  const code = element("pre", { tabindex: 0, "aria-label": "Statement" });
  const caveats = element("div.caveats");
  const copier = element("button", { type: "button", onclick: () => copy(code, copier) }, "Copy");
  const switches = Object.entries(FORMS).map(([form, title]) =>
    element("button.switch", { type: "button", value: form, onclick: () => show(form) }, title),
  );

  function show(form) {
    chosen = form;
    for (const button of switches) button.setAttribute("aria-pressed", button.value === form);
    fill(code, cypher[form]);
    code.hidden = copier.disabled = !cypher[form];
    fill(caveats, form === "plain" && cypher.caveats.map((caveat) => element("p.quiet", {}, sentence(caveat))));
  }

  show(chosen);
  const heading = element("div.heading", {}, element("h2", {}, "Cypher"), element("span.tools", {}, switches, copier));
  return element("section.card.cypher", { "aria-label": "Cypher" }, heading, code, caveats);
}

async function copy(code, button) {
  try {
    await navigator.clipboard.writeText(code.textContent);
    button.textContent = "Copied";
  } catch {
    // Over plain HTTP to another machine there is no clipboard to write to.
    getSelection().selectAllChildren(code);
    button.textContent = "Selected: press Ctrl+C";
  }
  announce(button.textContent);
  setTimeout(() => (button.textContent = "Copy"), COPIED_FOR_MS);
}
