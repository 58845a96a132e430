// The results with their intervals, what the measure means, and what the bounds prove.

import { go, link, withSeed } from "./address.js";
import { button, byId, element, joined, listed, named } from "./dom.js";
import { MEASURES } from "./measures.js";
import { isBounded, knownDigits, percent, roundedDown, roundedUp } from "./numbers.js";
import { visible } from "./text.js";

/** The scale is logarithmic once its ends differ by this factor. */
const WIDEST_LINEAR = 8;
/** The percentage of the plot that is left free at each end. */
const MARGIN = 6;

const cell = (className, ...children) => element("td", { className }, ...children);

const linkTo = (name) => link({ seeds: [name] }, named(name));

export function showRanking(question, answer) {
  const { title, meaning, isDistance } = MEASURES[answer.measure];
  const reversed = question.reverse ? " In reverse, the node and the seeds swap places." : "";
  byId("heading").replaceChildren("Closest to ", ...listed(question.seeds));
  byId("meaning").replaceChildren(
    element("b", {}, `${title[0].toUpperCase()}${title.slice(1)}.`),
    ` ${meaning}${reversed} ${isDistance ? "Lower" : "Higher"} is closer.`,
  );
  showVerdict(answer);
  showTable(answer);
  const { ties = [] } = answer;
  const tied = ties.length ? ["Tied with the last: ", ...listed(ties, linkTo)] : [];
  byId("ties").replaceChildren(...tied);
}

/** Whether there are nodes left out, and something is proved of them. */
function hasRest({ rest_bound: rest, measure, alpha, horizon, sampled }) {
  const unreached = { dht: 1 / alpha, tht: horizon }[measure] ?? 0;
  return !sampled && isBounded(rest) && rest !== unreached;
}

/** The sentence about the nodes left out, if anything is known of them. */
function restSentence(answer) {
  const others = answer.ties ? "Ties aside, no other node" : "No other node";
  if (!hasRest(answer)) {
    return answer.certified && answer.rest_bound !== null ? `${others} qualifies.` : "";
  }
  return MEASURES[answer.measure].isDistance
    ? `${others} scores below ${roundedDown(answer.rest_bound)}.`
    : `${others} scores above ${roundedUp(answer.rest_bound)}.`;
}

function verdictOf(answer) {
  if (answer.sampled) {
    const meaning = "The scores are estimates, and each range is a 95% confidence interval.";
    return { label: "Sampled, not certified.", meaning };
  }
  if (!answer.certified) {
    const cause = answer.too_small ? "The scores are too small" : "The search was cut short";
    const meaning = `${cause}. Each range holds its true score, but a closer node may be missing.`;
    return { label: "Not certified.", meaning };
  }
  const least = percent(1 - answer.tolerance);
  const meaning = `It is proved that each of these is at least ${least} as close as any left out.`;
  return { label: `Certified within ${percent(answer.tolerance)}.`, meaning };
}

function showVerdict(answer) {
  const { label, meaning } = verdictOf(answer);
  byId("verdict").replaceChildren(element("b", {}, label), ` ${meaning} ${restSentence(answer)}`);
  byId("verdict").className = answer.certified ? "" : "open";
}

/** Places values from 0 to 100, on a logarithmic scale if they lie far apart. */
function scaleOf(values) {
  const finite = values.filter(isBounded);
  const least = Math.min(...finite);
  const most = Math.max(...finite);
  const isLogarithmic = least > 0 && most > WIDEST_LINEAR * least;
  const warp = isLogarithmic ? Math.log : (value) => value;
  const share = (value) => (warp(value) - warp(least)) / (warp(most) - warp(least) || 1);
  const place = (value) => (isBounded(value) ? MARGIN + (100 - 2 * MARGIN) * share(value) : 100);
  return { isLogarithmic, place };
}

function mark(className, from, to = from) {
  const made = element("span", { className });
  made.style.left = `${from}%`;
  made.style.width = `${to - from}%`;
  return made;
}

/** A cell with a bar, and the dashed line at `restPlace` if there is one. */
function plot(bar, restPlace) {
  const line = restPlace === undefined ? [] : [mark("bound", restPlace)];
  return cell("plot", element("div", { className: "track" }, bar, ...line));
}

/** A result's row. walks.js fills in its `why` button, and adds a row below when that is open. */
function resultRow(result, rank, plotCell) {
  const add = button(
    {
      className: "small",
      title: "Add to the seeds",
      ariaLabel: `Add ${visible(result.node)} to the seeds`,
      onclick: () => go(withSeed(result.node), { focus: true }),
    },
    "+",
  );
  const ends = knownDigits(result).map((digits) => element("span", {}, digits));
  return element(
    "tr",
    { className: "result" },
    cell("rank", rank),
    cell("node", linkTo(result.node), button({ className: "why" })),
    cell("number", ...joined(ends, " to ")),
    plotCell,
    cell("add", add),
  );
}

function restRow({ measure, rest_bound: rest }, place) {
  const { isDistance } = MEASURES[measure];
  const bound = isDistance ? `≥ ${roundedDown(rest)}` : `≤ ${roundedUp(rest)}`;
  const bar = isDistance ? mark("rest", place, 100) : mark("rest", 0, place);
  const cells = [cell(""), cell("", "All others"), cell("number", element("span", {}, bound))];
  return element("tr", {}, ...cells, plot(bar, place), cell(""));
}

function showTable(answer) {
  const { results } = answer;
  const rest = hasRest(answer) ? [answer.rest_bound] : [];
  const scale = scaleOf([...results.flatMap(({ lower, upper }) => [lower, upper]), ...rest]);
  const [restPlace] = rest.map(scale.place);
  const rows = results.map((result, at) => {
    const bar = mark("interval", scale.place(result.lower), scale.place(result.upper));
    return resultRow(result, at + 1, plot(bar, restPlace));
  });
  const table = byId("results");
  table.tBodies[0].replaceChildren(...rows);
  table.tFoot.replaceChildren(...(rest.length ? [restRow(answer, restPlace)] : []));

  const legend = [
    !answer.sampled && "Each true score lies in its range.",
    "Results whose ranges overlap may be in either order.",
    rest.length && `No node left out passes the dashed line${answer.ties ? ", ties aside" : ""}.`,
    scale.isLogarithmic && "The scale is logarithmic.",
    "Choose a name to go on from it.",
  ];
  byId("legend").textContent = legend.filter(Boolean).join(" ");
}
