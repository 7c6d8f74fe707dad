// Before a search has what it needs: what it is for, what the graph holds, and how to write keywords.

import { addressOf, changed } from "../address.js";
import { ask } from "../api.js";
import { element } from "../dom.js";
import { labelKeyword, labelTag } from "../labels.js";
import { SEARCHES } from "../searches.js";
import { sentence, staleNotice } from "./notices.js";

const LABELS_SHOWN = 30;
const SYNTAX = [
  ['"two words"', "these words in a row"],
  ["start*", "any word that starts so"],
  ["name:word", "a word in one property"],
  [":Label", "every node with a label"],
  ["-word", "leave out what matches"],
];
const KEYS = [
  ["/", "go to the search box"],
  ["↓ ↑", "move through the results"],
  ["Enter", "search, or open a result"],
  ["Esc", "back to the search box"],
];

const ASK_KEYS = [
  ["/", "go to the box"],
  ["↓ ↑", "move through the names or the results"],
  ["Enter", "take a name, ask, or open a result"],
  ["Esc", "close the names, or go back to the box"],
];

export function welcomeView(place, graph, signal) {
  const isAsk = place.view === "ask";
  const { purpose, help } = SEARCHES[place.view];
  const introduction = element(
    "section.card.welcome",
    {},
    element("h1", {}, purpose),
    element("p.quiet", {}, help),
    isAsk && graph.nodes > 0 && examples(signal),
    element(
      "div",
      {},
      element("section", {}, element("h2", {}, "In this graph"), contents(place, graph)),
      !isAsk && guide("Keywords", "code", SYNTAX),
      guide("Keys", "kbd", isAsk ? ASK_KEYS : KEYS),
    ),
  );
  return [graph.stale && staleNotice(), introduction];
}

// The page does not wait for them, since the first question to a large graph builds its index of names.
function examples(signal) {
  const heading = element("h2", {}, "Try one of these");
  const waiting = element("p.quiet", {}, "Making examples from this graph…");
  const section = element("section.examples", { "aria-label": "Examples", "aria-busy": "true" }, heading, waiting);
  const item = (question) => element("li", {}, element("a.button", { href: addressOf("ask", { question }) }, question));
  ask("examples", undefined, signal).then(
    ({ questions }) => {
      if (questions.length === 0) section.remove();
      waiting.replaceWith(element("ul", {}, questions.map(item)));
      section.setAttribute("aria-busy", "false");
    },
    () => section.remove(),
  );
  return section;
}

function contents(place, { nodes, labels }) {
  if (nodes === 0)
    return element("p", {}, sentence("nothing yet: run `nearwise load` on your data, then `nearwise index`"));
  const commonest = Object.entries(labels)
    .sort((a, b) => b[1] - a[1])
    .slice(0, LABELS_SHOWN);
  const link = ([label, count]) =>
    element(
      "a.button",
      { href: addressFor(label, place) },
      labelTag(label),
      element("span.quiet", {}, count.toLocaleString("en")),
    );
  return element("p.actions", {}, commonest.map(link));
}

function addressFor(label, place) {
  if (place.view === "near") return changed(place, { find: labelKeyword(label) });
  return place.view === "rank" ? changed(place, { label }) : addressOf("match", { query: labelKeyword(label) });
}

function guide(title, tag, entries) {
  const entry = ([term, meaning]) => [element("dt", {}, element(tag, {}, term)), element("dd", {}, meaning)];
  return element("section", {}, element("h2", {}, title), element("dl", {}, entries.map(entry)));
}
