"""What the runs share: large builds, their queries, and the rows that report them."""

from __future__ import annotations

import json
import os
import random
import resource
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..common import Bench, Json, figure, measure, spread

MIB = 1 << 20
THREADS = os.cpu_count() or 1
BUILD_HEADER = ["Build", "Cap, MiB", "Seconds", "CPU seconds", "Peak memory, MiB"]
BUILD_HEADER += ["Peak scratch, bytes an edge", "Store, MiB", "Escape"]
FIGURE_HEADER = ["Figure", "Measured"]
SPREAD_HEADER = ["", "Median", "Mean", "99th percentile"]


@dataclass(frozen=True)
class Built:
    store: Path
    cap: int
    seconds: float
    cpu_seconds: float
    peak_memory: int
    summary: Json

    def row(self) -> list[object]:
        summary = self.summary
        return [
            f"{summary['nodes']:,} nodes, {summary['edges']:,} edges",
            self.cap,
            self.seconds,
            self.cpu_seconds,
            self.peak_memory / MIB,
            summary["peak_scratch"] / summary["edges"],
            summary["bytes"] / MIB,
            summary["escape"],
        ]

    def stages(self) -> str:
        stages = [
            stage for stage in self.summary["stages"] if stage["seconds"] > self.seconds / 100
        ]
        return ", ".join(f"{stage['name'].lower()} {figure(stage['seconds'])}" for stage in stages)


@dataclass(frozen=True)
class Scale:
    bench: Bench
    shrink: int
    queries: int

    def generator(self, model: str, nodes: int, edges: int) -> str:
        sizes = f"--nodes {nodes // self.shrink} --edges {edges // self.shrink}"
        return f"{shlex.quote(str(self.bench.binary))} generate {model} {sizes} --seed 1"

    def file(self, name: str, command: str) -> Path:
        path = self.bench.work / name
        with path.open("w") as out:
            subprocess.run(["bash", "-o", "pipefail", "-c", command], stdout=out, check=True)
        return path

    def build(
        self, edges: object, name: str, cap: int, *, may_index: bool = False, **options: Any
    ) -> Built:
        store = self.bench.work / f"{name}.rwd"
        flags = ["--memory", f"{cap}M", "--threads", THREADS, "--force", "--format", "json"]
        flags += [] if may_index else ["--no-index"]
        before = children_seconds()
        run = self.bench.rwdisk("build", edges, "-o", store, *flags, **options)
        cpu_seconds = children_seconds() - before
        return Built(store, cap, run.seconds, cpu_seconds, run.peak_memory, json.loads(run.stdout))

    def sample(self, built: Built, count: int) -> list[str]:
        """Nodes evenly spaced through the pages, without holding all names."""
        export = shlex.join([str(self.bench.binary), "export", str(built.store), "--what", "pages"])
        step = max(1, built.summary["nodes"] // count)
        nodes = self.file("sample", f"{export} | awk 'NR % {step} == 0 {{ print $1 }}'")
        names = nodes.read_text().split()
        return random.Random(1).sample(names, min(count, len(names)))

    def ask(self, store: Path, nodes: Sequence[str], *flags: object) -> tuple[list[Json], int]:
        """The answers, on one thread, and the peak memory."""
        batch = ["--batch", self.bench.batch(nodes), "--threads", 1, "--format", "json"]
        run = self.bench.rwdisk("query", store, *batch, *flags)
        return [json.loads(line) for line in run.stdout.splitlines()], run.peak_memory

    def sort(self, edges: Path, built: Built, *flags: str) -> str:
        """A sentence on GNU sort's time, in the C locale with a build's memory and threads."""
        work = self.bench.work
        limits = ["-S", f"{built.cap}M", f"--parallel={THREADS}", "-T", work, "-o", work / "sorted"]
        before = children_seconds()
        run = measure(["sort", *flags, *limits, edges], env={**os.environ, "LC_ALL": "C"})
        cpu_seconds = children_seconds() - before
        (work / "sorted").unlink()
        ratios = f"{built.seconds / run.seconds:.2f} and {built.cpu_seconds / cpu_seconds:.2f}"
        return (
            f"GNU `{' '.join(['sort', *flags])}`, in the C locale with the same memory and "
            f"threads, takes {figure(run.seconds)} s and {figure(cpu_seconds)} s of CPU. The build "
            f"takes {ratios} times those."
        )


def children_seconds() -> float:
    """The processor time of all the commands that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def spread_of(answers: Sequence[Json], field: str) -> list[float]:
    """The median, mean and 99th percentile of a field of the audits."""
    return spread([float(answer["audit"][field]) for answer in answers])


def costs(answers: Sequence[Json]) -> list[list[object]]:
    """Rows under `SPREAD_HEADER`."""
    return [
        ["Milliseconds", *(1000 * seconds for seconds in spread_of(answers, "seconds"))],
        ["Page faults", *spread_of(answers, "page_faults")],
    ]


def agree(one: Json, other: Json) -> bool:
    """Whether both answers can be true: no node's bounds in one exclude its bounds in the other."""

    def fits(answer: Json, judge: Json) -> bool:
        upper = {result["node"]: result["upper"] for result in judge["results"]}
        return all(
            r["lower"] <= upper.get(r["node"], judge["rest_bound"]) for r in answer["results"]
        )

    return bool(one["certified"] and other["certified"]) and fits(one, other) and fits(other, one)
