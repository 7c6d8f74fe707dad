// One node: its properties, its relationships to browse along, and the searches that start from it.

import { addressOf, changed } from "../address.js";
import { ask } from "../api.js";
import { announce, counted, element } from "../dom.js";
import { Drawing } from "../drawing.js";
import { labelKeyword, labelTag } from "../labels.js";
import { Marker } from "../marks.js";
import { neighbourhoodPicture } from "../pictures.js";
import { arrow, briefProperties, nodeLine, valueText } from "./elements.js";

const PAGE = 100;
const UNMARKED = new Marker();

export async function nodeView(place, signal) {
  const offset = Math.max(0, Number.parseInt(place.values.get("offset"), 10) || 0);
  const around = await ask("node", { id: place.values.get("id") ?? "", limit: PAGE, offset }, signal);
  const { node, neighbours, degree } = around;
  document.title = `${node.caption} · nearwise`;
  announce(node.caption);
  const picture = neighbourhoodPicture(around);
  const drawn = picture.parts[0].relationships.length;
  const drawing = new Drawing(drawn < degree ? `${drawn} of its relationships` : "Its relationships", signal);
  drawing.show(picture);
  const details = element(
    "section.card.details",
    {},
    element("h1", { tabindex: -1, "data-focus": true }, element("bdi", {}, node.caption), node.labels.map(labelTag)),
    element("p.quiet", {}, node.id),
    properties(node),
    element("p.actions", {}, searchesFrom(around)),
  );
  const relationships = element(
    "section.card",
    { "aria-label": "Relationships" },
    element("div.heading", {}, element("h2", {}, counted(degree, "relationship")), pager(place, offset, degree)),
    groups(node, neighbours),
  );
  return element(
    "div.columns",
    {},
    element("div.stack", {}, details, relationships),
    element("aside", {}, drawing.element),
  );
}

function properties(node) {
  const pair = ([name, value]) => [element("dt", {}, name), element("dd", { dir: "auto" }, valueText(value))];
  return element("dl", {}, Object.entries(node.properties).map(pair));
}

// Both start with choices that have results: the commonest label nearby, and a direction that leads somewhere.
function searchesFrom({ node, neighbours }) {
  const nearby = Map.groupBy(
    neighbours.flatMap((it) => it.node.labels),
    (label) => label,
  );
  const [label] = [...nearby.keys()].sort((a, b) => nearby.get(b).length - nearby.get(a).length);
  const leadsOnlyIn = neighbours.length > 0 && neighbours.every((it) => it.relationship.start !== node.id);
  const near = addressOf("near", { find: label ? labelKeyword(label) : "", "near.id": node.id });
  const within = addressOf("within", { "start.id": node.id, direction: leadsOnlyIn ? "in" : "" });
  return [
    element("a.button", { href: near }, "Find near this"),
    element("a.button", { href: within }, "Search within this"),
  ];
}

function groups(node, neighbours) {
  const kinds = Map.groupBy(neighbours, ({ relationship: { start, type } }) => `${start === node.id} ${type}`);
  const row = ({ node: other, relationship }) =>
    element(
      "li.row",
      {},
      element("div", {}, nodeLine(other, UNMARKED), briefProperties(relationship.properties, UNMARKED)),
    );
  return [...kinds.values()].map((kind) =>
    element("div.kind", {}, element("h3", {}, arrow(kind[0].relationship, node.id)), element("ul", {}, kind.map(row))),
  );
}

function pager(place, offset, degree) {
  const link = (text, to) => element("a.button", { href: changed(place, { offset: to || "" }) }, text);
  return (
    (degree > PAGE || offset > 0) &&
    element(
      "span.tools",
      {},
      offset < degree && element("span.quiet", {}, `${offset + 1}–${Math.min(offset + PAGE, degree)}`),
      offset > 0 && link("Previous", Math.max(0, Math.min(offset, degree) - PAGE)),
      offset + PAGE < degree && link("Next", offset + PAGE),
    )
  );
}
