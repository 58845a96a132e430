// What the search cost: the pages that it read, as a map of the file.

import { byId, element } from "./dom.js";
import { counted, duration, grouped, percent } from "./numbers.js";

const MOST_SQUARES = 1500;

export function showPages({ audit, trace = [] }, store) {
  const read = new Set(trace.flatMap((round) => round.pages));
  const count = Math.min(trace.length ? read.size : audit.distinct_pages, store.pages);
  byId("cost").replaceChildren(
    element("b", {}, `${grouped(count)} of ${counted(store.pages, "page")}`),
    ` (${percent(count / store.pages)}), from an empty buffer. The search visited `,
    `${grouped(audit.nodes_visited)} of ${counted(store.nodes, "node")}`,
    ` in ${duration(audit.seconds)}.`,
  );

  const perSquare = Math.ceil(store.pages / MOST_SQUARES);
  const squares = Array.from({ length: Math.ceil(store.pages / perSquare) }, () => element("i"));
  // In a directed store, a few pages that are not the graph's lie between its two halves.
  const placeOf = (page) => Math.min(Math.floor(page / perSquare), squares.length - 1);
  const places = count === store.pages ? squares.keys() : [...read].map(placeOf);
  for (const at of places) squares[at].className = "read";
  byId("pages").replaceChildren(...squares);
  const square = perSquare === 1 ? "a page" : `${perSquare} pages`;
  byId("pages-note").textContent =
    `Each square is ${square} of ${counted(store.page_size, "byte")}, in the order of the file.`;
  // Not every measure says which pages it read.
  byId("pages").hidden = !trace.length;
  byId("pages-note").hidden = !trace.length;
}
