// Builds elements. Names reach the page only as text nodes, never as markup.

import { visible } from "./text.js";

/** A list of names in a sentence is cut off after this many. */
const MOST_LISTED = 12;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (properties, ...children) =>
  element("button", { type: "button", ...properties }, ...children);

/** A name, set apart so that its direction of writing does not disturb what is around it. */
export const named = (name) => element("bdi", {}, visible(name));

export const joined = (parts, separator) =>
  parts.flatMap((part, at) => (at ? [separator, part] : [part]));

/** The parts of "A, B and 3 more", with each name made into an element by `make`. */
export function listed(names, make = named, most = MOST_LISTED) {
  const shown = names.slice(0, most).map((name) => make(name));
  const more = names.length - shown.length;
  return [...joined(shown, ", "), more ? ` and ${more} more` : ""];
}
