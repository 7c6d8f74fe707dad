// Talks to the service.

import { store, stored } from "./storage.js";

/** `status` is HTTP's, or 0 if the service gave no answer. */
export class Refusal extends Error {
  constructor(status, { error, candidates = [] }) {
    super(error);
    this.status = status;
    this.candidates = candidates;
  }
}

/** POST a question to a route under /api, or GET the route if there is none. */
export async function ask(route, question, signal) {
  const request = {
    method: question ? "POST" : "GET",
    headers: { authorization: `Bearer ${stored("token") ?? ""}`, "content-type": "application/json" },
    body: question && JSON.stringify(question),
    signal,
  };
  let response, answer;
  try {
    response = await fetch(`api/${route}`, request);
    answer = JSON.parse(await response.text(), keepLongIntegers);
  } catch {
    signal?.throwIfAborted();
    throw new Refusal(0, { error: "the service does not answer; check that `nearwise serve` is still running" });
  }
  if (!response.ok) throw new Refusal(response.status, answer);
  return answer;
}

/** Keep a token, given alone or in the address that the service printed. */
export function keepToken(text) {
  const [, encoded] = text.split("#token=");
  const token = encoded === undefined ? text : new URLSearchParams(`token=${encoded}`).get("token");
  store("token", token.replace(/[^!-~]/g, "")); // a header can hold nothing else
}

// A 64-bit key would be rounded as a number.
function keepLongIntegers(_, value, { source = "" } = {}) {
  return typeof value === "number" && !Number.isSafeInteger(value) && /^-?\d+$/.test(source) ? source : value;
}
