"""Link prediction by each measure, with and without sinks."""

from __future__ import annotations

from .common import Bench, Json

PAPERS_GAIN = 4


def name(row: Json) -> str:
    return f"`{row['measure']}`" + (" by 50 walks" if row["method"] == "walks" else "")


def cells(row: Json, unit: float) -> list[object]:
    """Accuracy, faults as a multiple of `unit` to two digits, and time."""
    accuracy, lower, upper = (100 * row[field] for field in ("accuracy", "lower", "upper"))
    faults = float(f"{row['page_faults'] / unit:.2g}")
    return [f"{accuracy:.1f} ({lower:.1f}–{upper:.1f})", faults, 1000 * row["seconds"]]


def run(bench: Bench) -> None:
    sample = 20 if bench.quick else 200
    bench.text(
        f"`rwdisk evaluate STORE --sample {sample} --tolerance 0.1`. Accuracy is the share of "
        "held-out neighbours that come in the top 10, in per cent, with its 95% interval. Faults "
        "and times are means from a cold buffer (over 48 nodes for a certified measure), "
        "and faults are given as a multiple of those of "
        "`ei` without sinks. Sinks are the nodes with more than 100 neighbours."
    )
    gains = {}
    shows = False
    for graph in ["Deezer"] if bench.quick else ["com-DBLP", "Gowalla", "Deezer"]:
        lines = bench.json("evaluate", bench.store(graph), "--sample", sample, "--tolerance", 0.1)
        unit = next(line["page_faults"] for line in lines[::2] if name(line) == "`ei`")
        rows = []
        for plain, sunk in zip(lines[::2], lines[1::2], strict=True):
            rows.append([name(plain), *cells(plain, unit), *cells(sunk, unit)])
            if plain["accuracy"]:
                gains[f"{name(plain)} on {graph}"] = sunk["accuracy"] / plain["accuracy"]
            is_fourfold = sunk["accuracy"] >= PAPERS_GAIN * plain["accuracy"]
            shows |= is_fourfold and sunk["lower"] > plain["upper"]
        costs = ["Faults ÷ `ei`", "ms"]
        bench.table([graph, "Accuracy", *costs, "With sinks", *costs], rows)

    best = max(gains, key=gains.__getitem__)
    bench.text(
        f"Sinks multiply the accuracy by {min(gains.values()):.2f} to {gains[best]:.2f}, the most "
        f"for {best}. The fourfold gain that Sarkar and Moore report, with intervals that do not "
        f"overlap, {'shows' if shows else 'does not show'}."
    )
