// Marks the words that matched. The service lists them as they are written, since only it knows how text is folded.

import { element } from "./dom.js";

const WORD = /[\p{L}\p{N}\p{M}]+/gu;
const UNSPACED = /[\p{scx=Han}\p{scx=Hira}\p{scx=Kana}\p{scx=Hang}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Mymr}]/u;

export class Marker {
  constructor(words = []) {
    this.words = new Set(words);
    this.pieces = words.filter((word) => UNSPACED.test(word));
  }

  /** The text as strings and <mark> elements. */
  marked(text) {
    const parts = [];
    let done = 0;
    for (const [start, end] of this.spans(text)) {
      parts.push(text.slice(done, start), element("mark", {}, text.slice(start, end)));
      done = end;
    }
    return [...parts, text.slice(done)];
  }

  /** About `most` characters of the text, around its first match. */
  excerpt(text, most) {
    if (text.length <= most) return this.marked(text);
    const [first = 0, last = 0] = this.spans(text)[0] ?? [];
    const start = last > most ? Math.max(0, first - Math.floor(most / 3)) : 0;
    const kept = text.slice(start, start + most).replace(/^\p{Cs}|\p{Cs}$/gu, ""); // no half of an emoji
    return [start > 0 && "…", this.marked(kept), start + most < text.length && "…"];
  }

  matches(text) {
    return this.spans(text).length > 0;
  }

  /** Where the matches start and end, in order and with none overlapping. */
  spans(text) {
    const whole = [...text.matchAll(WORD)].filter(([word]) => this.words.has(word));
    const found = whole.map((match) => [match.index, match.index + match[0].length]);
    for (const piece of this.pieces) {
      for (let at = text.indexOf(piece); at >= 0; at = text.indexOf(piece, at + 1)) found.push([at, at + piece.length]);
    }
    const merged = [];
    for (const [start, end] of found.sort((a, b) => a[0] - b[0])) {
      const last = merged.at(-1);
      if (last && start <= last[1]) last[1] = Math.max(last[1], end);
      else merged.push([start, end]);
    }
    return merged;
  }
}

/** Marks only whole names, since a pattern that starts from Tom Hanks has nothing to do with another Tom. */
export class NameMarker extends Marker {
  constructor(names) {
    super();
    this.names = new Set(names.flatMap((name) => [name, ...name.split(/ \| | or /)]));
  }

  spans(text) {
    return this.names.has(text) ? [[0, text.length]] : [];
  }
}
