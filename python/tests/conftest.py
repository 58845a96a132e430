from __future__ import annotations

import sys
import tempfile
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pytest

import rwdisk
from tools.entry_points import write_entry_points


def pytest_configure(config: pytest.Config) -> None:
    """Registers the project's entry points as installing it would, before networkx is imported."""
    if entry_points(group="networkx.backends", name="rwdisk"):
        return
    site = tempfile.TemporaryDirectory()
    config.add_cleanup(site.cleanup)
    write_entry_points(Path(site.name))
    sys.path.append(site.name)


@pytest.fixture(scope="session")
def graph() -> Any:
    """Twenty planted groups of twenty integer nodes."""
    import networkx

    return networkx.planted_partition_graph(20, 20, 0.5, 0.004, seed=1)


@pytest.fixture(scope="session")
def store(graph: Any, tmp_path_factory: pytest.TempPathFactory) -> rwdisk.Store:
    return rwdisk.build(graph, tmp_path_factory.mktemp("store") / "groups.rwd", page_size=256)


@pytest.fixture(scope="session")
def large(tmp_path_factory: pytest.TempPathFactory) -> rwdisk.Store:
    """A store with no locality, on which work can be made to take long."""
    path = tmp_path_factory.mktemp("large") / "random.rwd"
    return rwdisk.build(rwdisk.generate("random", 50_000, 250_000), path, layout="input")
