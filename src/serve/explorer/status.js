// The line under the form that says what is going on, and the advice below it.

import { go } from "./address.js";
import { button, byId, element } from "./dom.js";
import { visible } from "./text.js";

export function say(message) {
  Object.assign(byId("status"), { textContent: message, className: "" });
}

export function complain(message) {
  Object.assign(byId("status"), { textContent: visible(message), className: "failed" });
}

export const clearAdvice = () => byId("advice").replaceChildren();

/** Adds a line of advice: some words, and then the links or buttons that act on them. */
export function advise(words, actions = []) {
  const spaced = actions.flatMap((action) => [" ", action]);
  byId("advice").append(element("p", {}, element("span", {}, ...words), ...spaced));
}

/** Says why a request failed. If the server was at fault, it offers to `retry`. */
export function showFailure(failure, retry = () => go({}, { focus: true })) {
  complain(failure.message);
  clearAdvice();
  const mayPass = failure.status === 0 || failure.status >= 500;
  if (mayPass) advise([], [button({ onclick: retry }, "Try again")]);
}
