// One result: a hit with its reasons or its path, or a tree.

import { counted, element, joined } from "../dom.js";
import { percent } from "../pictures.js";
import { arrow, briefProperties, nodeLine, nodeLink, valueText } from "./elements.js";

const REASONS_SHOWN = 3;
const LONGEST_ANSWER = 600;

/** `best` is the first result's score, which fills the bar. */
export function resultRow(result, best, marker) {
  const content = result.root ? element("ul.tree", {}, branch(result, result.root, null, marker)) : hit(result, marker);
  return element("li.row", {}, element("div", {}, content), best > 0 && score(result.score, best));
}

/** A hit of `ask`, with the property that was asked for. A pattern's score is its number of paths. */
export function answerRow(found, best, marker, { pattern, property }) {
  const { caption, properties, reasons, path } = found;
  const others = Object.fromEntries(Object.entries(properties).filter(([name]) => name !== property));
  const value = Object.hasOwn(properties, property) ? valueText(properties[property]) : "not given";
  const otherNames = reasons.map(({ node }) => node).filter((node) => !path?.nodes.some(({ id }) => id === node.id));
  const content = [
    element("h3", {}, nodeLine(found, marker)),
    property &&
      element(
        "p.asked",
        {},
        element("span.quiet", {}, property),
        " ",
        element("bdi", {}, marker.excerpt(value, LONGEST_ANSWER)),
      ),
    briefProperties(others, marker, { caption }),
    path?.relationships.length > 0 && element("p.why.path", {}, steps(path, marker)),
    otherNames.length > 0 &&
      element(
        "p.why.reasons",
        {},
        "and linked to ",
        joined(
          otherNames.map((node) => nodeLink(node, marker)),
          ", ",
        ),
      ),
  ];
  const bar = pattern ? best > 1 && score(found.score, best, counted(found.score, "path")) : score(found.score, best);
  return element("li.row", {}, element("div", {}, content), bar);
}

function hit(found, marker) {
  const { properties, caption, reasons = [], path } = found;
  // One step to a Near node says no more than the reason does.
  const isPathTelling = path?.relationships.length > (reasons.length > 0 ? 1 : 0);
  const shownReasons = reasons.slice(0, REASONS_SHOWN).map((each) => reason(each, found, marker));
  return [
    element("h3", {}, nodeLine(found, marker)),
    briefProperties(properties, marker, { caption }),
    reasons.length > 0 && element("p.why.reasons", {}, joined(shownReasons, " · ")),
    isPathTelling && element("p.why.path", {}, steps(path, marker)),
  ];
}

function reason({ node, distance, share }, found, marker) {
  const isShare = typeof share === "number";
  if (node.id === found.id) return isShare ? `${percent(share)} from its own match` : "a Near node itself";
  if (isShare) return [`${percent(share)} from `, nodeLink(node, marker)];
  return [nodeLink(node, marker), ` at distance ${Number(distance.toPrecision(3))}`];
}

function steps({ nodes, relationships }, marker) {
  return nodes.map((node, at) => [
    nodeLink(node, marker),
    at < relationships.length && [" ", arrow(relationships[at], node.id), " "],
  ]);
}

function branch(tree, node, arrival, marker) {
  const onward = tree.relationships.filter((link) => link !== arrival && [link.start, link.end].includes(node.id));
  const beyond = (link, id) => (link.start === id ? link.end : link.start);
  const children = onward.map((link) => {
    const child = tree.nodes.find(({ id }) => id === beyond(link, node.id));
    return branch(tree, child, link, marker);
  });
  return element(
    "li",
    {},
    arrival && [arrow(arrival, beyond(arrival, node.id)), " "],
    nodeLine(node, marker),
    briefProperties(node.properties, marker, { caption: node.caption, onlyMatching: true }),
    children.length > 0 && element("ul", {}, children),
  );
}

function rounded(value) {
  return value >= 1000 ? value.toFixed(0) : value >= 0.001 ? value.toPrecision(3) : value.toExponential(1);
}

function score(value, best, text = rounded(value)) {
  return element("span.score", { title: `Score: ${value}`, style: `--share: ${value / best}` }, text);
}
