// What to draw for an answer.
//
// A picture is { parts, keys, root }. Each part is { nodes, relationships } and belongs to one result. `keys` are the
// ids of the nodes that the search was about, and with a `root` the picture is laid out as a tree.

import { ask } from "./api.js";

const HITS_DRAWN = 10;
const STEPS_DRAWN = 15;
const NEAR_NODES_DRAWN = 5;
const NEIGHBOURS_DRAWN = 24;

/** For each search: the drawing's title, how many results share a picture, and the picture of such a group. */
export const PICTURES = {
  ask: { title: "The evidence", group: pathsThatFit, of: askPicture },
  near: { title: "Shortest paths to the Near nodes", group: pathsThatFit, of: nearPicture },
  within: { title: "Paths from the start", group: HITS_DRAWN, of: withinPicture },
  rank: { title: "Where the selected node gets its authority", group: 1, of: rankPicture },
  connect: { title: "The selected tree", group: 1, of: treePicture },
  match: { title: "Around the selected node", group: 1, of: matchPicture },
};

export function neighbourhoodPicture({ node, neighbours }) {
  // Taken in turns from each type, so that a common one does not crowd out the rest.
  const byType = Map.groupBy(neighbours, ({ relationship }) => relationship.type);
  const turns = [...byType.values()].flatMap((group) => group.map((neighbour, turn) => ({ ...neighbour, turn })));
  const drawn = turns.sort((a, b) => a.turn - b.turn).slice(0, NEIGHBOURS_DRAWN);
  const part = { nodes: [node, ...drawn.map((it) => it.node)], relationships: drawn.map((it) => it.relationship) };
  return { parts: [part], keys: [node.id] };
}

// Long paths are drawn a few at a time, so that their names can be read.
function pathsThatFit(hits) {
  const steps = Math.max(...hits.map((hit) => hit.path?.relationships.length ?? 0));
  return steps === 0 ? 1 : steps <= 2 ? HITS_DRAWN : Math.ceil(STEPS_DRAWN / steps);
}

// A hit comes with its path from one name. A shortest path from each other name is drawn if it fits the pattern.
async function askPicture(hits, { answer: { reading }, signal }) {
  const isAlone = hits.every((hit) => !hit.path?.relationships.length);
  if (isAlone && hits.length === 1) return matchPicture(hits, { signal }); // no path, so its neighbours
  const others = (hit) => hit.reasons.filter(({ node }) => !hit.path?.nodes.some(({ id }) => id === node.id));
  const names = Map.groupBy(hits.flatMap(others), ({ node }) => node.id);
  const pathsFrom = async ([id, [{ distance }]]) => {
    const find = hits.filter((hit) => others(hit).some(({ node }) => node.id === id)).map((hit) => hit.id);
    const { results } = await ask("near", { find, near: [id], max_distance: distance, paths: true }, signal);
    const isOfPattern = ({ type }) => reading.pattern.includes(`[${type}]`);
    return results.filter(
      ({ path }) => path.relationships.length === distance && path.relationships.every(isOfPattern),
    );
  };
  const branches = (await Promise.all([...names].slice(0, NEAR_NODES_DRAWN).map(pathsFrom))).flat();
  const keys = hits.flatMap((hit) => hit.reasons.map(({ node }) => node.id));
  return { parts: hits.map((hit) => partOf(hit, branches)), keys };
}

// A hit comes with the path to its nearest Near node alone, so the paths to the others are asked for here.
async function nearPicture(hits, { question, signal }) {
  const { max_distance, metric } = question;
  const keys = [...new Set(hits.flatMap((hit) => hit.reasons.map(({ node }) => node.id)))];
  const pathsTo = async (id) => {
    const find = hits.filter((hit) => hit.reasons.some(({ node }) => node.id === id)).map((hit) => hit.id);
    return (await ask("near", { find, near: [id], max_distance, metric, limit: null, paths: true }, signal)).results;
  };
  const others = keys.length > 1 ? (await Promise.all(keys.slice(0, NEAR_NODES_DRAWN).map(pathsTo))).flat() : [];
  return { parts: hits.map((hit) => partOf(hit, others)), keys };
}

/** The hit with its own path, and the paths that it has as a hit of other searches. */
function partOf(hit, others) {
  const paths = [hit, ...others].filter(({ id, path }) => id === hit.id && path).map(({ path }) => path);
  return { nodes: [hit, ...paths.flatMap((it) => it.nodes)], relationships: paths.flatMap((it) => it.relationships) };
}

function withinPicture(hits, { answer }) {
  const parts = hits.map((hit) => ({
    nodes: [hit, ...(hit.path?.nodes ?? [])],
    relationships: hit.path?.relationships,
  }));
  return { parts, keys: answer.start.map((node) => node.id) };
}

function rankPicture([hit]) {
  const flows = hit.reasons.map(({ node, share }) => ({ start: node.id, end: hit.id, type: percent(share) }));
  const nodes = [hit, ...hit.reasons.map(({ node }) => node)];
  return { parts: [{ nodes, relationships: flows }], keys: [hit.id], root: hit.id };
}

function treePicture([tree], { marker }) {
  const matching = tree.nodes.filter((node) => marker.matches(Object.values(node.properties).join(" ")));
  return { parts: [tree], keys: matching.map((node) => node.id), root: tree.root.id };
}

async function matchPicture([hit], { signal }) {
  return neighbourhoodPicture(await ask("node", { id: hit.id }, signal));
}

export function percent(share) {
  return share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`;
}
