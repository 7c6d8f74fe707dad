// Builds elements. A string always becomes a text node, so no data is ever read as markup.

/** `element("a.chip", { href }, "text")`. Attributes that start with "on" are listeners; empty children are skipped. */
export function element(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  if (classes.length) made.classList.add(...classes);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made.addEventListener(name.slice(2), value);
    else if (isPresent(value)) made.setAttribute(name, value === true ? "" : value);
  }
  fill(made, children);
  return made;
}

export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(Infinity).filter(isPresent));
}

export function joined(items, separator) {
  return items.map((item, at) => [at > 0 && separator, item]);
}

export function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** Tell a screen reader what has happened. */
export function announce(text) {
  document.getElementById("spoken").textContent = text;
}

function isPresent(value) {
  return value !== undefined && value !== null && value !== false;
}
