"""`rwdisk serve`: what a request adds to its query, and a long load while edges are added.

RWDISK_LOAD_SECONDS sets the length of the load. Sampled answers go to target/serve-samples as
answers-N.jsonl, each beside the edges-N.txt of the graph that gave them.
"""

from __future__ import annotations

import json
import os
import random
import shutil
import socket
import subprocess
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from .common import ROOT, Bench, Json, percentile, spread

CLIENTS = 64
FEW_CLIENTS = 4
STALLED_CLIENTS = 8
UPDATES_A_SECOND = 10
MEMORY = 256 << 20
MEASURES = ("ei", "ppr")
EDGES_AN_UPDATE = 1
SAMPLES = ROOT / "target" / "serve-samples"
# So many times the updates pause, so that even slow answers are of a known graph.
PAUSES = 3
SAMPLES_A_PAUSE = 20


class Client:
    """One connection. It does far less than `http.client`, whose time would be counted too."""

    def __init__(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def send(self, path: str, body: Json | None = None) -> None:
        text = "" if body is None else json.dumps(body)
        request = (
            f"{'POST' if text else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(text)}\r\n\r\n{text}"
        ).encode()
        self.socket.sendall(request)

    def ask(self, path: str, body: Json | None = None) -> tuple[int, bytes, float]:
        """The reply's status and body, and the seconds from sending to the last byte read."""
        start = time.perf_counter()
        reply = b""
        self.send(path, body)
        while True:
            piece = self.socket.recv(1 << 16)
            seconds = time.perf_counter() - start
            reply = reply + piece
            if not piece:
                raise ConnectionError("the server closed the connection")
            head, gap, content = reply.partition(b"\r\n\r\n")
            if gap and len(content) == int(head.partition(b"content-length:")[2].split()[0]):
                return int(head[9:12]), content, seconds

    def close(self) -> None:
        self.socket.close()


@contextmanager
def serving(bench: Bench, store: Path, *flags: str) -> Iterator[int]:
    """Runs a server, and gives its port."""
    command = [str(bench.binary), "serve", str(store), "--listen", "127.0.0.1:0", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        assert server.stderr is not None
        try:
            yield int(server.stderr.readline().rpartition(":")[2])
        finally:
            server.terminate()
            print(server.stderr.read(), end="")


def overhead(bench: Bench, graph: str) -> None:
    store = bench.store(graph)
    nodes = bench.sample(store, 20 if bench.quick else 2000)
    times: list[tuple[float, float]] = []
    with serving(bench, store) as port, closing(Client(port)) as client:
        for node in nodes * 2:
            _, content, seconds = client.ask("/query", {"seeds": [node]})
            times.append((1e6 * seconds, 1e6 * json.loads(content)["audit"]["seconds"]))
        idle = [1e6 * client.ask("/healthz")[2] for _ in nodes]
    warm = times[len(nodes) :]
    bench.text(
        f"One client in a second process asks the `ei` top 10 of {len(nodes):,} random nodes of "
        f"{graph}, warm, over one loopback connection. What a request adds is its time at the "
        "client less the seconds in its own audit."
    )
    rows = {
        "The request": [whole for whole, _ in warm],
        "Its query": [query for _, query in warm],
        "What the request adds": [whole - query for whole, query in warm],
        "`/healthz`, which touches no store": idle,
    }
    bench.table(
        ["Time, µs", "Median", "90%", "99%"],
        [[name, *(percentile(row, at) for at in (0.5, 0.9, 0.99))] for name, row in rows.items()],
    )


@dataclass
class Load:
    """What the clients and the updater share."""

    port: int
    nodes: list[str]
    is_over: bool = False
    pause: int | None = None
    """The number of the pause in the updates, during one."""
    times: dict[str, list[float]] = field(default_factory=dict)
    faults: list[tuple[str, str]] = field(default_factory=list)
    """The kind of each request that failed or was not certified, and which of the two."""
    samples: dict[tuple[int, str], list[bytes]] = field(default_factory=dict)

    def send(self, client: Client, kind: str, path: str, body: Json) -> bytes | None:
        status, content, seconds = client.ask(path, body)
        self.times.setdefault(kind, []).append(1e3 * seconds)
        if status != 200:
            self.faults.append((kind, "failed"))
        elif b'"certified":false' in content:
            self.faults.append((kind, "uncertified"))
        return content if status == 200 else None

    def question(self, chance: random.Random) -> Json:
        """Half of them leave two nodes out."""
        body: Json = {"seeds": [chance.choice(self.nodes)], "measure": chance.choice(MEASURES)}
        return body | chance.choice([{}, {"exclude": chance.sample(self.nodes, 2)}])

    def stall(self, number: int) -> None:
        """Asks for every node's score and reads none of it, again whenever it has been cut off."""
        while not self.is_over:
            with closing(Client(self.port)) as client:
                client.send("/scores", {"seeds": [self.nodes[number]], "error": 1e-3})
                until = time.monotonic() + 31
                while time.monotonic() < until and not self.is_over:
                    time.sleep(0.1)

    def ask(self, number: int) -> None:
        chance = random.Random(number)
        with closing(Client(self.port)) as client:
            while not self.is_over:
                body = self.question(chance)
                pause = self.pause
                measure = body["measure"]
                answer = self.send(client, measure, "/query", body)
                if answer and "exclude" not in body and pause is not None and pause == self.pause:
                    self.samples.setdefault((pause, measure), []).append(answer)

    def update(self, seconds: float) -> list[list[list[str]]]:
        """Adds edges at a steady rate. Gives all that had been added by each pause."""
        chance = random.Random(-1)
        stretch = seconds / PAUSES
        added: list[list[str]] = []
        graphs = []
        for pause in range(PAUSES):
            rest = min(1, stretch / 2)
            until = time.monotonic() + stretch - rest
            self.pause = None
            with closing(Client(self.port)) as client:
                while time.monotonic() < until:
                    due = time.monotonic() + 1 / UPDATES_A_SECOND
                    edges = [chance.sample(self.nodes, 2) for _ in range(EDGES_AN_UPDATE)]
                    if self.send(client, "update", "/update", {"add": edges}):
                        added += edges
                    time.sleep(max(0, due - time.monotonic()))
            self.pause = pause
            graphs.append(added.copy())
            time.sleep(rest)
        return graphs


def load(bench: Bench, graph: str) -> None:
    seconds = float(os.environ.get("RWDISK_LOAD_SECONDS", 6 if bench.quick else 300))
    store = bench.work / "served.rwd"
    bench.rwdisk("build", bench.data(graph), "-o", store, "--undirected")
    nodes = bench.sample(store, 100_000)
    batch_rate = batch(bench, store, Load(0, nodes))
    few_clients(bench, store, nodes)
    with serving(bench, store, "--allow-updates", "--memory", str(MEMORY)) as port:
        state = Load(port, nodes)
        start = time.monotonic()
        with ThreadPoolExecutor(CLIENTS + STALLED_CLIENTS) as threads:
            clients = [threads.submit(state.ask, number) for number in range(CLIENTS)]
            clients += [threads.submit(state.stall, it) for it in range(STALLED_CLIENTS)]
            try:
                graphs = state.update(seconds)
            finally:
                state.is_over = True
            for client in clients:
                client.result()
        seconds = time.monotonic() - start
        with closing(Client(port)) as watcher:
            lines = watcher.ask("/metrics")[1].decode().splitlines()
    metrics = {line.split()[0]: float(line.split()[1]) for line in lines if line[0] != "#"}

    shutil.rmtree(SAMPLES, ignore_errors=True)
    SAMPLES.mkdir()
    first = bench.rows(graph)
    for pause, added in enumerate(graphs):
        edges = (f"{row[0]} {row[1]}\n" for row in first + added)
        (SAMPLES / f"edges-{pause}.txt").write_text("".join(edges))
        with (SAMPLES / f"answers-{pause}.jsonl").open("wb") as file:
            for found in (state.samples.get((pause, measure), []) for measure in MEASURES):
                file.writelines(random.Random(1).sample(found, min(len(found), SAMPLES_A_PAUSE)))

    bench.text(
        f"Then {CLIENTS} clients ask so for {seconds:.0f} seconds. Another adds an edge "
        f"{UPDATES_A_SECOND} times a second, and {STALLED_CLIENTS} ask for every node's score and "
        f"never read it. The server's peak memory was "
        f"{metrics['rwdisk_peak_memory_bytes'] / 2**20:.0f} MiB under a cap of {MEMORY >> 20}. "
        f"Alone on all cores, `--queries` answers {batch_rate:,.0f} such queries a second before "
        f"the updates, and {batch(bench, store, state):,.0f} after them."
    )
    report(bench, state, seconds)


def batch(bench: Bench, store: Path, state: Load) -> float:
    """How many of the load's queries the command answers a second."""
    chance = random.Random(0)
    count = 200 if bench.quick else 20_000
    lines = bench.batch(json.dumps(state.question(chance)) for _ in range(count))
    return count / bench.rwdisk("query", store, "--queries", lines, "--format", "json").seconds


def few_clients(bench: Bench, store: Path, nodes: list[str]) -> None:
    seconds = 1 if bench.quick else 15
    with serving(bench, store) as port, ThreadPoolExecutor(FEW_CLIENTS) as threads:
        state = Load(port, nodes)
        clients = [threads.submit(state.ask, number) for number in range(FEW_CLIENTS)]
        time.sleep(seconds)
        state.is_over = True
        for client in clients:
            client.result()
    bench.text(
        f"{FEW_CLIENTS} clients ask for the top 10 of random nodes of Gowalla, with its hub table, "
        "each as soon as it has its last answer. Half of the queries have `exclude`."
    )
    report(bench, state, seconds)


def report(bench: Bench, state: Load, seconds: float) -> None:
    faults = Counter(state.faults)
    bench.table(
        ["Request", "Count", "A second", "Failed", "Uncertified", "Median, ms", "Mean", "99%"],
        [
            [
                *(f"`{kind}`", len(times), len(times) / seconds),
                *(faults[kind, fault] for fault in ("failed", "uncertified")),
                *spread(times),
            ]
            for kind, times in sorted(state.times.items())
        ],
    )


def run(bench: Bench) -> None:
    overhead(bench, "Facebook" if bench.quick else "com-DBLP")
    load(bench, "Facebook" if bench.quick else "Gowalla")
