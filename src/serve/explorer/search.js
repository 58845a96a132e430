// The box in which names are typed, with its suggestions. It adds only seeds that exist.

import { go, link, withSeed } from "./address.js";
import * as api from "./api.js";
import { byId, element, named } from "./dom.js";
import { advise, clearAdvice, showFailure } from "./status.js";
import { visible } from "./text.js";

const input = byId("name");
const list = byId("suggestions");
const note = byId("suggestions-note");
const nextSignal = api.latestOnly();

/** The names in the list, and the place of the one that Enter takes. It is -1 if they are stale. */
let suggestions = [];
let chosen = -1;
/** Entered texts are looked up one after another, so that their seeds keep that order. */
let lookups = Promise.resolve();

/** The names for a text, with spaces around it ignored. One that is spelt just so comes first. */
async function matches(text, signal) {
  const { names, isPartial } = await api.suggest(text.trim(), signal);
  const exact = [text, text.trim()].filter((name) => names.includes(name));
  return { names: [...new Set([...exact, ...names])], isPartial };
}

function describe(text, { names, isPartial }) {
  const quoted = `“${visible(text.trim())}”`;
  if (!isPartial) return names.length ? "" : `No name matches ${quoted}.`;
  const found = names.length ? "More names may match" : `No name was found for ${quoted}`;
  return `${found}: there was no time to look at all. Type a name's start, in its own case.`;
}

function showList(names, words = "") {
  const option = (name, at) => {
    const properties = { id: `suggestion-${at}`, role: "option", onclick: () => choose(name) };
    return element("li", properties, named(name));
  };
  suggestions = names;
  list.replaceChildren(...names.map(option));
  list.hidden = !names.length;
  note.textContent = words;
  input.ariaExpanded = String(!list.hidden);
  highlight(names.length ? 0 : -1);
}

function highlight(place) {
  chosen = place;
  [...list.children].forEach((option, at) => (option.ariaSelected = String(at === place)));
  if (place < 0) input.removeAttribute("aria-activedescendant");
  else input.setAttribute("aria-activedescendant", list.children[place].id);
}

function dismiss() {
  nextSignal();
  showList([]);
}

function choose(name) {
  input.value = "";
  dismiss();
  go(withSeed(name));
}

async function suggest() {
  const text = input.value;
  if (!text.trim()) return dismiss();
  highlight(-1);
  const signal = nextSignal();
  try {
    const found = await matches(text, signal);
    showList(found.names, describe(text, found));
  } catch (error) {
    if (!signal.aborted) showList([], error.message);
  }
}

/** Adds the best name for a text. If there is none, the text goes back into the box. */
async function lookUp(text) {
  try {
    const found = await matches(text);
    if (found.names.length) return go(withSeed(found.names[0]));
    const likeNames = await api.corrections(text.trim());
    if (!likeNames) return go(withSeed(text.trim()));
    clearAdvice();
    advise([describe(text, found)], likeNames.map(correction));
  } catch (error) {
    showFailure(error, enterName);
  }
  if (input.value) return;
  input.value = text;
  input.select();
}

function correction(name) {
  const made = link(withSeed(name), "Try ", named(name));
  made.addEventListener("click", () => (input.value = ""));
  return made;
}

/** Takes the highlighted name, or else the best for what is typed. An empty box asks again. */
export function enterName() {
  const text = input.value;
  const name = suggestions[chosen];
  input.value = "";
  dismiss();
  lookups = lookups.then(() => {
    if (name !== undefined) return go(withSeed(name));
    return text.trim() ? lookUp(text) : go({});
  });
}

function onKey(event) {
  if (event.isComposing) return;
  if (event.key === "Escape") return dismiss();
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (!step) return;
  event.preventDefault();
  if (list.hidden) return suggest();
  const from = chosen < 0 && step < 0 ? 0 : chosen;
  highlight((from + step + suggestions.length) % suggestions.length);
}

export function setUpSearch() {
  input.oninput = suggest;
  input.onkeydown = onKey;
  input.onblur = dismiss;
  // The input keeps the focus, so that the list is still there for the click.
  list.onmousedown = (event) => event.preventDefault();
}
