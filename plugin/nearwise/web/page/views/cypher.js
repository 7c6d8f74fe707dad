// The search as Cypher to copy.

import { announce, element, fill } from "../dom.js";
import { sentence } from "./notices.js";

const FORMS = { call: "With the plugin", plain: "Plain Cypher" };
const COPIED_FOR_MS = 1500;
let chosen = null;

/** Until the user chooses a form, the plain one is shown where it is short enough to read. */
export function cypherPanel(cypher, isPlainShort) {
  const code = element("pre", { tabindex: 0, "aria-label": "Statement" });
  const caveats = element("div.caveats");
  const copier = element("button", { type: "button", onclick: () => copy(code, copier) }, "Copy");
  const switches = Object.entries(FORMS).map(([form, title]) =>
    element("button.switch", { type: "button", value: form, onclick: () => show((chosen = form)) }, title),
  );

  function show(form) {
    for (const button of switches) button.setAttribute("aria-pressed", button.value === form);
    fill(code, cypher[form]);
    code.hidden = copier.disabled = !cypher[form];
    fill(caveats, form === "plain" && cypher.caveats.map((caveat) => element("p.quiet", {}, sentence(caveat))));
  }

  show(chosen ?? (isPlainShort ? "plain" : "call"));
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
