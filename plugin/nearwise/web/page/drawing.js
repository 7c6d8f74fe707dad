// Draws pictures with vis-network. It paints on a canvas, so captions cannot be read as markup.

import { addressOf, go } from "./address.js";
import { element, fill } from "./dom.js";
import { colourOf, labelTag } from "./labels.js";
import { layoutOf, linkKey, shortened } from "./layout.js";
import { resolvedColour } from "./theme.js";

const FEW_RELATIONSHIPS = 10; // with more in view, their types would cover each other
const GREATEST_ZOOM = 1.15;

export class Drawing {
  #canvas = element("div.canvas", { role: "img" });
  #legend = element("div.legend");
  #signal;
  #coming = null;
  #network = null;
  #data = null;
  #picture = null;
  #chosen = 0;
  #nodes = [];
  #links = [];

  /** The drawing lasts until `signal` aborts. */
  constructor(title, signal) {
    this.#signal = signal;
    this.#canvas.setAttribute("aria-label", title);
    const button = (text, name, onclick) =>
      element("button", { type: "button", "aria-label": name, title: name, onclick }, text);
    const tools = element(
      "span.tools",
      {},
      button("−", "Zoom out", () => this.#zoom(0.8)),
      button("+", "Zoom in", () => this.#zoom(1.25)),
      button("Fit", "Fit the drawing", () => this.#fit()),
    );
    const caption = element("figcaption", {}, title, tools);
    this.element = element("figure.card.drawing", {}, caption, this.#canvas, this.#legend);
    addEventListener("themechange", () => this.#paint(), { signal });
    signal.addEventListener("abort", () => this.#clear());
  }

  /** Show a picture, or the promise of one, with one of its parts brought forward. */
  async show(coming, chosen = 0) {
    this.#coming = coming;
    const isWanted = () => this.#coming === coming && !this.#signal.aborted;
    try {
      const [picture, vis] = await Promise.all([coming, library(), new Promise(requestAnimationFrame)]);
      if (!isWanted()) return;
      this.#chosen = chosen;
      if (picture === this.#picture) this.#paint();
      else this.#layOut(picture, vis);
    } catch (error) {
      if (!isWanted()) return;
      this.#clear();
      fill(this.#canvas, element("p.quiet", {}, `No drawing: ${error.message}.`));
    }
  }

  #layOut(picture, vis) {
    this.#clear();
    this.#picture = picture;
    const { nodes, links, data, options } = layoutOf(picture);
    this.#nodes = nodes;
    this.#links = links;
    this.#data = { nodes: new vis.DataSet(data.nodes), edges: new vis.DataSet(data.edges) };
    this.#paint();
    this.#network = new vis.Network(this.#canvas, this.#data, options);
    this.#listen(this.#network);
    this.#fit();
    fill(this.#legend, [...new Set(this.#nodes.flatMap((node) => node.labels.slice(0, 1)))].sort().map(labelTag));
  }

  #listen(network) {
    network.once("stabilizationIterationsDone", () => {
      network.setOptions({ physics: false });
      this.#fit();
    });
    network.on("resize", () => requestAnimationFrame(() => this.#fit()));
    network.on("hoverNode", ({ node }) => (this.#canvas.title = this.#nodes[node].caption));
    network.on("blurNode", () => this.#canvas.removeAttribute("title"));
    network.on("click", ({ nodes: [node] }) => {
      // The library is still handling this click, and leaving would destroy it.
      if (node !== undefined) setTimeout(go, 0, addressOf("node", { id: this.#nodes[node].id }));
    });
  }

  #paint() {
    if (!this.#picture) return;
    const [text, quiet, line, accent, card] = ["--text", "--quiet", "--stroke", "--accent", "--card"].map(
      resolvedColour,
    );
    const font = { face: getComputedStyle(document.body).fontFamily, strokeColor: card, strokeWidth: 4 };
    const { parts, keys, root } = this.#picture;
    const align = root === undefined ? "top" : "horizontal"; // the library misplaces "top" on a tree's level lines
    const forward = new Set(parts[this.#chosen].nodes.map((node) => node.id));
    const followed = new Set(parts[this.#chosen].relationships?.map(linkKey));
    const nodes = this.#nodes.map((node, id) => {
      const [isKey, isForward] = [keys.includes(node.id), forward.has(node.id)];
      const colour = resolvedColour(colourOf(node.labels[0]));
      const background = isForward || isKey ? colour : halfway(colour, card); // opacity would let the lines show
      const colours = { background, border: isKey ? text : card };
      return {
        id,
        size: isKey ? 15 : 10,
        color: { ...colours, hover: colours, highlight: colours },
        font: { ...font, size: 15, color: isForward || isKey ? text : quiet },
      };
    });
    const edges = this.#links.map((link, id) => {
      const isFollowed = followed.has(linkKey(link));
      const stands = isFollowed && parts.length > 1;
      return {
        id,
        label: isFollowed && followed.size <= FEW_RELATIONSHIPS ? shortened(link.type) : " ", // "" would keep the old label
        width: stands ? 2.2 : 1.2,
        color: { color: stands ? accent : line, hover: accent, highlight: accent },
        font: { ...font, size: parts.length > 1 ? 12 : 11, color: stands ? accent : quiet, align },
      };
    });
    this.#data.nodes.update(nodes);
    this.#data.edges.update(edges);
  }

  #fit() {
    this.#network?.fit({ maxZoomLevel: GREATEST_ZOOM });
  }

  #zoom(factor) {
    this.#network?.moveTo({ scale: this.#network.getScale() * factor });
  }

  #clear() {
    this.#network?.destroy();
    this.#network = this.#picture = null;
    fill(this.#legend);
  }
}

async function library() {
  await import("./vis/vis-network.min.js").catch(() => {
    throw new Error("the graph library did not load; it comes with nearwise's service extra");
  });
  return globalThis.vis;
}

/** The mean of two colours of the form `rgb(1, 2, 3)`. */
function halfway(one, other) {
  const [a, b] = [one, other].map((colour) => colour.match(/\d+/g).map(Number));
  return `rgb(${a.map((part, at) => Math.round((part + b[at]) / 2)).join(",")})`;
}
