// The searches: their boxes and options, and how an address becomes a request.
//
// A box holds keywords, or if it is `pinnable` one node, whose id stands in the address as `near.id=…`.
// An option's first choice is its default; where the service has another default, `extras` names the page's.
// `choices` may be a function of the graph's status.

const QUERY = { name: "query", title: "Keywords", labels: true };

const method = (...names) => ({ name: "method", title: "Method", choices: ["auto", ...names].map((it) => [it, it]) });
const named = (names) => names.map((name) => [name, name]);

const LABEL = {
  name: "label",
  title: "Show only",
  choices: (graph) => [["", "any label"], ...named(Object.keys(graph.labels))],
};

export const SEARCHES = {
  ask: {
    title: "Ask",
    purpose: "Ask a question in your own words",
    help: "Name something in the graph, and say what you want to know about it. Names are completed as you type.",
    extras: { reasons: true, paths: true },
    boxes: [{ name: "question", title: "Question", hint: "a question, or a few words", needed: true, completes: true }],
    options: [LABEL],
  },
  near: {
    title: "Near",
    purpose: "Find things by what they are close to",
    help: "Say what to find, and what it should be near. The words need not stand in the same node.",
    extras: { reasons: true, paths: true, metric: "specific" },
    boxes: [
      { name: "find", title: "Find", hint: "a label, or keywords", labels: true, needed: true },
      { name: "near", title: "Near", hint: "names or keywords", labels: true, needed: true, pinnable: true },
    ],
    options: [
      {
        name: "require",
        title: "Near to",
        choices: [
          ["any", "any keyword"],
          ["all", "every keyword"],
        ],
      },
      {
        name: "score",
        title: "Score",
        choices: [
          ["sum", "sum of bonds"],
          ["max", "best bond"],
          ["belief", "belief"],
        ],
      },
      { name: "max_distance", title: "Greatest distance", type: "number", hint: "default" },
      { name: "exponent", title: "Exponent", type: "number", hint: "2" },
      {
        name: "metric",
        title: "Distance",
        choices: [
          ["specific", "specific links first"],
          ["shortest", "shortest path"],
          ["hierarchy", "hierarchy"],
        ],
      },
      method("scan", "hubs", "labels"),
    ],
  },
  within: {
    title: "Within",
    purpose: "Search all that one node leads to",
    help: "Name a node to start from. Only what it reaches is searched; with no keywords, all of that is listed.",
    extras: { paths: true },
    boxes: [
      { name: "start", title: "Within", hint: "a node's name or id", needed: true, pinnable: true },
      { ...QUERY, title: "Find", hint: "keywords, if any" },
    ],
    options: [
      {
        name: "direction",
        title: "Follow",
        choices: [
          ["out", "outgoing"],
          ["in", "incoming"],
          ["both", "both ways"],
        ],
      },
      { name: "max_depth", title: "Most steps", type: "number", step: 1, hint: "no limit" },
      method("scan", "index"),
      { name: "via", title: "Only these types", type: "several", choices: (graph) => named(Object.keys(graph.types)) },
    ],
  },
  rank: {
    title: "Rank",
    purpose: "Find the authorities on a subject",
    help: "Authority flows from the nodes that match, so a result need not hold the words. No keywords rank everything.",
    extras: { reasons: true },
    boxes: [{ ...QUERY, title: "Subject", hint: "keywords, or nothing for the global rank" }],
    options: [
      LABEL,
      {
        name: "require",
        title: "Authority on",
        choices: [
          ["all", "every keyword"],
          ["any", "any keyword"],
        ],
      },
      { name: "global_weight", title: "Weight of global rank", type: "number", hint: "0" },
      {
        name: "normalize",
        title: "Rare words",
        type: "boolean",
        choices: [
          ["", "as they are"],
          ["true", "favoured"],
        ],
      },
      {
        name: "profile",
        title: "Profile",
        choices: (graph) => [["", "default"], ...named(Object.keys(graph.rates.profiles ?? {}))],
      },
      method("solve", "index"),
    ],
  },
  connect: {
    title: "Connect",
    purpose: "See how things are connected",
    help: "Name two or more things. Each result is a small tree of relationships that joins them all.",
    boxes: [{ ...QUERY, title: "Connect", hint: "two or more names or keywords", needed: true }],
    options: [
      {
        name: "ranking",
        title: "Order by",
        choices: [
          ["relevance", "relevance"],
          ["size", "fewest relationships"],
          ["banks", "BANKS score"],
        ],
      },
      { name: "time_limit", title: "Most seconds", type: "number", hint: "as set" },
      method("backward", "bidirectional", "clusters"),
    ],
  },
  match: {
    title: "Match",
    purpose: "Find the nodes that hold your words",
    help: "A plain text search: each result matches every keyword itself, and the best matches come first.",
    boxes: [{ ...QUERY, hint: "words, a phrase in quotes, or a label", needed: true }],
    options: [],
  },
};

export const USUAL_LIMIT = 10;

export function pinOf(box, values) {
  return box.pinnable ? values.get(`${box.name}.id`) : null;
}

/** The first box that must be filled before the search can run. */
export function missingBox({ view, values }) {
  return SEARCHES[view].boxes.find((box) => box.needed && !pinOf(box, values) && !values.get(box.name)?.trim());
}

/** The body of the request. A value that is wrong is passed on as it is, since the service explains it best. */
export function questionOf({ view, values }) {
  const { boxes, options, extras } = SEARCHES[view];
  const question = { ...extras, cypher: true, limit: numberOr(values.get("limit") || USUAL_LIMIT) };
  if (view === "ask") question.choice = numberOr(values.get("choice") || 0);
  for (const box of boxes) {
    const pin = pinOf(box, values);
    question[box.name] = pin ? [pin] : (values.get(box.name) ?? "");
  }
  for (const { name, type } of options.filter((option) => values.get(option.name))) {
    const text = values.get(name);
    question[name] = { several: values.getAll(name), number: numberOr(text), boolean: text === "true" }[type] ?? text;
  }
  return question;
}

function numberOr(text) {
  return Number.isFinite(Number(text)) ? Number(text) : text;
}
