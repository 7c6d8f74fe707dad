// What `ask` understood of a question, and the other readings to choose from.

import { changed } from "../address.js";
import { element, joined } from "../dom.js";
import { sentence } from "./notices.js";

export function readingCard({ reading, readings, notes, results }, place) {
  const { names, pattern, property, unused } = reading;
  const chosen = Number(place.values.get("choice"));
  const entry = (term, ...content) => [element("dt", {}, term), element("dd", {}, content)];
  const words = (kind, texts) =>
    joined(
      texts.map((text) => element(`bdi.${kind}`, {}, text)),
      " ",
    );
  const other = (text, choice) =>
    choice !== chosen &&
    element("li", {}, element("a", { href: changed(place, { choice: choice || "", limit: "" }) }, text));
  const others = readings.map(other).filter(Boolean);
  return element(
    "section.card.reading",
    { "aria-label": "Reading" },
    element(
      "dl",
      {},
      entry(
        "Read as",
        pattern
          ? element("span.pattern", {}, pattern)
          : "A search for the words and names, and for what is linked to them",
        property && [", and its ", element("b", {}, property)],
      ),
      names.length > 0 && entry(names.length > 1 ? "Names" : "Name", words("name", names)),
      unused.length > 0 && entry("Not used", words("unused", unused)),
    ),
    notes.map((note) => element("p.notice", {}, sentence(note))),
    others.length > 0 &&
      element(
        "details",
        { open: chosen > 0 || results.length === 0 },
        element("summary", {}, `Not what you meant? Other readings (${others.length})`),
        element("ul", {}, others),
      ),
  );
}
