// Says why an answer is empty, short of a seed or uncertified, and offers a way on.

import { currentQuestion, link } from "./address.js";
import * as api from "./api.js";
import { listed, named } from "./dom.js";
import { canReverse, measureName, runsInward } from "./measures.js";
import { advise } from "./status.js";

/** Each seed that is advised on costs a request, so no more than this many are. */
const MOST_SEEDS = 8;
const LONG_SEARCH_SECONDS = 60;

export async function adviseOnUnknown(unknown, signal) {
  const { seeds } = currentQuestion();
  for (const wrong of unknown.slice(0, MOST_SEEDS)) {
    const likeNames = (await api.corrections(wrong, signal)) ?? [];
    const replace = (name) => {
      const changes = { seeds: seeds.map((seed) => (seed === wrong ? name : seed)) };
      return link(changes, "Try ", named(name));
    };
    const remove = link({ seeds: seeds.filter((seed) => seed !== wrong) }, "Remove it");
    advise(["No node is named “", named(wrong), "”."], [...likeNames.map(replace), remove]);
  }
}

/** Whether an edge in this direction joins a seed to any other node. With many, it is assumed. */
async function hasEdges(seeds, { incoming, signal }) {
  if (seeds.length > MOST_SEEDS) return true;
  for (const seed of seeds) {
    const names = await api.firstNeighbours(seed, { incoming, count: seeds.length + 1, signal });
    if (names.some((name) => !seeds.includes(name))) return true;
  }
  return false;
}

export async function adviseOnEmpty(question, store, signal) {
  const { seeds, measure } = question;
  const incoming = store.directed && runsInward(question);
  if (await hasEdges(seeds, { incoming, signal })) return adviseOnFilters(question);
  const who = listed(seeds);
  if (!store.directed || !(await hasEdges(seeds, { incoming: !incoming, signal }))) {
    return advise(["No edge joins ", ...who, " to any other node."]);
  }
  const how = measureName(question);
  const turned = canReverse(measure)
    ? { reverse: !question.reverse }
    : { measure: "ppr", reverse: !incoming };
  if (incoming) {
    const words = ["Nothing leads to ", ...who, `, and ${how} follows walks towards the seeds.`];
    return advise(words, [link(turned, "Reverse, to see where it leads")]);
  }
  const deadEnd = seeds.length > 1 ? " lead nowhere" : " is a dead end: it leads nowhere";
  const words = [...who, `${deadEnd}, and ${how} follows walks from the seeds.`];
  advise(words, [link(turned, "Reverse, to see what leads to it")]);
}

function adviseOnFilters({ only_prefix, exclude_neighbors, measure }) {
  if (!only_prefix && !exclude_neighbors) {
    return advise([`No other node is near enough to have a score by ${measure}.`]);
  }
  const clear = link({ only_prefix: false, exclude_neighbors: false }, "Clear the filters");
  advise(["No node that a walk reaches passes the filters."], [clear]);
}

export function adviseOnDeadline({ max_seconds: seconds = 0 }) {
  const words = ["The search ran out of time."];
  if (seconds >= LONG_SEARCH_SECONDS) {
    return advise([...words, " Ask for fewer results, or raise the server's --max-seconds."]);
  }
  advise(words, [link({ max_seconds: LONG_SEARCH_SECONDS }, "Allow up to a minute")]);
}
