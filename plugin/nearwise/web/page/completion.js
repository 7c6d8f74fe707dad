// Completes names in the Ask box, as the WAI-ARIA combobox pattern has it: the focus stays in the box throughout.

import { ask } from "./api.js";
import { announce, counted, element, fill } from "./dom.js";
import { labelTag } from "./labels.js";

const PAUSE_MS = 80;
const CHARACTERS_SENT = 200;
const WORD_START = /^[\p{L}\p{N}\p{M}]*/u;
const WORD_END = /[\p{L}\p{N}\p{M}]*$/u;

/** Make a text box a combobox, and give the list to put after it. No name is taken unless the user picks it. */
export function nameList(input) {
  const list = element("ul.completions", {
    id: `${input.id}-names`,
    role: "listbox",
    "aria-label": "Names",
    onmousedown: (event) => event.preventDefault(), // the box keeps the focus
  });
  let offered = [];
  let active = -1;
  let lookUp = new AbortController();

  function offer(completions) {
    offered = completions;
    fill(list, offered.map(option));
    list.hidden = offered.length === 0;
    input.setAttribute("aria-expanded", !list.hidden);
    activate(-1);
  }

  function option({ name, labels, property }, at) {
    return element(
      "li",
      { id: `${list.id}-${at}`, role: "option", onclick: () => take(at) },
      element("bdi", {}, name),
      " ",
      element("span.quiet", {}, property && `${property} of `, labels.map(labelTag)),
    );
  }

  function activate(at) {
    active = at;
    [...list.children].forEach((each, other) => each.setAttribute("aria-selected", other === at));
    if (at < 0) input.removeAttribute("aria-activedescendant");
    else input.setAttribute("aria-activedescendant", list.children[at].id);
    list.children[at]?.scrollIntoView({ block: "nearest" });
  }

  function close() {
    lookUp.abort();
    offer([]);
  }

  function take(at) {
    const { start, name } = offered[at];
    const caret = input.selectionEnd; // it may have moved on since the list was made
    const [before, after] = [input.value.slice(0, caret), input.value.slice(caret)];
    // The rest of a word at the caret goes too if it belongs to the name, and is otherwise set apart from it.
    const [rest] = after.match(WORD_START);
    const isOfName = name.toLowerCase().includes((before.match(WORD_END)[0] + rest).toLowerCase());
    const end = caret + (isOfName ? rest.length : 0);
    input.setRangeText(isOfName || !rest ? name : `${name} `, Math.min(start, caret), end, "end");
    close();
  }

  async function suggest() {
    lookUp.abort();
    lookUp = new AbortController();
    const { signal } = lookUp;
    activate(-1);
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    if (signal.aborted) return;
    const end = input.selectionEnd;
    const text = input.value.slice(0, end).slice(-CHARACTERS_SENT).toWellFormed();
    // A failure is left for the search itself to explain.
    const { completions = [] } = await ask("complete", { text }, signal).catch(() => ({}));
    if (signal.aborted) return;
    const picked = offered[active]?.name;
    offer(completions.map((each) => ({ ...each, start: end - each.typed.length })));
    activate(offered.findIndex(({ name }) => name === picked));
    if (completions.length > 0) announce(`${counted(completions.length, "name")} to choose from with the arrow keys`);
  }

  function onKey(event) {
    if (event.isComposing) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const isLeaving = ["ArrowLeft", "ArrowRight", "Home", "End"].includes(event.key);
    if (isLeaving || (event.key === "Enter" && active < 0)) return close();
    if (list.hidden) return;
    // The box itself is one of the places that the arrows go round.
    if (step) activate(((active + 1 + step + offered.length + 1) % (offered.length + 1)) - 1);
    else if (event.key === "Escape") close();
    else if (["Enter", "Tab"].includes(event.key) && active >= 0) take(active);
    else return;
    event.preventDefault();
  }

  const role = { type: "text", role: "combobox", "aria-autocomplete": "list", "aria-controls": list.id };
  for (const [name, value] of Object.entries({ ...role, enterkeyhint: "search" })) input.setAttribute(name, value);
  input.addEventListener("input", suggest);
  input.addEventListener("keydown", onKey);
  for (const event of ["blur", "pointerdown"]) input.addEventListener(event, close);
  offer([]);
  return list;
}
