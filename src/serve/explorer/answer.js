// Shows an answer. Names reach the page only as text nodes, never as markup.

/** Measures in which less is closer. */
const DISTANCES = ["dht", "tht", "median", "majority", "expected-reliable"];
const MOST_SQUARES = 1500;
const MOST_TIES = 12;
/** A drawing scrolls sideways rather than shrink below this share of its size. */
const LEAST_SCALE = 0.6;

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** A name, set apart so that its direction of writing does not disturb what is around it. */
export const named = (name) => element("bdi", {}, name);

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

const [DOWN, UP] = [-1, 1];

/** Four digits. A bound is rounded `DOWN` or `UP`, so that it stays true. */
function short(number, way = 0) {
  if (number === null || number > 1e300) return "∞";
  if (Number.isInteger(number) && number < 1e5) return String(number);
  let near = Number(number.toPrecision(4));
  if (way * (number - near) > 0) near += way * 10 ** (Math.floor(Math.log10(number)) - 3);
  return near < 1e-4 || near >= 1e4 ? near.toExponential(3) : near.toPrecision(4);
}

const listed = (nodes) => nodes.flatMap((node, at) => (at ? [", ", node] : [node]));

/** `actions.link(name)` makes a link that goes on from a node, and `actions.add(name)` adds a seed. */
export function show(answer, store, actions) {
  const more = answer.seeds.length - MOST_TIES;
  const seeds = listed(answer.seeds.slice(0, MOST_TIES).map(named));
  byId("heading").replaceChildren("Closest to ", ...seeds, more > 0 ? ` and ${more} more` : "");
  showVerdict(answer);
  showResults(answer, actions);
  showDrawing(answer, actions);
  showPages(answer, store);
}

/** Whether anything is known of the nodes left out, and whether there are any. */
function hasRest({ rest_bound: rest, measure, alpha, horizon }) {
  const nobody = { dht: 1 / alpha, tht: horizon }[measure] ?? 0;
  return rest !== null && rest < 1e300 && rest !== nobody;
}

function showVerdict(answer) {
  const [side, way] = DISTANCES.includes(answer.measure) ? ["below", DOWN] : ["above", UP];
  const others = answer.ties ? "Ties aside, no other node" : "No other node";
  let rest = answer.certified && answer.rest_bound !== null ? `${others} can be reached.` : "";
  if (hasRest(answer)) rest = `${others} scores ${side} ${short(answer.rest_bound, way)}.`;
  let words = ["Not certified.", `The search was cut short, but its bounds hold. ${rest}`];
  if (answer.certified) words = [answer.tolerance ? `Certified within ${100 * answer.tolerance}%.` : "Certified.", rest];
  if (answer.sampled) words = ["Sampled, not certified.", "The bounds are 95% intervals."];
  byId("verdict").replaceChildren(element("b", {}, words[0]), " ", words[1]);
  byId("verdict").className = answer.certified ? "" : "open";
}

/** Places values from 0 to 100, on a logarithmic scale if they lie far apart. */
function scaleOf(values) {
  const finite = values.filter((value) => value !== null && value < 1e300);
  const [least, most] = [Math.min(...finite), Math.max(...finite)];
  const isLogarithmic = least > 0 && most > 8 * least;
  const warp = isLogarithmic ? Math.log : (value) => value;
  const share = (value) => (warp(value) - warp(least)) / (warp(most) - warp(least) || 1);
  const place = (value) => (value === null ? 100 : Math.min(100, 6 + 88 * share(value)));
  return { least, most, isLogarithmic, place };
}

function mark(className, from, to) {
  const made = element("span", { className });
  made.style.left = `${from}%`;
  if (to !== undefined) made.style.width = `${to - from}%`;
  return made;
}

