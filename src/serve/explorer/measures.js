// What the page knows of each measure.
//
// `needs` is the kind of store that it takes. `isDistance` says that lower is closer, and
// `isHitting` that its walks run towards the seeds.

export const MEASURES = {
  ei: {
    title: "effective importance",
    meaning:
      "The share of its time that a random walk from the seeds spends at the node, divided by " +
      "the node's degree, so that hubs are not favoured.",
    needs: "undirected",
  },
  ppr: {
    title: "personalized PageRank",
    meaning:
      "The share of its time that a random walk spends at the node, if it goes back to the " +
      "seeds at 15% of its steps. Hubs score well.",
  },
  php: {
    title: "penalized hitting probability",
    meaning:
      "The chance that a random walk from the node reaches a seed, if it gives up at 15% of " +
      "its steps.",
    isHitting: true,
  },
  dht: {
    title: "discounted hitting time",
    meaning:
      "The steps that a random walk from the node takes to reach a seed, on average, with each " +
      "counting 15% less than the one before.",
    isHitting: true,
    isDistance: true,
  },
  tht: {
    title: "truncated hitting time",
    meaning:
      "The steps that a random walk from the node takes to reach a seed, on average, counting " +
      "at most 10.",
    isHitting: true,
    isDistance: true,
  },
  roundtrip: {
    title: "there and back",
    meaning: "How readily a random walk goes from the seeds to the node, and comes back.",
    needs: "undirected",
  },
  katz: {
    title: "discounted walks",
    meaning: "The number of walks from the seeds to the node, with longer ones counting for less.",
  },
  absorption: {
    title: "absorbing walk",
    meaning:
      "The chance that a random walk from the seeds ends at the node, if it ends more readily " +
      "at nodes of low degree.",
    needs: "undirected",
  },
  "uncertain-walk": {
    title: "walk over worlds",
    meaning:
      "The share of its time that a random walk from the seeds spends at the node, if chance " +
      "decides afresh at each step which edges exist.",
    needs: "uncertain",
  },
  reliability: {
    title: "chance of a path",
    meaning: "The chance that some path leads from the seeds to the node.",
    needs: "uncertain",
  },
  "most-probable-path": {
    title: "likeliest path",
    meaning: "The chance that the likeliest path from the seeds to the node exists.",
    needs: "uncertain",
  },
  median: {
    title: "median distance",
    meaning: "The distance from the seeds within which the node lies at least half of the time.",
    needs: "uncertain",
    isDistance: true,
  },
  majority: {
    title: "likeliest distance",
    meaning: "The likeliest distance from the seeds to the node.",
    needs: "uncertain",
    isDistance: true,
  },
  "expected-reliable": {
    title: "mean distance",
    meaning:
      "The mean distance from the seeds when there is a path, for nodes that have one at least " +
      "half of the time.",
    needs: "uncertain",
    isDistance: true,
  },
};

export function measuresOf(store) {
  const has = { undirected: !store.directed, uncertain: store.uncertain };
  return Object.keys(MEASURES).filter((name) => has[MEASURES[name].needs] ?? true);
}

export function defaultMeasure(store) {
  if (store.uncertain) return "uncertain-walk";
  return store.directed ? "ppr" : "ei";
}

export const measureName = ({ measure, reverse }) => (reverse ? `reverse ${measure}` : measure);

export const canReverse = (measure) => measure !== "tht" && measure !== "uncertain-walk";

/** Whether the walks that make a score go from a result to the seeds. */
export const runsInward = ({ measure, reverse }) =>
  Boolean(MEASURES[measure].isHitting) !== Boolean(reverse);

/** Whether the server takes `explain`. This follows `check_explain` in src/query/checks.rs. */
export function canExplain({ measure, reverse, seeds }, store) {
  switch (measure) {
    case "ei":
    case "absorption":
      return true;
    case "ppr":
    case "katz":
      return !(reverse && store.directed);
    case "php":
    case "dht":
      return !reverse && !store.directed;
    case "roundtrip":
      return Boolean(reverse) || seeds.length <= 1;
    default:
      return false;
  }
}
