// The form, the suggestions and the address. The address is the only state: each change goes through it.

import { byId, counted, element, named, show } from "./answer.js";

const MEASURES = [
  ["ei", "effective importance", "undirected"],
  ["ppr", "personalized PageRank"],
  ["php", "penalized hitting probability"],
  ["dht", "discounted hitting time"],
  ["tht", "truncated hitting time"],
  ["roundtrip", "there and back", "undirected"],
  ["katz", "discounted walks"],
  ["absorption", "absorbing walk", "undirected"],
  ["reliability", "chance of a path", "uncertain"],
  ["median", "median distance", "uncertain"],
  ["majority", "likeliest distance", "uncertain"],
  ["expected-reliable", "mean distance", "uncertain"],
  ["most-probable-path", "likeliest path", "uncertain"],
  ["uncertain-walk", "walk over worlds", "uncertain"],
];

const [input, list] = [byId("name"), byId("suggestions")];
/** The request under way for each purpose. A newer one cancels it. */
const pending = new Map();
let suggestions = [];
let chosen = -1;

function cancel(purpose) {
  pending.get(purpose)?.abort();
  return pending.set(purpose, new AbortController()).get(purpose).signal;
}

async function request(path, signal, body) {
  const token = sessionStorage.getItem("token");
  const headers = { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { "Content-Type": "application/json" }) };
  const reply = await fetch(path, { method: body ? "POST" : "GET", headers, signal, body: JSON.stringify(body) });
  const found = await reply.json();
  if (!reply.ok) throw Object.assign(new Error(found.error), { status: reply.status, suggestions: found.suggestions });
  return found;
}

function say(message, isFailure = false) {
  Object.assign(byId("status"), { textContent: message, className: isFailure ? "failed" : "" });
}

const seeds = () => new URLSearchParams(location.search).getAll("seed");

function address(names) {
  const options = [["measure", byId("measure").value], ["k", byId("k").value]];
  return `?${new URLSearchParams([...[...new Set(names)].map((name) => ["seed", name]), ...options])}`;
}

function go(names) {
  if (address(names) !== location.search) history.pushState(null, "", address(names));
  return load();
}

/** The control that was used is about to be replaced, so the keyboard goes on from the heading. */
const goOn = (names) => go(names).then(() => byId("heading").focus());

function link(name, names = [name]) {
  const onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    goOn(names);
  };
  return element("a", { href: address(names), onclick }, named(name));
}

function hint(words, links) {
  byId("hints").replaceChildren(words, ...links.flatMap((made) => [" ", made]));
  byId("hints").hidden = !links.length;
}

function showStore(store) {
  const kinds = ["directed", "weighted", "uncertain"].filter((kind) => store[kind]);
  const layers = store.layers.length ? [counted(store.layers.length, "layer")] : [];
  const sizes = [counted(store.nodes, "node"), counted(store.edges, "edge")];
  byId("store").textContent = [...sizes, ...kinds, ...layers].join(" · ");
  const has = { ...store, undirected: !store.directed };
  const measures = MEASURES.filter(([, , need]) => !need || has[need]);
  // The first is the store's default.
  measures.sort((one, other) => (other[0] === "uncertain-walk") - (one[0] === "uncertain-walk"));
  const options = measures.map(([name, words]) => new Option(`${name}: ${words}`, name));
  if (byId("measure").length !== options.length) byId("measure").replaceChildren(...options);
}

function showSeeds(names) {
  const chip = (name) => {
    const onclick = () => {
      input.focus();
      go(names.filter((other) => other !== name));
    };
    const remove = element("button", { type: "button", className: "small", onclick }, "×");
    remove.setAttribute("aria-label", `Remove ${name}`);
    return element("li", {}, named(name), remove);
  };
  byId("seeds").replaceChildren(...names.map(chip));
  input.placeholder = names.length ? "Add another" : "Type a node's name";
  document.title = names.length ? `${names.join(", ")} · rwdisk` : "rwdisk";
}

