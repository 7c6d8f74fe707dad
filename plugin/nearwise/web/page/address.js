// The address holds all that the page shows: `#near?find=movie&near=Travolta`. A fragment reaches no server's log.

/** The view that the address names, and its values as URLSearchParams. */
export function currentPlace() {
  const [view, ...rest] = location.hash.slice(1).split("?");
  return { view, values: new URLSearchParams(rest.join("?")) };
}

export function addressOf(view, values = {}) {
  const kept = [...new URLSearchParams(values)].filter(([, value]) => value !== "");
  const query = String(new URLSearchParams(kept)).replaceAll("%3A", ":");
  return query ? `#${view}?${query}` : `#${view}`;
}

/** The address of this place with some values replaced. An empty value is left out. */
export function changed({ view, values }, changes) {
  const copy = new URLSearchParams(values);
  for (const [name, value] of Object.entries(changes)) copy.set(name, value);
  return addressOf(view, copy);
}

/** Go to an address; to the same one again, if it is the current one. `replace` adds no step to the history. */
export function go(address, { replace = false } = {}) {
  if (replace || address === location.hash) history.replaceState(history.state, "", address);
  else history.pushState(null, "", address);
  dispatchEvent(new HashChangeEvent("hashchange"));
}

/** Keep something with this step of the history, for when Back returns to it. */
export function remember(state) {
  history.replaceState({ ...history.state, ...state }, "");
}
