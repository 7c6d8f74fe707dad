// Turns a picture into what vis-network lays out: a tree from left to right, and anything else by forces.

const LONGEST_TEXT = 48;

/** The picture's `nodes` and `links`, each once, with the library's `data` and `options` for them. */
export function layoutOf({ parts, root }) {
  const nodes = distinct(
    parts.flatMap((part) => part.nodes),
    (node) => node.id,
  );
  const links = distinct(
    parts.flatMap((part) => part.relationships ?? []),
    linkKey,
  );
  // The library knows nodes by their places, since users' ids may be such as "__proto__".
  const places = new Map(nodes.map((node, at) => [node.id, at]));
  const levels = root === undefined ? null : depths(root, links);
  const pairs = Map.groupBy(links, pairKey);
  const data = {
    nodes: nodes.map((node, id) => ({ id, label: shortened(node.caption), level: levels?.get(node.id) })),
    edges: links.map((link, id) => {
      const smooth = curve(link, pairs.get(pairKey(link)));
      return { id, from: places.get(link.start), to: places.get(link.end), smooth };
    }),
  };
  return { nodes, links, data, options: options(Boolean(levels), parts.length === 1) };
}

export function linkKey({ start, end, type }) {
  return JSON.stringify([start, end, type]);
}

export function shortened(text) {
  const characters = [...text.replace(/\s+/g, " ")];
  return characters.length > LONGEST_TEXT ? `${characters.slice(0, LONGEST_TEXT - 1).join("")}…` : characters.join("");
}

function options(isTree, isStar) {
  const tree = { direction: "LR", levelSeparation: 200, nodeSpacing: 95 };
  const springLength = isStar ? 145 : 85; // a star has room to show its relationships' types
  const forces = { gravitationalConstant: -70, centralGravity: 0.012, springLength, avoidOverlap: 0.6 };
  return {
    layout: { randomSeed: 1, hierarchical: isTree && tree }, // seeded, so that a shared address looks the same
    physics: !isTree && { solver: "forceAtlas2Based", forceAtlas2Based: forces, stabilization: { iterations: 300 } },
    interaction: { hover: true, zoomView: false, selectConnectedEdges: false }, // the wheel scrolls the page
    nodes: { shape: "dot", borderWidth: 2, widthConstraint: { maximum: 150 }, labelHighlightBold: false },
    edges: { arrows: { to: { enabled: true, scaleFactor: 0.5 } }, smooth: false, labelHighlightBold: false },
  };
}

/** Relationships between the same two nodes fan out. */
function curve(link, parallel) {
  if (parallel.length === 1) return false;
  const offset = (parallel.indexOf(link) - (parallel.length - 1) / 2) * (link.start < link.end ? 1 : -1);
  return { enabled: true, type: offset < 0 ? "curvedCCW" : "curvedCW", roundness: Math.min(0.4 * Math.abs(offset), 1) };
}

function depths(root, links) {
  const found = new Map([[root, 0]]);
  for (const [id, depth] of found) {
    for (const { start, end } of links.filter((link) => link.start === id || link.end === id)) {
      const other = start === id ? end : start;
      if (!found.has(other)) found.set(other, depth + 1);
    }
  }
  return found;
}

function distinct(items, keyOf) {
  return [...new Map(items.map((item) => [keyOf(item), item])).values()];
}

function pairKey({ start, end }) {
  return JSON.stringify([start, end].sort());
}
