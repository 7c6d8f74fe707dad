// A search's options, folded away under a line that names those which are set.

import { element, fill } from "./dom.js";

let isOpen = false;

/** A default has the empty value, which keeps it out of the address. A change submits the form. */
export function optionsPanel(options, values, graph) {
  const known = options.map((option) => ({ ...option, choices: choicesOf(option, values, graph) }));
  const offered = known.filter(
    ({ type, choices }) => type === "number" || choices.length > (type === "several" ? 0 : 1),
  );
  const summary = element("summary", {}, "Options", settings(offered, values));

  function onchange({ target: { form } }) {
    fill(summary, "Options", settings(offered, new FormData(form)));
    form.requestSubmit();
  }

  return element(
    "details.options",
    { open: isOpen, ontoggle: (event) => (isOpen = event.target.open) },
    summary,
    element(
      "div",
      { onchange },
      offered.map((option) => control(option, values)),
    ),
  );
}

function settings(options, values) {
  return options.filter(({ name }) => values.get(name)).map((it) => element("span.setting", {}, described(it, values)));
}

// An address may name a choice that this graph lacks. It is offered too, so that it can be seen and undone.
function choicesOf({ name, type, choices = [] }, values, graph) {
  const usual = typeof choices === "function" ? choices(graph) : choices;
  const strange = values.getAll(name).filter((given) => given && !usual.some(([value]) => value === given));
  return type === "number" ? [] : [...usual, ...strange.map((value) => [value, value])];
}

function described({ name, title, choices }, values) {
  const words = values.getAll(name).map((given) => choices.find(([value]) => value === given)?.[1] ?? given);
  return `${title}: ${words.join(", ")}`;
}

function control(option, values) {
  if (option.type === "several") return checkboxes(option, values);
  const id = `option-${option.name}`;
  const input = (option.type === "number" ? numberInput : menu)(option, id, values.get(option.name));
  return element("div.option", {}, element("label", { for: id }, option.title), input);
}

function numberInput({ name, step = "any", hint }, id, value) {
  return element("input", { id, name, type: "number", min: 0, step, placeholder: hint, value });
}

function menu({ name, choices }, id, chosen) {
  const choice = ([value, text], at) => element("option", { value: at ? value : "", selected: value === chosen }, text);
  return element("select", { id, name }, choices.map(choice));
}

function checkboxes({ name, title, choices }, values) {
  const checkbox = ([value, text], at) => {
    const checked = values.getAll(name).includes(value);
    const input = element("input", { id: `option-${name}-${at}`, type: "checkbox", name, value, checked });
    return element("label", {}, input, text);
  };
  return element("fieldset", {}, element("legend", {}, title), choices.map(checkbox));
}
