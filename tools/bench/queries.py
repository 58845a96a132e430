"""Certified queries, one at a time, against igraph and NetworKit."""

from __future__ import annotations

from pathlib import Path
from statistics import mean, median

from .common import GRAPHS, Bench, Json, figure, percentile, spread
from .peers import Peers

# The graphs of the first table, each with the measures that NetworKit's push is timed on too.
RACES = {
    "com-DBLP": ("ei", "ppr"),
    "Gowalla": ("ei",),
    "WordNet": (),
    "amazon-book": (),
    "human-genes": (),
    "cnr-2000": (),
}
MEASURES = ("ppr", "php", "dht", "tht", "katz", "ei", "roundtrip", "absorption")
# A query with a deadline shares no sweep with the others of its batch.
ONE_AT_A_TIME = ("--max-seconds", 1e6)

Row = list[object]


def audits(bench: Bench, store: Path, nodes: list[str], *flags: object) -> list[Json]:
    batch = ("--batch", bench.batch(nodes), "--threads", 1, *ONE_AT_A_TIME)
    answers = bench.json("query", store, *batch, *flags)
    if not all(answer["certified"] for answer in answers):
        raise RuntimeError(f"{store.name}: an answer under {flags} is not certified")
    return [answer["audit"] for answer in answers]


def race(bench: Bench, name: str, measure: str, nodes: list[str], peers: Peers) -> Row:
    warming = nodes[: len(nodes) if measure == "ei" else 20]
    found = audits(bench, bench.store(name), warming + nodes, "--measure", measure)
    ours = [audit["seconds"] * 1e3 for audit in found[len(warming) :]]
    few = nodes[: 20 if RACES[name] and not bench.quick else 4]
    row: Row = [f"`{measure}`, {name}", *spread(ours), peers.igraph_seconds(few) * 1e3]
    if measure not in RACES[name]:
        return [*row, "–"]
    epsilon = peers.networkit_epsilon(measure, few)
    pushed = peers.networkit_seconds([*warming, *nodes], epsilon)[len(warming) :]
    return [*row, f"{figure(median(pushed) * 1e3)}, {figure(mean(pushed) * 1e3)} ({epsilon:.1e})"]


def cold(bench: Bench, name: str, nodes: list[str]) -> Row:
    store = bench.store(name)
    faults = [audit["page_faults"] for audit in audits(bench, store, nodes, "--cold")]
    runs = [bench.rwdisk("query", store, node) for node in nodes[:21]]
    seconds = median(run.seconds for run in runs)
    peak = median(run.peak_memory for run in runs)
    pages = bench.json("info", store)[0]["pages"]
    return [name, pages, *spread(faults), seconds * 1e3, peak / 2**20]


def tails(bench: Bench, name: str, nodes: list[str], peers: Peers) -> Row:
    def tail(measure: str, *flags: object) -> float:
        found = audits(bench, bench.store(name), nodes, "--measure", measure, *flags)
        return percentile((audit["seconds"] for audit in found), 0.99) * 1e3

    is_directed = GRAPHS[name].startswith("directed")
    usual = {measure: tail(measure) for measure in MEASURES[: 5 if is_directed else 8]}
    mains = ["ppr"] if is_directed else ["ei", "ppr"]
    main = max(usual.pop(measure) for measure in mains)
    exact = max(tail(measure, "--tolerance", 0) for measure in mains)
    slowest = max(usual, key=usual.__getitem__)
    whole = peers.igraph_seconds(nodes[:4]) * 1e3
    return [name, whole, main, exact, f"{figure(usual[slowest])} (`{slowest}`)"]


def run(bench: Bench) -> None:
    races: list[Row] = []
    colds: list[Row] = []
    tail_rows: list[Row] = []
    for name in ["com-DBLP", "wiki-Vote"] if bench.quick else GRAPHS:
        has_hubs, is_directed = (GRAPHS[name].startswith(kind) for kind in ("hubs", "directed"))
        if has_hubs and name not in RACES:
            continue
        count = 10 if bench.quick else 100 if has_hubs else 500
        nodes = bench.sample(bench.store(name), count)
        peers = Peers.of(bench, name)
        if name in RACES:
            measures = ["ppr"] if is_directed else ["ei", "ppr"]
            races += [race(bench, name, measure, nodes, peers) for measure in measures]
            colds += [] if is_directed else [cold(bench, name, nodes)]
        if not has_hubs:
            tail_rows.append(tails(bench, name, nodes[:100], peers))

    bench.text(
        "Top 10 at α 0.15 and tolerance 0.01, one query at a time on one thread, with a warm "
        "buffer and no [hub table](#hubs). Times are in milliseconds, over 500 random nodes, or "
        "100 on the last three undirected graphs. The peers hold the graph in memory, and their "
        "loading is left out. igraph's `personalized_pagerank` takes much the same time from any "
        "node. NetworKit's `ApproximatePageRank` proves nothing and ranks nothing; it runs the "
        "same nodes, at the loosest ε at which 19 of the first 20 answers meet our tolerance."
    )
    ends = ["Median", "Mean", "99th percentile"]
    bench.table(["Query", *ends, "igraph", "NetworKit: median, mean (ε)"], races)
    bench.text(
        "Page faults of `ei` from an empty buffer, over the same nodes, and the medians of 21 runs "
        "of a new process that answers one such query."
    )
    bench.table(["Graph", "Pages", *ends, "Process, ms", "Peak memory, MiB"], colds)
    bench.text(
        "The 99th percentile of 100 nodes, in milliseconds, starting from an empty buffer. "
        "`Default` and `Exact` are the slower of `ei` and `ppr`, at tolerance 0.01 and 0."
    )
    bench.table(["Graph", "igraph", "Default", "Exact", "Slowest other measure"], tail_rows)
