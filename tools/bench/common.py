"""What every benchmark needs: the data, the binary, a stopwatch and a way to report."""

from __future__ import annotations

import gzip
import json
import lzma
import math
import random
import subprocess
import tempfile
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from statistics import mean, median
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

GRAPHS = {
    "com-DBLP": "undirected/com-dblp.tsv.gz",
    "Gowalla": "undirected/gowalla.txt.gz",
    "Deezer": "undirected/deezer-hr.txt.gz",
    "Enron": "undirected/email-Enron.txt.gz",
    "cond-mat": "undirected/cond-mat-2005.tsv.gz",
    "ca-CondMat": "undirected/ca-CondMat.txt.gz",
    "Facebook": "undirected/facebook_combined.txt.gz",
    "WordNet": "hubs/wordnet.tsv.gz",
    "amazon-book": "hubs/amazon-book.tsv.gz",
    "human-genes": "hubs/human-genes.tsv.xz",
    "linux-identifiers": "hubs/linux-identifiers.tsv.xz",
    "cnr-2000": "directed/cnr-2000.txt.gz",
    "cit-HepTh": "directed/cit-HepTh.tsv.gz",
    "email-Eu-core": "directed/email-Eu-core.txt.gz",
    "soc-Epinions1": "directed/soc-Epinions1.txt.gz",
    "wiki-Vote": "directed/wiki-Vote.txt.gz",
}

Json = dict[str, Any]


class Skip(Exception):
    """The benchmark lacks something that it needs."""


@dataclass(frozen=True)
class Run:
    """One finished command."""

    stdout: str
    stderr: str
    seconds: float
    peak_memory: int
    """Peak resident bytes."""


def measure(command: Sequence[object], **options: Any) -> Run:
    """Runs a command that must succeed. `options` go to `subprocess.run`."""
    # A direct child would inherit this process's peak memory, so GNU time stands between.
    with tempfile.NamedTemporaryFile("r") as peak:
        words = ["time", "-f", "%M", "-o", peak.name, *map(str, command)]
        options.setdefault("stdout", subprocess.PIPE)
        start = time.perf_counter()
        done = subprocess.run(words, stderr=subprocess.PIPE, text=True, check=False, **options)
        seconds = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"{' '.join(words[5:])} failed:\n{done.stderr}")
        return Run(done.stdout or "", done.stderr, seconds, 1024 * int(peak.read()))


def percentile(values: Iterable[float], share: float) -> float:
    """The least value that `share` of the values do not exceed."""
    ordered = sorted(values)
    return ordered[max(0, math.ceil(share * len(ordered)) - 1)]


def spread(values: Sequence[float]) -> list[float]:
    """The median, the mean and the 99th percentile."""
    return [float(median(values)), float(mean(values)), percentile(values, 0.99)]


def figure(value: object) -> str:
    """A number to three significant digits; anything else as it is."""
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:,}" if isinstance(value, int) else str(value)


@dataclass
class Bench:
    """One benchmark's surroundings, and the section that it has written so far."""

    binary: Path
    data_folder: Path | None
    work: Path
    """A folder that is removed when all benchmarks have run."""
    quick: bool
    """Only show that the benchmark works: use few queries and small graphs."""
    images: Path
    """Where charts go. The section links to one as `img/NAME.svg`."""
    blocks: list[str] = field(default_factory=list)

    def data(self, name: str) -> Path:
        """A graph of `GRAPHS`, or any path under the data folder."""
        if self.data_folder is None:
            raise Skip("set RWDISK_DATA to the folder of real graphs")
        path = self.data_folder / GRAPHS.get(name, name)
        if not path.exists():
            raise Skip(f"{path} is missing")
        return path

    def rows(self, name: str) -> list[list[str]]:
        """The fields of each line of a plain edge list."""
        path = self.data(name)
        opener = lzma.open if path.suffix == ".xz" else gzip.open
        with opener(path, "rt") if path.suffix in (".gz", ".xz") else path.open() as lines:
            return [line.split() for line in lines if line.strip() and line[0] not in "#%"]

    def rwdisk(self, *arguments: object, **options: Any) -> Run:
        return measure([self.binary, *arguments], **options)

    def json(self, *arguments: object) -> list[Json]:
        """The lines that a command prints under `--format json`."""
        printed = self.rwdisk(*arguments, "--format", "json").stdout
        return [json.loads(line) for line in printed.splitlines()]

    def store(self, name: str, file: str | None = None) -> Path:
        """The store of a graph of `GRAPHS`, or of this file in the data, with no hub table."""
        path = self.work / f"{name}.rwd"
        if not path.exists():
            file = file or GRAPHS[name]
            direction = "--directed" if file.startswith("directed") else "--undirected"
            self.build(name, self.data(file), direction)
        return path

    def build(self, name: str, edges: Path, direction: str) -> None:
        """Builds what `store` will give for this name."""
        built = self.rwdisk(
            "build", edges, "-o", self.work / f"{name}.rwd", direction, "--no-index"
        )
        (self.work / f"{name}.seconds").write_text(str(built.seconds))

    def build_seconds(self, name: str) -> float:
        """How long that build took."""
        return float(self.store(name).with_suffix(".seconds").read_text())

    def sample(self, store: Path, count: int, seed: int = 1) -> list[str]:
        """Random nodes of a store, whatever its layout."""
        lines = self.rwdisk("export", store, "--what", "pages").stdout.splitlines()
        names = sorted(line.rpartition("\t")[0] for line in lines)
        return random.Random(seed).sample(names, min(count, len(names)))

    def batch(self, nodes: Iterable[str]) -> Path:
        """A file for `--batch`."""
        with tempfile.NamedTemporaryFile("w", dir=self.work, delete=False) as file:
            file.writelines(f"{node}\n" for node in nodes)
        return Path(file.name)

    def text(self, markdown: str) -> None:
        """Adds a paragraph, or a heading of level three, to the section."""
        self.blocks.append(markdown)
        print(markdown, end="\n\n", flush=True)

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *([figure(cell) for cell in row] for row in rows)]
        self.text("\n".join(f"| {' | '.join(line)} |" for line in lines))
