// The question, as the address holds it. Every change goes through the address, so that the back
// button and shared links work. A question has the keys of `POST /query`, and only those in use.

import { element } from "./dom.js";

const DEFAULT_K = 10;
/** Fired on the window when `go` has changed the question. `detail.focus` is for the keyboard. */
export const ASKED = "asked";

export function currentQuestion() {
  const given = new URLSearchParams(location.search);
  const positive = (key) => {
    const number = Number(given.get(key));
    return number > 0 && number < 1e9 ? number : undefined;
  };
  const prefix = given.get("only_prefix");
  return {
    seeds: [...new Set(given.getAll("seed"))],
    measure: given.get("measure") || undefined,
    k: positive("k") ?? DEFAULT_K,
    only_prefix: prefix ? [prefix] : undefined,
    exclude_neighbors: given.get("exclude_neighbors") === "true" || undefined,
    reverse: given.get("reverse") === "true" || undefined,
    precision: positive("precision"),
    max_seconds: positive("max_seconds"),
  };
}

/** The address of the current question with some keys changed. A false value clears its key. */
export function addressWith(changes) {
  const { seeds, ...options } = { ...currentQuestion(), ...changes };
  const seedPairs = [...new Set(seeds)].map((name) => ["seed", name]);
  const optionPairs = Object.entries(options).filter(([, value]) => value);
  return `?${new URLSearchParams([...seedPairs, ...optionPairs])}`;
}

/** Asks the changed question. `focus` is for a control that the answer is going to replace. */
export function go(changes, { focus = false } = {}) {
  const address = addressWith(changes);
  if (address !== addressWith({})) history.pushState(null, "", address);
  dispatchEvent(new CustomEvent(ASKED, { detail: { focus } }));
}

export const withSeed = (name) => ({ seeds: [...currentQuestion().seeds, name] });

/** A link to the changed question, which loads no new page unless it is opened elsewhere. */
export function link(changes, ...children) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    go(changes, { focus: true });
  };
  return element("a", { href: addressWith(changes), onclick }, ...children);
}
