// In place of an answer: a request for the token, a choice among nodes, or an error.

import { changed, go } from "../address.js";
import { keepToken } from "../api.js";
import { announce, element } from "../dom.js";
import { labelTag } from "../labels.js";
import { Marker } from "../marks.js";
import { stored } from "../storage.js";
import { briefProperties } from "./elements.js";
import { sentence } from "./notices.js";

export function failureView(error, place) {
  if (error.status === 401) return tokenForm();
  if (error.candidates?.length > 0) return choice(error.candidates, place);
  const isPassing = error.status !== 400;
  const refused = place.view === "node" ? "No such node" : "This search cannot run";
  return element(
    "section.card.message.failure",
    { role: "alert" },
    element("h2", {}, isPassing ? "Something went wrong" : refused),
    element("p", {}, sentence(error.message)),
    isPassing && element("button", { type: "button", onclick: again }, "Try again"),
  );
}

function again() {
  go(location.hash || "#ask");
}

function tokenForm() {
  const input = element("input", { type: "password", "aria-label": "Token", required: true, "data-focus": true });
  function onsubmit(event) {
    event.preventDefault();
    keepToken(input.value);
    again();
  }
  return element(
    "form.card.message",
    { onsubmit },
    element("h2", {}, stored("token") ? "The token is wrong, or the service has a new one" : "This page needs a token"),
    element("p", {}, sentence("paste the token, or the whole address that `nearwise serve` printed")),
    element("p.actions", {}, input, element("button.primary", {}, "Continue")),
  );
}

function choice(candidates, place) {
  const heading = `Several nodes fit “${place.values.get("start")}”. Which one?`;
  announce(heading);
  const row = (node) => {
    const link = element("a", { href: changed(place, { start: "", "start.id": node.id }) }, node.caption);
    const name = element("h3", {}, element("span.node", {}, link, node.labels.map(labelTag)));
    return element("li.row", {}, element("div", {}, name, briefProperties(node.properties, new Marker(), node)));
  };
  return element(
    "section.card",
    {},
    element("div.heading", {}, element("h2", {}, heading)),
    element("ul.rows", {}, candidates.map(row)),
  );
}
