// What there is to say about an answer besides its results.

import { addressOf, changed } from "../address.js";
import { element, joined } from "../dom.js";
import { SEARCHES } from "../searches.js";

// For an empty answer: why, and the options that would widen the search.
const WIDER = {
  ask: ["Try a name that the box offers as you type, or start from an example.", { label: "" }],
  near: ["Nothing that Find matches is within reach of what Near matches.", { require: "" }, { max_distance: "" }],
  within: [
    "Nothing that the start reaches matches every keyword.",
    { direction: "both" },
    { via: "" },
    { max_depth: "" },
  ],
  rank: ["No node has authority on this.", { require: "any" }, { label: "" }],
  connect: ["No tree joins all of these keywords. Try fewer."],
  match: ["No node holds all of these keywords itself."],
};

export function notices({ unmatched, stale, complete, notes, reading }, place) {
  return [
    stale && staleNotice(),
    Object.entries(unmatched).map(([keyword, spellings]) => unmatchedNotice(keyword, spellings, place)),
    !complete && notice("The search stopped at its limit, so better results may exist."),
    !reading && notes.map((note) => element("p.notice.note", {}, sentence(note))),
  ];
}

export function staleNotice() {
  return notice(
    "The index may be out of date: the graph or its settings have changed. ",
    sentence("run `nearwise index`"),
  );
}

export function noResults({ unmatched, notes }, place) {
  const [cause, ...changes] = WIDER[place.view];
  const isMisspelt = Object.keys(unmatched).length > 0;
  const links = changes.map((change) => widerLink(change, place)).filter(Boolean);
  if (place.view === "match") {
    const href = addressOf("connect", { query: place.values.get("query") });
    links.push(element("a.button", { href }, "Look for them in connected nodes"));
  }
  if (place.view === "ask") links.push(element("a.button", { href: "#ask" }, "Show the examples"));
  const question = place.values.get("query");
  const isSentence = question && notes.some((note) => /\bask\b/.test(note));
  const asking = isSentence && element("a.button", { href: addressOf("ask", { question }) }, "Ask it as a question");
  return element(
    "section.card.message",
    {},
    element("h2", {}, "No results"),
    element("p", {}, isMisspelt ? "Check the spelling, or end a word with * to match all that start so." : cause),
    (asking || (!isMisspelt && links.length > 0)) && element("p.actions", {}, asking, !isMisspelt && links),
  );
}

/** One of the service's one-line messages as a sentence, with its `commands` set as code. */
export function sentence(message) {
  const text = message.replace(/^[a-z](?=[a-z]*\s)/, (first) => first.toUpperCase()).replace(/(?<![.?!])$/, ".");
  return text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? element("code", {}, part) : part));
}

function notice(...content) {
  return element("p.notice", {}, content);
}

function unmatchedNotice(keyword, spellings, place) {
  const links = spellings.map((spelling) => element("a", { href: respelt(place, keyword, spelling) }, spelling));
  return notice(
    "Nothing matches ",
    element("b", {}, keyword),
    ".",
    links.length > 0 && [" Did you mean ", joined(links, " or "), "?"],
  );
}

// A spelling is bare words, so it takes over the keyword's property and quotes.
function respelt(place, keyword, spelling) {
  const [property = "", word] = keyword.match(/^([^\s:"]+):(?=\S)/) ?? [];
  const kept = spelling.startsWith(`${word?.toLowerCase()} `) ? "" : property;
  const better = kept + (spelling.includes(" ") && !spelling.startsWith(":") ? `"${spelling}"` : spelling);
  const replaced = (text) => ` ${text} `.replaceAll(` ${keyword} `, () => ` ${better} `).trim();
  const boxes = SEARCHES[place.view].boxes.map(({ name }) => [name, replaced(place.values.get(name) ?? "")]);
  return changed(place, Object.fromEntries(boxes));
}

function widerLink(change, place) {
  const [[name, value]] = Object.entries(change);
  if ((place.values.get(name) ?? "") === value) return null;
  const { title, choices } = SEARCHES[place.view].options.find((option) => option.name === name);
  const text = value ? `${title} ${choices.find(([choice]) => choice === value)[1]}` : `Reset “${title}”`;
  return element("a.button", { href: changed(place, change) }, text);
}
