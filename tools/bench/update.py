"""`rwdisk update` beside a rebuild, in time and in the layout that it leaves."""

from __future__ import annotations

import random
import shutil
from collections.abc import Iterable
from pathlib import Path

from .common import Bench

Edge = tuple[str, str]


def run(bench: Bench) -> None:
    graph, repeats = ("ca-CondMat", 1) if bench.quick else ("com-DBLP", 5)
    edges = sorted({(min(row[:2]), max(row[:2])) for row in bench.rows(graph)})
    base, store, rebuilt = (bench.work / f"{name}.rwd" for name in ("base", "updated", "rebuilt"))

    def listed(name: str, chosen: Iterable[Edge]) -> Path:
        path = bench.work / f"{name}.txt"
        path.write_text("".join(f"{a}\t{b}\n" for a, b in sorted(chosen)))
        return path

    def compare(label: str, added: list[Edge], removed: list[Edge], steps: int) -> list[object]:
        bench.rwdisk(
            "build", listed("before", set(edges) - set(added)), "-o", base, "--force", "--no-index"
        )
        after = listed("after", set(edges) - set(removed))
        for step in range(steps):
            changes = ["--add", listed("add", added[step::steps])]
            changes += ["--remove", listed("remove", removed[step::steps])]
            updates = []
            for _ in range(repeats if step == steps - 1 else 1):
                shutil.copyfile(base, store)
                updates.append(bench.rwdisk("update", store, *changes, "--compact").seconds)
            shutil.copyfile(store, base)
        builds = [
            bench.rwdisk("build", after, "-o", rebuilt, "--force", "--no-index")
            for _ in range(repeats)
        ]
        rebuild = min(build.seconds for build in builds)
        kept, fresh = (bench.json("info", path)[0] for path in (store, rebuilt))
        if (kept["nodes"], kept["edges"]) != (fresh["nodes"], fresh["edges"]):
            raise RuntimeError("the update and the rebuild hold different graphs")
        share = min(updates) / rebuild
        excess = kept["escape"] / fresh["escape"] - 1
        return [
            label,
            min(updates),
            rebuild,
            f"{share:.2f}",
            f"{kept['escape']:.4f}, {fresh['escape']:.4f}",
            f"{excess:+.1%}",
            f"{kept['pages']:,}, {fresh['pages']:,}",
        ]

    chance = random.Random(1)
    hundredth = len(edges) // 100
    drawn = chance.sample(edges, 10 * hundredth)
    half = hundredth // 2
    nodes = sorted({node for edge in edges for node in edge})
    newcomers = set(chance.sample(nodes, len(nodes) // 200))
    arriving = [edge for edge in edges if newcomers.intersection(edge)]
    bench.text(
        f"Changes to {graph}: the edges to add are held out of the first build, and folded in "
        "at once with `--compact`. The rebuild reads "
        f"the changed graph from a plain text file. Times are the least of {repeats} runs."
    )
    bench.table(
        ["Change", "Update, s", "Rebuild, s", "Ratio", "Escape of each", "Excess", "Pages of each"],
        [
            compare("0.5% added, 0.5% removed", drawn[:half], drawn[half:hundredth], 1),
            compare("1% added", drawn[:hundredth], [], 1),
            compare(f"{len(arriving) / len(edges):.1%} added, all at new nodes", arriving, [], 1),
            compare("the first row, ten times over", drawn[::2], drawn[1::2], 10),
        ],
    )
