"""Builds a store from generated edges, then finds a node's closest nodes and its community."""

import tempfile
from pathlib import Path

import rwdisk


def main() -> None:
    edges = rwdisk.generate("communities", nodes=5000, edges=25_000, seed=1)
    with (
        tempfile.TemporaryDirectory() as folder,
        rwdisk.build(edges, Path(folder, "groups.rwd"), memory="64M") as store,
    ):
        node = store.nodes()[0]
        print(store.query(node, k=5, measure="ppr"))
        community = store.cluster(node, min_size=10)
        print(f"{len(community.nodes)} nodes, conductance {community.conductance:.3f}")


if __name__ == "__main__":
    main()
