"""Graphs that are hard in one way each: long names, huge hubs, no clusters, or sheer size."""

from __future__ import annotations

import random
import resource
import shlex
import subprocess

from ..common import figure
from .harness import (
    BUILD_HEADER,
    FIGURE_HEADER,
    MIB,
    SPREAD_HEADER,
    Built,
    Scale,
    agree,
    costs,
    spread_of,
)

CHECKED = 4


def text(scale: Scale) -> None:
    rename = """awk '!/^[#%]/ { print "user-" $1 "@example.org", "user-" $2 "@example.org" }'"""
    edges = scale.file(
        "edges", f"{scale.generator('communities', 4_000_000, 12_000_000)} | {rename}"
    )
    built = scale.build(edges, "text", 32, preexec_fn=allow_256_files)
    scale.bench.table(BUILD_HEADER, [built.row()])
    scale.bench.text(
        f"The process may open 256 files. Its seconds go to: {built.stages()}. "
        + scale.sort(edges, built)
    )
    for path in (edges, built.store):
        path.unlink()


def files(scale: Scale) -> None:
    if scale.bench.data_folder is None or scale.shrink > 1:
        scale.bench.text("This run needs `RWDISK_DATA`, and its full size.")
        return
    built = scale.build(scale.bench.data("hubs/debian-files.tsv.zst"), "files", 1024)
    scale.bench.table(BUILD_HEADER, [built.row()])
    scale.bench.text(f"The file is compressed. The seconds go to: {built.stages()}.")
    built.store.unlink()


def star(scale: Scale) -> None:
    edges = scale.file("edges", f"seq {20_000_000 // scale.shrink} | sed 's/^/0 /'")
    built = scale.build(edges, "star", 64)
    scale.bench.table(BUILD_HEADER, [built.row()])
    rows = []
    for place, node in (("the hub", "0"), ("a leaf", "7")):
        [answer], peak = scale.ask(built.store, [node], "--memory", "64M")
        facts = [answer["audit"]["seconds"], "yes" if answer["certified"] else "no"]
        rows.append([place, *facts, peak / MIB])
    scale.bench.table(
        ["Query from", "Seconds", "Certified", "Peak memory under `--memory 64M`, MiB"], rows
    )
    for path in (edges, built.store):
        path.unlink()


def rmat(scale: Scale) -> None:
    command = shlex.split(scale.generator("rmat", 64_000_000, 640_000_000))
    with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
        built = scale.build("-", "rmat", 2048, stdin=generator.stdout)
    scale.bench.table(BUILD_HEADER, [built.row()])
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
    answers, peak = scale.ask(built.store, scale.sample(built, max(1, scale.queries // 10)), *flags)
    scale.bench.text(
        f"The edges are piped in from the generator. The seconds go to: {built.stages()}. Over "
        f"{len(answers):,} nodes, `php` top 20 at α 0.5 runs in {figure(peak / MIB)} MiB, and "
        f"{sum(answer['certified'] for answer in answers):,} answers are certified."
    )
    scale.bench.table(SPREAD_HEADER, costs(answers))
    built.store.unlink()


def billion(scale: Scale) -> None:
    command = shlex.split(scale.generator("communities", 55_000_000, 1_000_000_000))
    with subprocess.Popen(command, stdout=subprocess.PIPE) as generator:
        built = scale.build("-", "billion", 4096, may_index=True, stdin=generator.stdout)
    scale.bench.table(BUILD_HEADER, [built.row()])
    scale.bench.text(
        "A build with no flag but `--memory`, of edges piped in from the generator. Its times "
        "include the hub table, but scratch and store do not. With the table the store takes "
        f"{figure(built.store.stat().st_size / MIB)} MiB. The seconds go to: {built.stages()}."
    )
    use(scale, built)
    built.store.unlink()


def use(scale: Scale, built: Built) -> None:
    """Queries, checks, updates and verifies a generated store, whose names count from 0."""
    bench = scale.bench
    store = built.store
    chance = random.Random(1)
    numbers = range(built.summary["nodes"])
    nodes = [str(node) for node in chance.sample(numbers, max(2, scale.queries // 5))]
    flags = ["--cold", "--direct-io", "--max-seconds", 1e6]
    answers = {it: scale.ask(store, nodes, "--measure", it, *flags)[0] for it in ("ei", "ppr")}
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
    updating = bench.rwdisk("update", store, "--add", added, "--compact", "--memory", "4G").seconds
    later = scale.ask(store, nodes, "--measure", "ppr", *flags)[0]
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


def allow_256_files() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
