"""The published searches beside `auto`, and beside what their papers claim."""

from __future__ import annotations

from pathlib import Path
from statistics import fmean, median

from .common import Bench, Json, figure, percentile

PUBLISHED = ("ppv-bounds", "flos", "ei-push")
BUFFER_PAGES = 100
FAULT_LIMIT = 10_000
SINK_DEGREE = 100
GLOBAL_QUERIES = 5


def ask(bench: Bench, store: Path, seeds: list[str], method: str, *flags: object) -> list[Json]:
    """One answer a seed, each from an empty buffer."""
    limit = () if method == "global" else ("--max-faults", FAULT_LIMIT)
    batch = ("--batch", bench.batch(seeds), "--cold", "--threads", 1)
    return bench.json("query", store, *batch, "--method", method, *limit, *flags)


def faults(answers: list[Json]) -> list[int]:
    return [answer["audit"]["page_faults"] for answer in answers]


def milliseconds(answers: list[Json]) -> list[float]:
    return [1000 * answer["audit"]["seconds"] for answer in answers]


def stopped(answers: list[Json]) -> int:
    return sum(not answer["certified"] and not answer["sampled"] for answer in answers)


def is_cut(answers: list[Json], share: float) -> bool:
    """Whether the limit on faults hides the true value of this percentile."""
    return stopped(answers) > (1 - share) * len(answers)


def summary(answers: list[Json], auto: list[Json]) -> list[str]:
    """Faults as a multiple of those of `auto`, times, and the share certified."""

    def cell(value: float, is_least: bool) -> str:
        return ("over " if is_least else "") + figure(value)

    def multiple(share: float) -> str:
        ratio = percentile(faults(answers), share) / percentile(faults(auto), share)
        return "–" if is_cut(auto, share) else cell(ratio, is_cut(answers, share))

    times = milliseconds(answers)
    return [
        multiple(0.5),
        multiple(0.95),
        cell(percentile(times, 0.5), is_cut(answers, 0.5)),
        cell(fmean(times), stopped(answers) > 0),
        cell(percentile(times, 0.95), is_cut(answers, 0.95)),
        "sampled" if answers[0]["sampled"] else f"{1 - stopped(answers) / len(answers):.0%}",
    ]


def claims(bench: Bench, store: Path, seeds: list[str]) -> list[float]:
    """The ratios that `run` sets beside the papers' claims."""

    def cost(method: str, *flags: object) -> float:
        answers = ask(bench, store, seeds, method, "--buffer-pages", BUFFER_PAGES, *flags)
        return percentile(faults(answers), 0.5)

    def time(method: str, count: int, measure: str) -> float:
        flags = ("--measure", measure, "--alpha", 0.5)
        return median(milliseconds(ask(bench, store, seeds[:count], method, *flags)))

    sinks = ("--sink-degree", SINK_DEGREE)
    paper = ("--measure", "ppr", "--reverse", "--slack", 0.005, *sinks)
    walks = cost("walks")
    sunk = cost("walks", *sinks)
    sweeps = time("global", GLOBAL_QUERIES, "php")
    return [
        sunk / cost("ppv-bounds", *paper),
        sunk / cost("auto", *paper),
        walks / sunk,
        sweeps / time("flos", len(seeds), "php"),
        sweeps / time("auto", len(seeds), "php"),
    ]


def run(bench: Bench) -> None:
    graphs = ("ca-CondMat",) if bench.quick else ("com-DBLP", "Gowalla")
    count = 5 if bench.quick else 50
    rows = []
    ratios = []
    for graph in graphs:
        store = bench.store(graph)
        seeds = bench.sample(store, count)
        answers = {}
        for method in ("auto", *PUBLISHED, "walks", "global"):
            chosen = seeds[:GLOBAL_QUERIES] if method == "global" else seeds
            answers[method] = ask(bench, store, chosen, method, "--buffer-pages", BUFFER_PAGES)
            rows.append([graph, f"`{method}`", *summary(answers[method], answers["auto"])])
        ratios.append(claims(bench, store, seeds[: count // 2]))

    bench.text(
        f"The top 10 by `ei` at α 0.15 and tolerance 0.01, for {count} random seeds "
        f"({GLOBAL_QUERIES} for `global`), each from an empty buffer of {BUFFER_PAGES} pages, on "
        f"one thread. A local search is stopped at {FAULT_LIMIT:,} faults, and then is not "
        "certified. Faults are a multiple of those of `auto` at the same percentile; "
        "[Queries](#queries) gives their number."
    )
    costs = ["Faults ÷ `auto`, median", "95th", "ms, median", "mean", "95th"]
    bench.table(["Graph", "Method", *costs, "Certified"], rows)

    bench.text(
        f"The papers' claims, as ratios of medians over {count // 2} seeds. The first two rows "
        "use Sarkar and Moore's setting: reverse `ppr`, slack 0.005, and sinks above "
        f"{SINK_DEGREE} neighbours. Their graphs differ: in their DBLP, words are nodes too, and "
        "make large hubs. The last two use `php` at FLoS's α of 0.5, with a buffer that holds "
        "the store; `global` is accelerated and stops once certified, so it is a stronger "
        "baseline than the paper's plain iteration."
    )
    labels = [
        ("Fewer faults than simulation: `ppv-bounds`", "5"),
        ("Fewer faults than simulation: `auto`", ""),
        ("Fewer faults for `walks` with sinks than without", "7"),
        ("Faster than `global`: `flos`", "100 to 1,000"),
        ("Faster than `global`: `auto`", ""),
    ]
    found = zip(labels, *ratios, strict=True)
    bench.table(["Times", "Paper", *graphs], [[*label, *values] for label, *values in found])
