// Labels: their colours, and how a query names one.

import { element } from "./dom.js";

const COLOURS = 8;
let order = [];

/** Hand out the colours, so that the commonest labels never share one. */
export function colourLabels(counts) {
  order = Object.keys(counts).sort((a, b) => counts[b] - counts[a]);
}

/** The name of the CSS variable that holds a label's colour. */
export function colourOf(label) {
  const place = order.indexOf(label);
  return place < 0 ? "--quiet" : `--label-${place % COLOURS}`;
}

export function labelTag(label) {
  return element("span.label", { style: `--colour: var(${colourOf(label)})` }, label);
}

export function labelKeyword(label) {
  return /[\s:"]/.test(label) ? `:"${label}"` : `:${label}`;
}