/** Shows what the address asks for. */
async function load() {
  const [signal, given, names] = [cancel("query"), new URLSearchParams(location.search), seeds()];
  showSeeds(names);
  hint("", []);
  say(names.length ? "Searching…" : "");
  byId("answer").ariaBusy = "true";
  try {
    const store = await request("info", signal);
    showStore(store);
    [byId("unlock").hidden, byId("ask").hidden] = [true, false];
    const [measure, k] = [given.get("measure") || byId("measure").options[0].value, given.get("k") || "10"];
    [byId("measure").value, byId("k").value] = [measure, k];
    if (!names.length) {
      byId("answer").hidden = true;
      input.focus();
      say("Choose one or more seeds, to see which nodes are closest to them and what proves it.");
      return hint("Try", (await request("suggest?k=5", signal)).map((name) => link(name)));
    }
    const question = { seeds: names, measure, k: Number(k), cold: true, trace: true, draw: true };
    const answer = await request("query", signal, question);
    show(answer, store, { link: (name) => link(name), add: (name) => goOn([...names, name]) });
    Object.assign(byId("answer"), { hidden: false, ariaBusy: "false" });
    say(`${counted(answer.results.length, "result")} by ${measure}`);
  } catch (error) {
    if (!signal.aborted) fail(error, names);
  }
}

function fail(error, names) {
  byId("answer").hidden = true;
  if (error.status === 401) {
    [byId("unlock").hidden, byId("ask").hidden] = [false, true];
    byId("token").focus();
    return say(sessionStorage.getItem("token") ? "That is not this server's token." : "", true);
  }
  say(error.status ? error.message : `The server did not answer: ${error.message}`, true);
  // A name that was just typed is the last.
  hint("Try", (error.suggestions ?? []).map((name) => link(name, [...names.slice(0, -1), name])));
}

function suggest(names, at = -1) {
  [suggestions, chosen] = [names, at];
  const option = (name, index) => {
    const made = element("li", { id: `suggestion-${index}`, onclick: () => choose(name) }, named(name));
    return Object.assign(made, { role: "option", ariaSelected: String(index === at) });
  };
  list.replaceChildren(...names.map(option));
  list.hidden = !names.length;
  input.ariaExpanded = String(!list.hidden);
  if (at < 0) input.removeAttribute("aria-activedescendant");
  else input.setAttribute("aria-activedescendant", `suggestion-${at}`);
}

function dismiss() {
  cancel("suggest");
  suggest([]);
}

function choose(name) {
  input.value = "";
  dismiss();
  go(name ? [...seeds(), name] : seeds());
}

input.oninput = () => {
  if (!input.value) return dismiss();
  suggest(suggestions);
  const path = `suggest?${new URLSearchParams({ prefix: input.value })}`;
  // A name can be typed whole, so a failure here needs no message.
  request(path, cancel("suggest")).then(suggest, () => {});
};
input.onkeydown = (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (event.isComposing) return;
  if (step && suggestions.length) {
    event.preventDefault();
    suggest(suggestions, ((chosen < 0 && step < 0 ? 0 : chosen) + step + suggestions.length) % suggestions.length);
  } else if (event.key === "Escape") {
    dismiss();
  } else if (event.key === "Backspace" && !input.value && !event.repeat && seeds().length) {
    go(seeds().slice(0, -1));
  }
};
input.onblur = dismiss;
// The input keeps the focus, so that the list is still there for the click.
list.onmousedown = (event) => event.preventDefault();
byId("ask").onsubmit = (event) => {
  event.preventDefault();
  choose(suggestions[chosen] ?? input.value);
};
byId("measure").onchange = byId("k").onchange = () => byId("ask").reportValidity() && go(seeds());
byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.replace(/[^!-~]/g, ""));
  load();
};
addEventListener("popstate", load);
load();