function showResults(answer, actions) {
  const { results, rest_bound: rest, ties = [] } = answer;
  const [isBounded, isDistance] = [hasRest(answer) && !answer.sampled, DISTANCES.includes(answer.measure)];
  const scale = scaleOf([...results.flatMap((it) => [it.lower, it.upper]), isBounded ? rest : null]);
  const cell = (className, ...children) => element("td", { className }, ...children);
  const plot = (bar) => {
    const line = isBounded ? [mark("bound", scale.place(rest))] : [];
    return cell("plot", element("div", { className: "track" }, bar, ...line));
  };
  const rows = results.map(({ node, score, lower, upper }, at) => {
    const add = element("button", { className: "small", title: "Add to the seeds", onclick: () => actions.add(node) }, "+");
    add.setAttribute("aria-label", `Add ${node} to the seeds`);
    const ends = element("small", {}, element("span", {}, short(lower, DOWN)), " ", element("span", {}, `to ${short(upper, UP)}`));
    const bar = mark("interval", scale.place(lower), scale.place(upper));
    const cells = [cell("rank", at + 1), cell("node", actions.link(node)), cell("number", short(score), ends)];
    return element("tr", {}, ...cells, plot(bar), cell("", add));
  });
  const footing = [];
  if (isBounded) {
    const bar = isDistance ? mark("rest", scale.place(rest), 100) : mark("rest", 0, scale.place(rest));
    const bound = cell("number", isDistance ? `≥ ${short(rest, DOWN)}` : `≤ ${short(rest, UP)}`);
    footing.push(element("tr", {}, cell(""), cell("", "All others"), bound, plot(bar), cell("")));
  }
  if (scale.most > scale.least) {
    const ends = element("div", {}, ...[scale.least, scale.most].map((end) => element("span", {}, short(end))));
    footing.push(element("tr", { className: "axis" }, element("td", { colSpan: 3 }), cell("", ends), cell("")));
  }
  const table = byId("results");
  table.tBodies[0].replaceChildren(...rows);
  table.tFoot.replaceChildren(...footing);
  table.hidden = !rows.length;

  const more = ties.length > MOST_TIES ? ` and ${ties.length - MOST_TIES} more` : "";
  const tied = ["Tied with the last: ", ...listed(ties.slice(0, MOST_TIES).map(actions.link)), more];
  byId("ties").replaceChildren(...(ties.length ? tied : []));
  const legend = [
    !answer.sampled && "Each true score lies in its bar.",
    isBounded && `No node left out passes the dashed line${ties.length ? ", ties aside" : ""}.`,
    isDistance && "Lower is closer.",
    scale.isLogarithmic && "The scale is logarithmic.",
    "Choose a name to go on from it.",
  ];
  byId("legend").textContent = rows.length ? legend.filter(Boolean).join(" ") : "";
}

/** The server's SVG has its names escaped, and the page's policy would run no script in it. */
function showDrawing(answer, actions) {
  const drawing = new DOMParser().parseFromString(answer.drawing, "image/svg+xml").documentElement;
  drawing.style.minWidth = `${LEAST_SCALE * drawing.getAttribute("width")}px`;
  for (const disc of drawing.querySelectorAll("g")) {
    const rank = disc.querySelector("title").textContent.match(/: rank (\d+), \S+ \S+$/);
    const result = answer.results[rank?.[1] - 1];
    if (!result) continue;
    disc.classList.add("result");
    disc.onclick = () => actions.link(result.node).click();
  }
  byId("drawing").replaceChildren(drawing);
}

function showPages({ audit, trace }, store) {
  const read = new Set(trace.flatMap((round) => round.pages));
  const [count, each] = [Math.min(trace.length ? read.size : audit.distinct_pages, store.pages), Math.ceil(store.pages / MOST_SQUARES)];
  const squares = Array.from({ length: Math.ceil(store.pages / each) }, () => element("i"));
  // In a directed store, a few pages that are not the graph's lie between its two halves.
  const places = count === store.pages ? squares.keys() : [...read].map((page) => Math.floor(page / each));
  for (const at of places) squares[Math.min(at, squares.length - 1)].className = "read";
  // Not every measure says which pages it read.
  byId("pages").hidden = byId("pages-note").hidden = !trace.length;
  byId("pages").replaceChildren(...squares);
  const share = (100 * count) / store.pages;
  const time = audit.seconds < 1 ? `${Number((1000 * audit.seconds).toPrecision(2))} ms` : `${audit.seconds.toFixed(1)} s`;
  byId("cost").replaceChildren(
    element("b", {}, `${count.toLocaleString("en")} of ${counted(store.pages, "page")}`),
    ` (${Number(share.toPrecision(2))}%), from an empty buffer. The search visited `,
    `${audit.nodes_visited.toLocaleString("en")} of ${counted(store.nodes, "node")} in ${time}.`,
  );
  const square = each === 1 ? "a page" : `${each} pages`;
  byId("pages-note").textContent = `Each square is ${square} of ${counted(store.page_size, "byte")}, in the order of the file.`;
}
