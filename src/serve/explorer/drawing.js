// Draws the likeliest walks as a tree that grows rightwards from the seeds.
//
// Each node has a row of ordinary text, indented by its depth, with half of its branches above it
// and half below. So no label can overlap another or leave the screen, at any width. The edges are
// an SVG behind the rows, laid between the places where the browser has put the nodes' discs.

import { button, byId, element, named } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
/** No further result is drawn once there are this many nodes, but for the open one. */
const MOST_NODES = 30;
/** The percentage of the width that one level is indented by, and all levels together. */
const WIDEST_INDENT = 24;
const ALL_INDENTS = 50;
/** The widths of edges, in pixels. */
const THINNEST = 1.25;
const THICKEST = 6;
/** How far to the left an edge outside the tree swings, in pixels. */
const SWING = 36;

/** The edges on show, each between two nodes that have their discs. */
let edges = [];

/** The nodes and edges of each result's likeliest walk, and of all the walks of the open one. */
function graphOf({ seeds, results, openName }) {
  const nodes = new Map(seeds.map((name) => [name, { name, depth: 0, children: [] }]));
  const byPair = new Map();
  const addStep = (from, name) => {
    if (!nodes.has(name)) {
      nodes.set(name, { name, depth: from.depth + 1, parent: from, children: [] });
      from.children.push(nodes.get(name));
    }
    const to = nodes.get(name);
    const pair = JSON.stringify([from.name, name].sort());
    if (!byPair.has(pair)) byPair.set(pair, { from, to, share: 0, isOpen: false });
    return byPair.get(pair);
  };
  const addWalk = ({ nodes: names, share = 0 }, isOpen) => {
    for (let at = 1; at < names.length; at++) {
      const edge = addStep(nodes.get(names[at - 1]), names[at]);
      edge.share = Math.max(edge.share, share);
      edge.isOpen ||= isOpen;
    }
  };
  for (const { paths } of results) {
    if (paths?.length && nodes.size - seeds.length < MOST_NODES) addWalk(paths[0], false);
  }
  const openPaths = results.find((result) => result.node === openName)?.paths ?? [];
  openPaths.forEach((path) => addWalk(path, true));
  return { roots: seeds.map((name) => nodes.get(name)), edges: [...byPair.values()] };
}

/** A node and all that hang from it, from top to bottom. */
function inRows(node) {
  const half = Math.floor(node.children.length / 2);
  const above = node.children.slice(0, half).flatMap(inRows);
  const below = node.children.slice(half).flatMap(inRows);
  return [...above, node, ...below];
}

/** A node's row. A result's is a button that opens its walks. */
function nodeRow(node, { results, openName, open }) {
  const at = results.findIndex((result) => result.node === node.name);
  node.disc = element("span", { className: "disc" }, at < 0 ? "" : at + 1);
  const parts = [node.disc, named(node.name)];
  if (at < 0) return element("div", { className: node.parent ? "between" : "seed" }, ...parts);
  const className = node.name === openName ? "ranked open" : "ranked";
  // The table has the same buttons, so the keyboard need not stop at these.
  return button({ className, tabIndex: -1, onclick: () => open(results[at]) }, ...parts);
}

function caption({ results, isDirected, isInward }, nodes) {
  const drawn = new Set(nodes.map((node) => node.name));
  const isPartial = results.some((result) => !drawn.has(result.node));
  const hasShares = results.some(({ paths }) => paths?.[0]?.share !== undefined);
  const sentences = [
    "Each result, numbered by its rank, hangs from a ringed seed by its likeliest walk.",
    isPartial && "Open a result that is missing to add it.",
    hasShares && "A thicker edge carries more of a score.",
    "The walks of the open result are orange.",
    isDirected && `Edges lead ${isInward ? "towards" : "away from"} the seeds.`,
  ];
  return sentences.filter(Boolean).join(" ");
}

export function showDrawing(scene) {
  const graph = graphOf(scene);
  const nodes = graph.roots.flatMap(inRows);
  const indent = Math.min(WIDEST_INDENT, ALL_INDENTS / Math.max(...nodes.map((it) => it.depth)));
  const rows = nodes.map((node) => {
    const row = nodeRow(node, scene);
    row.style.marginLeft = `${indent * node.depth}%`;
    return row;
  });
  byId("nodes").replaceChildren(...rows);
  byId("drawing-note").textContent = caption(scene, nodes);
  // The open edges are painted last, and so on top.
  edges = graph.edges.sort((one, other) => one.isOpen - other.isOpen);
  drawEdges();
}

function drawEdges() {
  const frame = byId("edges").getBoundingClientRect();
  const centre = ({ disc }) => {
    const { x, y, width, height } = disc.getBoundingClientRect();
    return { x: x + width / 2 - frame.x, y: y + height / 2 - frame.y };
  };
  const largestShare = Math.max(...edges.map((edge) => edge.share)) || 1;
  const line = (edge) => {
    const from = centre(edge.from);
    const to = centre(edge.to);
    const isBranch = edge.to.parent === edge.from;
    const bend = isBranch
      ? { x: from.x, y: to.y }
      : { x: Math.min(from.x, to.x) - SWING, y: (from.y + to.y) / 2 };
    const made = document.createElementNS(SVG, "path");
    made.setAttribute("d", `M${from.x} ${from.y}Q${bend.x} ${bend.y} ${to.x} ${to.y}`);
    const width = THINNEST + (THICKEST - THINNEST) * (edge.share / largestShare);
    made.setAttribute("stroke-width", width);
    made.classList.toggle("open", edge.isOpen);
    return made;
  };
  byId("edges").replaceChildren(...edges.map(line));
}

new ResizeObserver(drawEdges).observe(byId("nodes"));
