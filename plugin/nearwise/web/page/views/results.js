// The answer to a search: a list, beside a drawing that follows the selected row.

import { changed, go, remember } from "../address.js";
import { ask } from "../api.js";
import { announce, counted, element } from "../dom.js";
import { Drawing } from "../drawing.js";
import { Marker, NameMarker } from "../marks.js";
import { PICTURES } from "../pictures.js";
import { questionOf, USUAL_LIMIT } from "../searches.js";
import { cypherPanel } from "./cypher.js";
import { nodeLink } from "./elements.js";
import { noResults, notices } from "./notices.js";
import { readingCard } from "./reading.js";
import { answerRow, resultRow } from "./rows.js";

export async function resultsView(place, signal) {
  const question = questionOf(place);
  const answer = await ask(place.view, question, signal);
  const { results } = answer;
  const remarks = [answer.reading && readingCard(answer, place), notices(answer, place)];
  if (results.length === 0) {
    announce("No results");
    return [remarks, noResults(answer, place)];
  }
  const marker = answer.reading?.pattern ? new NameMarker(answer.reading.names) : new Marker(answer.highlight);
  const rows = results.map((result) =>
    (answer.reading ? answerRow : resultRow)(result, results[0].score, marker, answer.reading),
  );
  const drawing = followingDrawing(rows, PICTURES[place.view], { question, answer, marker, signal });
  const mayBeMore = results.length === question.limit;
  const count = (mayBeMore ? "The best " : "") + counted(results.length, place.view === "connect" ? "tree" : "result");
  announce(count);
  const list = element(
    "section.card",
    { "aria-label": "Results" },
    summary(count, answer, marker),
    element("ol.rows", {}, rows),
    mayBeMore && moreButton(place, results.length),
  );
  const side = element("aside", {}, drawing.element, cypherPanel(answer.cypher, Boolean(answer.reading?.cypher)));
  return [remarks, element("div.columns", {}, list, side)];
}

function summary(count, { start = [], method, milliseconds }, marker) {
  const time = milliseconds < 10 ? milliseconds.toFixed(1) : Math.round(milliseconds).toLocaleString("en");
  return element(
    "div.heading",
    {},
    element("h2", {}, count, start.length > 0 && [" within ", nodeLink(start[0], marker)]),
    element("span.quiet", {}, `${time} ms · method: ${method}`),
  );
}

function followingDrawing(rows, { title, group, of }, context) {
  const drawing = new Drawing(title, context.signal);
  const pictures = new Map();
  const size = typeof group === "function" ? group(context.answer.results) : group;

  function select(at) {
    rows.forEach((row, other) => row.setAttribute("aria-current", other === at));
    const first = at - (at % size);
    if (!pictures.has(first)) pictures.set(first, of(context.answer.results.slice(first, first + size), context));
    drawing.show(pictures.get(first), at - first);
  }

  rows.forEach((row, at) => {
    for (const event of ["click", "focusin"]) {
      row.addEventListener(event, () => {
        remember({ selected: at, scroll: scrollY });
        select(at);
      });
    }
  });
  const selected = Math.min(history.state?.selected ?? 0, rows.length - 1);
  if (history.state?.selected !== undefined) rows[selected].querySelector("a").dataset.focus = "";
  select(selected);
  return drawing;
}

function moreButton(place, shown) {
  function onclick() {
    remember({ selected: shown });
    go(changed(place, { limit: Math.max(2 * shown, USUAL_LIMIT) }), { replace: true });
  }
  return element("button.more", { id: "more", type: "button", onclick }, "Show more");
}
