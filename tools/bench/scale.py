"""Builds and queries graphs many times larger than the memory cap.

RWDISK_RUNS chooses among communities, text, files, star, rmat and billion; the default leaves out
the last two, which are the longest. A run that is left out keeps its figures in the docs.
RWDISK_SHRINK divides all generated sizes. RWDISK_QUERIES is the number of cold queries, 1,000 by
default. R-MAT gets a tenth as many, and a billion edges a fifth.
"""

from __future__ import annotations

import json
import mmap
import os
import random
import re
import resource
import shlex
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median
from typing import Any

from .common import ROOT, Bench, Json, Skip, figure, measure, spread

MIB = 1 << 20
THREADS = os.cpu_count() or 1
PENDING_EDGES = 10_000
CHECKED = 4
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

    def communities(self) -> None:
        bench = self.bench
        edges = self.file("edges", self.generator("communities", 500_000, 9_000_000))
        tenth = self.build(edges, "tenth", 256)
        edges = self.file("edges", self.generator("communities", 5_000_000, 90_000_000))
        full, ample = self.build(edges, "full", 256), self.build(edges, "ample", 8192)
        ample.store.unlink()
        sorting = self.sort(edges, full, "-n")
        step = max(1, full.summary["edges"] // PENDING_EDGES)
        present = self.file(
            "present", f"awk '!/^[#%]/ && NR % {step} == 0' {shlex.quote(str(edges))}"
        )
        edges.unlink()
        bench.table(BUILD_HEADER, [built.row() for built in (tenth, full, ample)])
        bench.text(
            f"The larger build under 256 MiB spends its seconds on: {full.stages()}. {sorting}"
        )
        escapes = full.summary["escape"] / ample.summary["escape"]
        rows = [
            ["Escape over that with ample memory", escapes],
            ["CPU time over that of a tenth", full.cpu_seconds / tenth.cpu_seconds],
        ]
        bench.table(FIGURE_HEADER, rows)
        self.cold_queries(tenth, full)
        self.pagerank(full)
        self.small_updates(full, present.read_text().splitlines())
        for built in (tenth, full):
            built.store.unlink()

    def cold_queries(self, tenth: Built, full: Built) -> None:
        flags = ["--cold", "--direct-io", "--memory", "64M"]
        nodes = self.sample(full, self.queries)
        small, _ = self.ask(tenth.store, self.sample(tenth, self.queries), *flags)
        answers, peak = self.ask(full.store, nodes, *flags)
        faults, seconds = (spread_of(answers, field)[0] for field in ("page_faults", "seconds"))
        reads = median(it["audit"]["page_faults"] + it["audit"]["index_faults"] for it in answers)
        read = bare_read_seconds(full.store)
        checked = 2
        swept, _ = self.ask(full.store, nodes[:checked], "--method", "global", "--memory", "2G")
        agreeing = sum(map(agree, answers, swept))
        self.bench.text(
            f"{len(nodes):,} default `ei` queries, each from a cold buffer, with `--direct-io` and "
            "`--memory 64M`. `RWDISK_QUERIES` sets their number."
        )
        at_a_tenth = ["Page faults at a tenth of the size", *spread_of(small, "page_faults")]
        self.bench.table(SPREAD_HEADER, [*costs(answers), at_a_tenth])
        self.bench.text(
            f"The median query makes {reads:g} reads, with those for names. A bare random read "
            f"takes {figure(1e6 * read)} µs. Opening is the time of a query under "
            "`--max-faults 0`, beyond that of `--version`."
        )
        rows: list[list[object]] = [
            ["Opening, ms", 1000 * self.opening_seconds(full.store, nodes[0], flags)],
            ["Median time a fault, over that of a bare read", seconds / (max(faults, 1) * read)],
            ["Median time a read, over that of a bare read", seconds / (reads * read)],
            ["Peak memory, MiB", peak / MIB],
            ["Answers that agree with `global`", f"{agreeing} of {checked}"],
        ]
        self.bench.table(FIGURE_HEADER, rows)

    def pagerank(self, built: Built) -> None:
        bench, indexed = self.bench, self.bench.work / "indexed.rwd"
        flags, nodes = ["--measure", "ppr", "--memory", "256M"], self.sample(built, 100)
        lone = [bench.rwdisk("query", built.store, node, *flags).seconds for node in nodes[:16]]
        batch = bench.rwdisk("query", built.store, "--batch", bench.batch(nodes[:64]), *flags)
        hurried, _ = self.ask(built.store, nodes, *flags, "--cold", "--max-seconds", 0.05)
        shutil.copy(built.store, indexed)
        [summary] = bench.json("index", indexed, "--memory", "256M")
        answers, _ = self.ask(indexed, nodes, *flags, "--cold")
        indexed.unlink()
        bench.text(
            f"`ppr` top 10 under `--memory 256M`. With no hub table, a new process answers one "
            f"query in a median of {figure(median(lone))} s, a mean of {figure(fmean(lone))} and "
            f"at most {figure(max(lone))}, over {len(lone)} nodes. A batch of 64 takes "
            f"{figure(batch.seconds / 64)} s a query. `rwdisk index` takes "
            f"{figure(summary['seconds'])} s, for {summary['hub_tables'][0]['hubs']:,} hubs. The "
            f"rows are of {len(nodes)} nodes, each from a cold buffer, on one thread."
        )
        seconds, faults = (row[1:] for row in costs(answers))
        rows: list[list[object]] = [
            ["Milliseconds with the table", *seconds],
            ["Page faults with the table", *faults],
            ["Milliseconds without it, under `--max-seconds 0.05`", *costs(hurried)[0][1:]],
        ]
        bench.table(SPREAD_HEADER, rows)

    def small_updates(self, built: Built, present: list[str]) -> None:
        """Changes the store. `present` are some of its edges."""
        bench, store = self.bench, built.store
        ends = iter(self.sample(built, 2 * PENDING_EDGES))
        absent = [f"{a} {b}" for a, b in zip(ends, ends, strict=False)]
        random.Random(1).shuffle(present)

        def update(added: int, removed: int) -> float:
            changes = ["--add", bench.batch(absent.pop() for _ in range(added))]
            changes += ["--remove", bench.batch(present.pop() for _ in range(removed))]
            run = bench.rwdisk("update", store, *changes, "--format", "json")
            if json.loads(run.stdout)["rewritten"] and self.shrink == 1:
                raise RuntimeError("a small update rewrote the store")
            return run.seconds

        one = median(update(1, 0) for _ in range(10))
        half = max(1, 500 // self.shrink)
        thousand = median(update(half, half) for _ in range(PENDING_EDGES // 1000))
        one_more = median(update(1, 0) for _ in range(10))

        flags, nodes = (
            ["--cold", "--direct-io", "--memory", "64M"],
            self.sample(built, self.queries),
        )

        def query_seconds() -> list[list[float]]:
            return [
                spread_of(self.ask(store, nodes, *how)[0], "seconds") for how in (flags, ["--cold"])
            ]

        size = bench.json("info", store)[0]["pending_bytes"]
        opening, pending = self.opening_seconds(store, nodes[0], flags), query_seconds()
        compacting = bench.rwdisk("update", store, "--compact").seconds
        direct, cached = (
            [a / b for a, b in zip(before, after, strict=True)]
            for before, after in zip(pending, query_seconds(), strict=True)
        )
        bench.text(
            "Small updates of the larger store, each a whole process with its syncs; medians of "
            "10. A batch adds edges between random nodes, and removes as many. They leave "
            f"{figure(size / MIB)} MiB pending, and `--compact` then takes {figure(compacting)} s. "
            "The cold `ei` queries are timed before and after that, so on the same graph."
        )
        rows = [
            ["One edge, ms", 1000 * one],
            [f"{2 * half:,} edges, ms", 1000 * thousand],
            ["One edge with all those pending, ms", 1000 * one_more],
            ["Opening with all those pending, ms", 1000 * opening],
        ]
        bench.table(FIGURE_HEADER, rows)
        rows = [
            ["Query time over that when compacted, with `--direct-io`", *direct],
            ["The same through the system's cache", *cached],
        ]
        bench.table(SPREAD_HEADER, rows)

    def opening_seconds(self, store: Path, node: str, flags: list[str]) -> float:
        runs = [
            self.bench.rwdisk("query", store, node, *flags, "--max-faults", 0) for _ in range(15)
        ]
        bare = median(self.bench.rwdisk("--version").seconds for _ in runs)
        return max(0.0, median(run.seconds for run in runs) - bare)

    def text(self) -> None:
        rename = """awk '!/^[#%]/ { print "user-" $1 "@example.org", "user-" $2 "@example.org" }'"""
        edges = self.file(
            "edges", f"{self.generator('communities', 4_000_000, 12_000_000)} | {rename}"
        )
        built = self.build(edges, "text", 32, preexec_fn=allow_256_files)
        self.bench.table(BUILD_HEADER, [built.row()])
        self.bench.text(
            f"The process may open 256 files. Its seconds go to: {built.stages()}. "
            + self.sort(edges, built)
        )
        for path in (edges, built.store):
            path.unlink()

    def files(self) -> None:
        if self.bench.data_folder is None or self.shrink > 1:
            self.bench.text("This run needs `RWDISK_DATA`, and its full size.")
            return
        built = self.build(self.bench.data("hubs/debian-files.tsv.zst"), "files", 1024)
        self.bench.table(BUILD_HEADER, [built.row()])
        self.bench.text(f"The file is compressed. The seconds go to: {built.stages()}.")
        built.store.unlink()

    def star(self) -> None:
        edges = self.file("edges", f"seq {20_000_000 // self.shrink} | sed 's/^/0 /'")
        built = self.build(edges, "star", 64)
        self.bench.table(BUILD_HEADER, [built.row()])
        rows = []
        for place, node in (("the hub", "0"), ("a leaf", "7")):
            [answer], peak = self.ask(built.store, [node], "--memory", "64M")
            facts = [answer["audit"]["seconds"], "yes" if answer["certified"] else "no"]
            rows.append([place, *facts, peak / MIB])
        self.bench.table(
            ["Query from", "Seconds", "Certified", "Peak memory under `--memory 64M`, MiB"], rows
        )
        for path in (edges, built.store):
            path.unlink()

    def rmat(self) -> None:
        command = shlex.split(self.generator("rmat", 64_000_000, 640_000_000))
        with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
            built = self.build("-", "rmat", 2048, stdin=generator.stdout)
        self.bench.table(BUILD_HEADER, [built.row()])
        flags = [
            "--measure",
            "php",
            "-k",
            20,
            "--alpha",
            0.5,
            "--memory",
            "2G",
            "--cold",
        ]
        answers, peak = self.ask(
            built.store, self.sample(built, max(1, self.queries // 10)), *flags
        )
        self.bench.text(
            f"The edges are piped in from the generator. The seconds go to: {built.stages()}. Over "
            f"{len(answers):,} nodes, `php` top 20 at α 0.5 runs in {figure(peak / MIB)} MiB, and "
            f"{sum(answer['certified'] for answer in answers):,} answers are certified."
        )
        self.bench.table(SPREAD_HEADER, costs(answers))
        built.store.unlink()

    def billion(self) -> None:
        command = shlex.split(self.generator("communities", 55_000_000, 1_000_000_000))
        with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
            built = self.build("-", "billion", 4096, may_index=True, stdin=generator.stdout)
        self.bench.table(BUILD_HEADER, [built.row()])
        self.bench.text(
            "A build with no flag but `--memory`, of edges piped in from the generator. Its times "
            "include the hub table, but scratch and store do not. With the table the store takes "
            f"{figure(built.store.stat().st_size / MIB)} MiB. The seconds go to: {built.stages()}."
        )
        self.use(built)
        built.store.unlink()

    def use(self, built: Built) -> None:
        """Queries, checks, updates and verifies a generated store, whose names count from 0."""
        bench, store = self.bench, built.store
        chance = random.Random(1)
        numbers = range(built.summary["nodes"])
        nodes = [str(node) for node in chance.sample(numbers, max(2, self.queries // 5))]
        flags = ["--cold", "--direct-io", "--max-seconds", 1e6]
        answers = {it: self.ask(store, nodes, "--measure", it, *flags)[0] for it in ("ei", "ppr")}
        bench.text(
            f"The top 10 of {len(nodes)} random nodes, each from a cold buffer, with `--direct-io` "
            "and the default 256 MiB, on one thread."
        )
        bench.table(
            SPREAD_HEADER,
            [
                [f"{label} of `{measure_name}`", *figures]
                for measure_name, found in answers.items()
                for label, *figures in costs(found)
            ],
        )

        agreeing = 0
        checked = bench.batch(nodes[:CHECKED])
        for measure_name, found in answers.items():
            how = ["--measure", measure_name, "--method", "global", "--memory", "4G"]
            agreeing += sum(map(agree, found, bench.json("query", store, "--batch", checked, *how)))
        ends = iter(chance.sample(numbers, 2000))
        added = bench.batch(f"{a} {b}" for a, b in zip(ends, ends, strict=True))
        updating = bench.rwdisk(
            "update", store, "--add", added, "--compact", "--memory", "4G"
        ).seconds
        later = self.ask(store, nodes, "--measure", "ppr", *flags)[0]
        every = [*answers["ei"], *answers["ppr"], *later]
        certified = sum(answer["certified"] for answer in every)
        rows: list[list[object]] = [
            ["Answers that agree with `global`", f"{agreeing} of {2 * len(nodes[:CHECKED])}"],
            ["Adding 1,000 edges and rewriting the store, s", updating],
            ["Median `ppr` after that, ms", 1000 * spread_of(later, "seconds")[0]],
            ["Answers that are certified", f"{certified} of {len(every)}"],
            ["`verify`, s", bench.rwdisk("verify", store, "--memory", "4G").seconds],
        ]
        bench.table(FIGURE_HEADER, rows)


def children_seconds() -> float:
    """The processor time of all the commands that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def allow_256_files() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))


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


def bare_read_seconds(store: Path) -> float:
    """The median time to read one random page past the system's cache."""
    pages, times = store.stat().st_size // 4096, []
    file = os.open(store, os.O_RDONLY | os.O_DIRECT)
    with mmap.mmap(-1, 4096) as page:
        for number in random.Random(1).choices(range(pages), k=2000):
            start = time.perf_counter()
            os.preadv(file, [page], 4096 * number)
            times.append(time.perf_counter() - start)
    os.close(file)
    return median(times)


RUNS: dict[str, tuple[str, Callable[[Scale], None]]] = {
    "communities": ("### Planted communities", Scale.communities),
    "text": ("### Text names", Scale.text),
    "files": ("### debian-files", Scale.files),
    "star": ("### A star", Scale.star),
    "rmat": ("### R-MAT through a pipe", Scale.rmat),
    "billion": ("### A billion edges", Scale.billion),
}


def run(bench: Bench) -> None:
    usual = "communities,text,files,star" + ",rmat,billion" * bench.quick
    chosen = os.environ.get("RWDISK_RUNS", usual).split(",")
    if not set(chosen) <= set(RUNS):
        raise Skip(f"RWDISK_RUNS takes any of {', '.join(RUNS)}")
    queries = os.environ.get("RWDISK_QUERIES", "50" if bench.quick else "1000")
    if not queries.isdecimal() or int(queries) == 0:
        raise Skip(f"RWDISK_QUERIES takes a whole number above 0, not {queries!r}")
    shrink = int(os.environ.get("RWDISK_SHRINK", "100" if bench.quick else "1"))
    scale = Scale(bench, shrink, int(queries))
    bench.text(
        f"`make bench-scale` builds generated graphs with shuffled ids on {THREADS} threads, once "
        "each. Memory is the process's peak resident size. `RWDISK_RUNS` chooses among the runs "
        "`communities`, `text`, `files`, `star`, `rmat` and `billion`; the last two are not run by "
        "default."
    )
    earlier = re.split(r"(?m)^(?=###? )", (ROOT / "docs" / "benchmarks.md").read_text())
    for name, (heading, measure_run) in RUNS.items():
        if name in chosen:
            bench.text(heading)
            measure_run(scale)
        else:
            bench.blocks += [part.strip() for part in earlier if part.startswith(heading + "\n")]
