// Shows what the address names, whenever it changes.

import { addressOf, currentPlace, remember } from "./address.js";
import { ask, keepToken } from "./api.js";
import { counted, element, fill } from "./dom.js";
import { isFormOf, searchForm } from "./form.js";
import { setUpKeys } from "./keys.js";
import { colourLabels } from "./labels.js";
import { missingBox, SEARCHES } from "./searches.js";
import { setUpTheme } from "./theme.js";
import { failureView } from "./views/failure.js";
import { nodeView } from "./views/node.js";
import { resultsView } from "./views/results.js";
import { welcomeView } from "./views/welcome.js";

const [size, question, answer] = ["size", "question", "answer"].map((id) => document.getElementById(id));
const tabs = Object.entries(SEARCHES).map(([view, { title, purpose }]) => [
  view,
  element("a", { title: purpose }, title),
]);
const lastAsked = new Map(); // each tab returns to its own last search
let lastSearch = "ask";
let graph = null;
let visit = new AbortController();

history.scrollRestoration = "manual";
fill(
  document.getElementById("searches"),
  tabs.map(([, tab]) => tab),
);
setUpTheme(document.getElementById("theme"));
setUpKeys();
addEventListener("hashchange", show);
addEventListener("click", () => remember({ scroll: scrollY }), { capture: true });
show();

async function show() {
  visit.abort();
  visit = new AbortController();
  const { signal } = visit;
  const place = arrive();
  answer.setAttribute("aria-busy", "true");
  let content;
  try {
    const mayHaveChanged = !graph || graph.nodes === 0 || (graph.stale && !place.isAsked);
    if (mayHaveChanged) await readStatus(signal);
    showForm(place, mayHaveChanged);
    content = await viewOf(place, signal);
  } catch (error) {
    content = !signal.aborted && failureView(error, place);
  }
  if (signal.aborted) return;
  fill(answer, content);
  answer.setAttribute("aria-busy", "false");
  if (document.activeElement === document.body) answer.querySelector("[data-focus]")?.focus({ preventScroll: true });
  scrollTo(0, history.state?.scroll ?? 0);
}

/** Take any token out of the address, and bring the title and the tabs up to date. */
function arrive() {
  if (location.hash.startsWith("#token=")) {
    keepToken(location.hash);
    history.replaceState(null, "", location.pathname);
  }
  const place = currentPlace();
  place.isAsked = location.hash.includes("?");
  if (place.view !== "node") {
    place.view = lastSearch = Object.hasOwn(SEARCHES, place.view) ? place.view : "ask";
    lastAsked.set(place.view, place);
  }
  const words = SEARCHES[place.view]?.boxes.map(({ name }) => place.values.get(name)) ?? [];
  document.title = [...words, SEARCHES[place.view]?.title, "nearwise"].filter(Boolean).join(" · ");
  for (const [view, tab] of tabs) {
    tab.href = addressOf(view, lastAsked.get(view)?.values);
    tab.ariaCurrent = view === place.view ? "page" : null;
  }
  return place;
}

async function readStatus(signal) {
  graph = await ask("status", undefined, signal);
  colourLabels(graph.labels);
  fill(size, `${counted(graph.nodes, "node")} · ${counted(graph.relationships, "relationship")}`);
}

/** A node is shown under the form of the search that led to it. */
function showForm(place, isGraphNew) {
  const search = lastAsked.get(lastSearch) ?? { view: lastSearch, values: new URLSearchParams() };
  if (isGraphNew || !isFormOf(question.firstChild, search)) fill(question, searchForm(search, graph));
  if (place.view === "node") return;
  const wanted = missingBox(place) ?? (!place.isAsked && SEARCHES[place.view].boxes[0]);
  const isChoosingOptions = document.activeElement.closest(".options");
  if (wanted && !isChoosingOptions) document.getElementById(`box-${wanted.name}`)?.focus();
}

function viewOf(place, signal) {
  if (place.view === "node") return nodeView(place, signal);
  return place.isAsked && !missingBox(place) ? resultsView(place, signal) : welcomeView(place, graph, signal);
}
