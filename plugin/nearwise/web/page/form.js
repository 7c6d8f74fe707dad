// The form of a search. It only ever changes the address, and is drawn anew when the address says something else.

import { addressOf, changed, go } from "./address.js";
import { ask } from "./api.js";
import { nameList } from "./completion.js";
import { element } from "./dom.js";
import { labelKeyword } from "./labels.js";
import { optionsPanel } from "./options.js";
import { pinOf, SEARCHES } from "./searches.js";

export function searchForm({ view, values }, graph) {
  const { title, boxes, options } = SEARCHES[view];
  const form = element(
    "form.card",
    { role: "search", "aria-label": title, onsubmit: submit },
    element(
      "div.boxes",
      {},
      boxes.map((box) => boxField(box, values, graph, unpin)),
      element("button.primary", { id: "search" }, view === "ask" ? "Ask" : "Search"),
    ),
    options.length > 0 && optionsPanel(options, values, graph),
  );

  function submit(event) {
    event.preventDefault();
    const address = addressOf(view, new FormData(form));
    go(address === `#${view}` ? `#${view}?` : address); // asked with nothing filled in, as for the global rank
  }

  function unpin(name) {
    go(changed({ view, values: new FormData(form) }, { [name]: "" }));
  }

  return form;
}

export function isFormOf(form, { view, values }) {
  const isThisSearch = form?.getAttribute("aria-label") === SEARCHES[view].title;
  return isThisSearch && addressOf(view, new FormData(form)) === changed({ view, values }, { limit: "", choice: "" });
}

function boxField(box, values, graph, unpin) {
  const id = `box-${box.name}`;
  const pin = pinOf(box, values);
  const input = element("input", {
    id,
    name: box.name,
    type: "search",
    value: values.get(box.name),
    placeholder: box.hint,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    dir: "auto",
  });
  const content = pin
    ? pinnedNode(box, pin, unpin)
    : [input, box.labels && labelMenu(box, input, graph), box.completes && nameList(input)];
  return element("div.box", {}, element("label", { for: id }, box.title), content);
}

// As in Figure 1 of "Proximity Search in Databases": choosing a label adds it to the box as a keyword.
function labelMenu(box, input, graph) {
  const menu = element(
    "select",
    { "aria-label": `Add a label to ${box.title}`, onchange: add, onkeydown: open },
    element("option", { value: "", hidden: true }, "Label"),
    Object.entries(graph.labels).map(([label, count]) =>
      element("option", { value: label }, `${label} (${count.toLocaleString("en")})`),
    ),
  );

  function add() {
    const keyword = labelKeyword(menu.value);
    if (!` ${input.value} `.includes(` ${keyword} `)) input.value = `${input.value.trim()} ${keyword} `.trimStart();
    menu.value = "";
    input.focus();
  }

  // On a closed menu, these keys would choose the first label at once.
  function open(event) {
    if (event.key.startsWith("Arrow") && menu.showPicker) {
      event.preventDefault();
      menu.showPicker();
    }
  }

  return menu;
}

function pinnedNode(box, id, unpin) {
  const name = `${box.name}.id`;
  const link = element("a", { href: addressOf("node", { id }) }, id);
  // Until the caption comes the id stands in; if none comes, the search itself says why.
  ask("node", { id, limit: 0 }).then(
    ({ node }) => link.replaceChildren(node.caption),
    () => {},
  );
  return element(
    "span.pin",
    {},
    element("input", { type: "hidden", name, value: id }),
    link,
    element("button", { type: "button", "aria-label": `Clear ${box.title}`, onclick: () => unpin(name) }, "×"),
  );
}
