// Nodes, properties and relationships as text.

import { addressOf } from "../address.js";
import { element } from "../dom.js";
import { labelTag } from "../labels.js";

const LONGEST_CAPTION = 100;
const LONGEST_VALUE = 160;
const PROPERTIES_SHOWN = 3;
const KEY = /(^id|_id|Id|ID)$/;

export function nodeLink(node, marker) {
  const href = addressOf("node", { id: node.id });
  return element("a", { href, dir: "auto" }, marker.excerpt(node.caption, LONGEST_CAPTION));
}

export function nodeLine(node, marker) {
  return element("span.node", {}, nodeLink(node, marker), node.labels.map(labelTag));
}

/** A few of the properties that the caption does not show, those that match first and keys last. */
export function briefProperties(properties, marker, { caption, onlyMatching = false } = {}) {
  const texts = Object.entries(properties).map(([name, value]) => [name, valueText(value)]);
  const isInCaption = (text) => ` ${caption} `.startsWith(` ${text} `) || ` ${caption} `.endsWith(` ${text} `);
  const others = texts.filter(([, text]) => text && !(caption && isInCaption(text)));
  others.sort(([a], [b]) => KEY.test(a) - KEY.test(b));
  const { matching = [], rest = [] } = Object.groupBy(others, ([, text]) =>
    marker.matches(text) ? "matching" : "rest",
  );
  const shown = [...matching, ...(onlyMatching ? [] : rest)].slice(0, PROPERTIES_SHOWN);
  const property = ([name, text]) =>
    element(
      "span",
      {},
      element("span.quiet", {}, name),
      " ",
      element("bdi", {}, marker.excerpt(text, LONGEST_VALUE)),
      " ",
    );
  return shown.length > 0 && element("p.properties", {}, shown.map(property));
}

/** A relationship's type, with an arrow as it is seen from the node with this id. */
export function arrow(relationship, from) {
  const type = element("bdi", {}, relationship.type);
  return element("span.arrow", {}, relationship.start === from ? [type, " →"] : ["← ", type]);
}

export function valueText(value) {
  if (Array.isArray(value)) return value.map(valueText).join(", ");
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}
