"""The Spark backend, on a standalone master with two workers."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import networkx
import pyarrow
import pytest
from pyspark.sql import DataFrame
from support import ROOT, ROUNDING, pagerank

import rwdisk
import rwdisk.spark
from rwdisk.spark._graph import Cache
from rwdisk.spark._paths import store_file
from rwdisk.spark._sweeps import ONE, Sweeps, sweep
from tools.blocks import read_blocks
from tools.cluster import Cluster, cluster, kill

HAS_JAVA = shutil.which("java") or os.environ.get("JAVA_HOME")
pytestmark = pytest.mark.skipif(
    not HAS_JAVA and not os.environ.get("CI"), reason="skipping Spark: Java is not installed"
)

ODD_NAMES = [
    "node",
    "# not a comment",
    ' "quoted" ',
    "tab\there",
    "two\nlines",
    "007",
    "+7",
    "é,;|\\",
]


@pytest.fixture(scope="module")
def standalone(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Cluster]:
    settings = {
        # A job that returns more than a few counts to the driver fails, unless a test lifts this.
        "spark.driver.maxResultSize": "1m",
        # Compiling code for each stage would take longer than running it on these few rows.
        "spark.sql.codegen.wholeStage": "false",
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
    }
    with cluster(tmp_path_factory.mktemp("spark"), settings, "-XX:TieredStopAtLevel=1") as running:
        yield running


def table(standalone: Cluster, rows: Any, **columns: str) -> DataFrame:
    schema = pyarrow.schema(columns.items())
    listed = [dict(zip(columns, row, strict=True)) for row in rows]
    return standalone.spark.createDataFrame(pyarrow.Table.from_pylist(listed, schema))


def assert_agrees(rows: list[Any], store: rwdisk.Store, **options: Any) -> None:
    """Both answers are certified, and their bounds can hold the same scores."""
    for row in rows:
        local = store.query(row.seed, **options)
        assert row.certified
        assert local.certified
        assert len(row.results) == len(local)
        bounds = {
            str(node): bounds
            for node, *bounds in zip(local.nodes, local.lower, local.upper, strict=True)
        }
        for result in row.results:
            lower, upper = bounds.get(result.node, (0, max(local.rest_bound, local.upper[-1])))
            assert lower <= result.upper
            assert result.lower <= upper


def test_the_docs_example_runs_in_local_mode(tmp_path: Path) -> None:
    shutil.copytree(ROOT / "fixtures", tmp_path / "fixtures")
    (example,) = read_blocks(ROOT / "docs/spark.md", "python")
    assert example.output is None, "an output on this page would not be compared"
    script = example.code + 'assert spark.sparkContext.master == "local[*]"'
    environment = os.environ | {
        "PYTHONPATH": f"{Path(rwdisk.__file__).parents[1]}{os.pathsep}{Path(__file__).parent}",
        "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    }
    subprocess.run([sys.executable, "-c", script], env=environment, cwd=tmp_path, check=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_daemons_listen_on_loopback_only(standalone: Cluster) -> None:
    for daemon in (standalone.master, *standalone.workers):
        own = {path.resolve().name for path in Path(f"/proc/{daemon.pid}/fd").iterdir()}
        tables = (path.read_text() for path in Path(f"/proc/{daemon.pid}/net").glob("tcp*"))
        sockets = [line.split() for text in tables for line in text.splitlines()[1:]]
        listening = [row[1] for row in sockets if row[3] == "0A" and f"socket:[{row[9]}]" in own]
        # One for its messages and one for its web page; a third would be the REST server.
        assert [address.partition(":")[0] for address in listening] == ["0100007F"] * 2


def test_unrounded_sweeps_are_the_series_of_pagerank(standalone: Cluster) -> None:
    graph = networkx.karate_club_graph()
    rows = [(u, list(graph[u]), [graph[u][v]["weight"] for v in graph[u]]) for u in graph]
    lists = standalone.spark.createDataFrame(
        rows, "node long, targets array<long>, weights array<long>"
    )
    with Cache() as cache:
        ans = sweep(cache, lists, lists.where("node in (0, 33)"), Sweeps(alpha=0.9)).collect()
    for anchor in (0, 33):
        found = Counter({row.node: row.value / ONE for row in ans if row.anchor == anchor})
        missing = [score - found[node] for node, score in pagerank(graph, {anchor: 1}, 0.9).items()]
        assert min(missing) > -ROUNDING
        assert sum(missing) == pytest.approx(0.1**3, abs=1e-8)


def test_a_partition_is_nearly_as_good_as_the_local_layout(
    standalone: Cluster, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    # As on a large graph, the clusters must be swept in turn before one task can hold them.
    monkeypatch.setattr("rwdisk.spark._partition.FEWEST_LINKS", 16)
    edges = list(rwdisk.generate("communities", 6000, 24_000, seed=1, mixing=0.1))
    frame = table(standalone, edges, src="int64", dst="int64")
    parts = rwdisk.spark.partition(frame, page_size=1024, region_arcs=12_000)
    rwdisk.spark.write_partition(parts, tmp_path / "parts")
    assert len(list((tmp_path / "parts").glob("part-*"))) >= 1
    local = rwdisk.build(edges, tmp_path / "local.rwd", page_size=1024).info()
    spread = rwdisk.build(
        edges, tmp_path / "spark.rwd", page_size=1024, partition=tmp_path / "parts"
    ).info()
    assert spread.escape < 1.25 * local.escape
    assert spread.pages < 1.25 * local.pages


def test_any_name_survives_the_part_files(standalone: Cluster, tmp_path: Path) -> None:
    edges = [("7", name, 2.0) for name in ODD_NAMES] + [
        ("7", f"leaf {n}", 1.0) for n in range(3000)
    ]
    frame = table(standalone, edges, a="string", b="string", weight="double")
    parts = rwdisk.spark.partition(frame, directed=True, page_size=256)
    rwdisk.spark.write_partition(parts, tmp_path / "parts")
    store = rwdisk.build(
        edges, tmp_path / "g.rwd", directed=True, page_size=256, partition=tmp_path / "parts"
    )
    assert store.info().nodes == 3001 + len(ODD_NAMES)


def test_wrong_arguments_fail_on_the_driver(standalone: Cluster, store: rwdisk.Store) -> None:
    edges = table(standalone, [("a", None)], source="string", target="string")
    with pytest.raises(rwdisk.OptionError, match="page_size"):
        rwdisk.spark.partition(edges, page_size=1000)
    with pytest.raises(rwdisk.InputError, match="null"):
        rwdisk.spark.partition(edges)
    with pytest.raises(TypeError, match="double"):
        rwdisk.spark.partition(table(standalone, [(1.0, 2.0)], source="double", target="double"))
    with pytest.raises(rwdisk.OptionError, match="alpha"):
        rwdisk.spark.query([1], store.path, alpha=2)
    with pytest.raises(rwdisk.MissingFileError):
        rwdisk.spark.query([1], "missing.rwd")


def test_queries_agree_and_find_their_buffers_warm(
    standalone: Cluster, store: rwdisk.Store
) -> None:
    nodes = [(37 * index) % 400 for index in range(400)]
    frame = table(standalone, [(node,) for node in [*nodes, 400, None]], id="int32")
    options: Any = {"k": 3, "measure": "ppr", "alpha": 0.7}
    rows = rwdisk.spark.query(frame, store.path, buffer_pages=4, tasks=2, **options).collect()
    assert {row.seed for row in rows if row.error} == {"400", None}
    rows = [row for row in rows if not row.error]
    assert sorted(int(row.seed) for row in rows) == sorted(nodes)
    assert_agrees(rows, store, **options)
    ungrouped = rwdisk.open(store.path, buffer_pages=4, threads=1).query_many(nodes, **options)
    assert sum(row.audit.page_faults for row in rows) < sum(
        it.audit.page_faults for it in ungrouped
    )


def test_answers_survive_a_worker_killed_midway(
    standalone: Cluster, store: rwdisk.Store, tmp_path: Path
) -> None:
    """This leaves one worker, so it comes last."""

    def pause(batches: Any) -> Any:
        """Holds each task, its answers worked out but not handed over, until the kill."""
        batches = list(batches)
        (tmp_path / f"paused-{os.getpid()}").touch()
        while not (tmp_path / "killed").exists():
            time.sleep(0.05)
        yield from batches

    answers = rwdisk.spark.query(range(400), store.path, k=3, tasks=4)
    with ThreadPoolExecutor(1) as thread:
        collected = thread.submit(answers.mapInArrow(pause, answers.schema).collect)
        try:
            deadline = time.monotonic() + 300
            while len(list(tmp_path.glob("paused-*"))) < 2:
                assert not collected.done(), collected.result()
                assert time.monotonic() < deadline
                time.sleep(0.05)
            kill(standalone.workers[0])
        finally:
            (tmp_path / "killed").touch()
        rows = collected.result()
    assert sorted(int(row.seed) for row in rows) == list(range(400))
    assert_agrees(rows, store, k=3)


def test_a_partition_replaces_only_a_partition(
    standalone: Cluster, store: rwdisk.Store, tmp_path: Path
) -> None:
    parts = table(standalone, [("a", 0)], node="string", part="int64").coalesce(1)
    folder = tmp_path / "my parts"
    rwdisk.spark.write_partition(parts, folder)
    with pytest.raises(rwdisk.OutputExistsError):
        rwdisk.spark.write_partition(parts, folder)
    rwdisk.spark.write_partition(parts, folder.as_uri(), force=True)
    assert [file.read_text() for file in folder.glob("part-*")] == ['"a"\t"0"\n']

    (tmp_path / "edges").mkdir()
    (tmp_path / "edges" / "part-00000-0f.csv").write_text("a\t0\n")
    for precious in (store.path, store.path.parent, tmp_path, tmp_path / "edges"):
        with pytest.raises(rwdisk.OptionError, match="not a partition"):
            rwdisk.spark.write_partition(parts, precious, force=True)
    assert store.path.is_file()


def test_a_bare_path_is_local_whatever_the_default_file_system(
    standalone: Cluster, tmp_path: Path
) -> None:
    parts = table(standalone, [("a", 0)], node="string", part="int64").coalesce(1)
    settings = parts.sparkSession.sparkContext._jsc.hadoopConfiguration()
    before = settings.get("fs.defaultFS")
    settings.set("fs.defaultFS", "absent:///")
    try:
        rwdisk.spark.write_partition(parts, tmp_path / "parts")
    finally:
        settings.set("fs.defaultFS", before)
    assert len(list((tmp_path / "parts").glob("part-*"))) == 1


def test_a_store_is_a_local_file(store: rwdisk.Store) -> None:
    assert store_file(store.path.as_uri()) == store_file(f"file:{store.path}") == str(store.path)
    for address in ("s3a://bucket/g.rwd", "hdfs:///g.rwd", Path("s3a://bucket/g.rwd")):
        with pytest.raises(rwdisk.OptionError, match="local file"):
            store_file(address)
