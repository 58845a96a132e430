// The page's entry: asks the server the question in the address, and shows what comes of it.

import { ASKED, currentQuestion, link } from "./address.js";
import { adviseOnDeadline, adviseOnEmpty, adviseOnUnknown } from "./advice.js";
import * as api from "./api.js";
import { clickDone, guardClicks } from "./clicks.js";
import { byId, named } from "./dom.js";
import { showExport } from "./export.js";
import { setUpForm, showKinds, showOptions, showSeeds, showStore } from "./form.js";
import { canExplain, defaultMeasure, measureName, measuresOf } from "./measures.js";
import { counted } from "./numbers.js";
import { showPages } from "./pages.js";
import { showRanking } from "./ranking.js";
import { advise, clearAdvice, complain, say, showFailure } from "./status.js";
import { showWalks } from "./walks.js";

/** After this long without an answer, the page says that it is still waiting. */
const PATIENCE_SECONDS = 2;
const STILL_WAITING =
  "Still waiting for the server. If this goes on, check that “rwdisk serve” is running.";

const nextSignal = api.latestOnly();

/** Waits until the page may be redrawn, and throws if a newer question has been asked by then. */
async function readyToDraw(signal) {
  await clickDone();
  signal.throwIfAborted();
}

/** Shows what the address asks for. With `focus`, the keyboard then goes on from the answer. */
async function load({ focus = false } = {}) {
  const signal = nextSignal();
  const reminder = setTimeout(() => {
    if (!signal.aborted && byId("answer").ariaBusy === "true") say(STILL_WAITING);
  }, 1000 * PATIENCE_SECONDS);
  try {
    await readyToDraw(signal);
    const { seeds } = currentQuestion();
    showSeeds(seeds);
    clearAdvice();
    say(seeds.length ? "Searching…" : "");
    byId("answer").ariaBusy = "true";

    const store = await api.info(signal);
    const question = completed(currentQuestion(), store);
    setLocked(false);
    showStore(store);
    showOptions(question, store);
    if (seeds.length) await ask(question, store, { signal, focus });
    else await welcome(signal);
  } catch (error) {
    if (!signal.aborted) fail(error);
  } finally {
    clearTimeout(reminder);
  }
}

/** The question with a measure that the store takes. A link made for another store may lack one. */
function completed(question, store) {
  const isOffered = measuresOf(store).includes(question.measure);
  return { ...question, measure: isOffered ? question.measure : defaultMeasure(store) };
}

async function welcome(signal) {
  Object.assign(byId("answer"), { hidden: true, ariaBusy: "false" });
  offerFocus("name");
  say("Choose one or more seeds, to see which nodes are closest to them, and why.");
  const names = await api.someNames(signal);
  const examples = names.map((name) => link({ seeds: [name] }, named(name)));
  if (examples.length) advise(["Try"], examples);
}

async function ask(question, store, { signal, focus }) {
  const body = {
    ...question,
    max_seconds: question.max_seconds ?? api.SEARCH_SECONDS,
    explain: canExplain(question, store),
    skip_unknown: true,
    cold: true,
    trace: true,
  };
  const answer = await api.query(body, signal);
  await readyToDraw(signal);

  const { results, unknown = [] } = answer;
  const known = { ...question, seeds: question.seeds.filter((seed) => !unknown.includes(seed)) };
  if (unknown.length) showSeeds(question.seeds, unknown);
  showKinds(known, answer);
  Object.assign(byId("answer"), { hidden: !results.length, ariaBusy: "false" });
  if (results.length) {
    showRanking(known, answer);
    showWalks(known, results, { store, signal });
    showPages(answer, store);
    showExport(known, answer, store);
  }
  const leftOut = unknown.length ? `, without ${counted(unknown.length, "unknown seed")}` : "";
  say(`${counted(results.length, "result")} by ${measureName(question)}${leftOut}`);
  if (focus) offerFocus(results.length ? "heading" : "status");

  await adviseOnUnknown(unknown, signal);
  const isCutShort = answer.cut_short || !(answer.certified || answer.sampled || answer.too_small);
  if (isCutShort) adviseOnDeadline(question);
  else if (!results.length && known.seeds.length) await adviseOnEmpty(known, store, signal);
}

/** Moves the keyboard's focus, unless the user is at work in the form. */
function offerFocus(id) {
  if (!byId("ask").contains(document.activeElement)) byId(id).focus();
}

function setLocked(isLocked) {
  byId("unlock").hidden = !isLocked;
  byId("ask").hidden = isLocked;
}

function fail(error) {
  Object.assign(byId("answer"), { hidden: true, ariaBusy: "false" });
  if (error.status !== 401) return showFailure(error);
  setLocked(true);
  byId("token").focus();
  complain(api.hasToken() ? "That is not this server's token." : "");
}

byId("unlock").onsubmit = (event) => {
  event.preventDefault();
  api.setToken(byId("token").value);
  load();
};
guardClicks();
setUpForm();
addEventListener(ASKED, (event) => load(event.detail));
addEventListener("popstate", () => load());
load();
