// Why each result is close: its likeliest walks, under its row and in the drawing.
//
// Where the measure is a sum over walks from the seeds, they come with the answer, each with its
// share of the score. For any other measure they are the walks of `ppr`, which further queries
// find, and they have no shares. Either way a result's `paths` start at a seed.

import * as api from "./api.js";
import { clickDone } from "./clicks.js";
import { byId, element, joined, listed, named } from "./dom.js";
import { showDrawing } from "./drawing.js";
import { MEASURES, runsInward } from "./measures.js";
import { percent } from "./numbers.js";

/** Directed walks to the seeds take a query a result. Past this many, they wait to be opened. */
const MOST_UNASKED = 10;
const MOST_WALKS = 3;

/** The name of the result whose walks are listed. It outlasts a change of options. */
let openName;

/** A hitting walk ends when it first meets its goal: a seed, or in reverse the result. */
function withoutDetours(walks, { seeds, reverse }) {
  if (reverse) return walks.filter((nodes) => nodes.indexOf(nodes.at(-1)) === nodes.length - 1);
  const tails = walks.map((nodes) => nodes.slice(nodes.findLastIndex((it) => seeds.includes(it))));
  return [...new Map(tails.map((nodes) => [JSON.stringify(nodes), nodes])).values()];
}

/** Gives these results the walks of `ppr`. With `fromResult` there is one, and they start there. */
async function findWalks(results, question, { fromResult, signal }) {
  const { seeds, measure } = question;
  const names = results.map((result) => result.node);
  const body = {
    seeds: fromResult ? names : seeds,
    only: fromResult ? seeds : names,
    k: fromResult ? Math.min(seeds.length, MOST_WALKS) : names.length,
    measure: "ppr",
    explain: true,
    max_seconds: api.SEARCH_SECONDS,
  };
  const { results: ends } = await api.query(body, signal);
  for (const result of results) {
    const own = fromResult ? ends : ends.filter((end) => end.node === result.node);
    const paths = own.flatMap((end) => end.paths ?? []);
    let walks = paths.map(({ nodes }) => (fromResult ? nodes.toReversed() : nodes));
    if (MEASURES[measure].isHitting) walks = withoutDetours(walks, question);
    result.paths = walks.slice(0, MOST_WALKS).map((nodes) => ({ nodes }));
  }
}

/** The words on a result's button: how its likeliest walk goes, and its share of the score. */
function summary({ paths }) {
  if (!paths?.length) return ["Why?"];
  const { nodes, share } = paths[0];
  const between = nodes.slice(1, -1);
  const way = between.length ? ["via ", ...listed(between, named, 1)] : ["direct"];
  return share === undefined ? way : [`${percent(share)} `, ...way];
}

function walkItem({ nodes, share }, isInward) {
  const steps = joined((isInward ? nodes.toReversed() : nodes).map(named), " → ");
  const shares = share === undefined ? [] : [element("b", {}, percent(share)), " "];
  return element("li", {}, ...shares, element("span", {}, ...steps));
}

function footnote({ paths, failure }, measure) {
  if (!paths) return failure ?? "Looking for its walks…";
  if (!paths.length) return "No walk was found within the limits on time and memory.";
  if (paths[0].share !== undefined) {
    return "Its likeliest walks, each with roughly its share of the score.";
  }
  return MEASURES[measure].needs === "uncertain"
    ? "Its likeliest random walks, with every edge taken as certain."
    : "Its likeliest random walks. This measure's score is not divided among them.";
}

function detailRow(result, { measure, isInward }) {
  const items = (result.paths ?? []).map((path) => walkItem(path, isInward));
  const note = element("p", { className: "note" }, footnote(result, measure));
  const detail = element("td", { colSpan: 4 }, element("ul", {}, ...items), note);
  return element("tr", { id: "walks" }, element("td"), detail);
}

/** Adds the walks to the rows that ranking.js has made, and draws them. */
export function showWalks(question, results, { store, signal }) {
  const { seeds, measure } = question;
  const isInward = runsInward(question);
  const fromResult = isInward && store.directed;
  const rows = [...byId("results").querySelectorAll(".result")];
  if (!results.some((result) => result.node === openName)) openName = results[0].node;

  function redraw() {
    byId("walks")?.remove();
    results.forEach((result, at) => {
      const why = rows[at].querySelector(".why");
      const isOpen = result.node === openName;
      why.replaceChildren(...summary(result));
      why.ariaExpanded = String(isOpen);
      why.onclick = () => open(isOpen ? undefined : result);
      if (isOpen) rows[at].after(detailRow(result, { measure, isInward }));
    });
    showDrawing({ seeds, results, openName, isInward, isDirected: store.directed, open });
  }

  /** Fetches the walks that these results lack. A failure is shown in their place. */
  async function complete(wanted) {
    const lacking = wanted.filter((result) => !result.paths);
    if (!lacking.length) return;
    try {
      for (const group of fromResult ? lacking.map((result) => [result]) : [lacking]) {
        await findWalks(group, question, { fromResult, signal });
        await redrawIfCurrent();
      }
    } catch (error) {
      lacking.forEach((result) => (result.failure = error.message));
      await redrawIfCurrent();
    }
  }

  async function redrawIfCurrent() {
    await clickDone();
    if (!signal.aborted) redraw();
  }

  function open(result) {
    openName = result?.node;
    redraw();
    if (result) complete([result]);
  }

  redraw();
  const isWanted = (result, at) => !fromResult || at < MOST_UNASKED || result.node === openName;
  complete(results.filter(isWanted));
}
