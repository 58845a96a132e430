"""The life of a retriever's graph: start empty, add and delete documents, ask, and explain.

Each document is joined to the entities that it mentions. A tenant's nodes share a prefix.
"""

import tempfile
from collections import Counter
from pathlib import Path

import rwdisk

LIBRARY = {
    "river": ["Danube", "Vienna", "Budapest", "Danube"],
    "baths": ["Budapest", "thermal springs"],
    "geology": ["thermal springs", "Carpathians"],
    "opera": ["Vienna", "Mozart"],
}


def put(store: rwdisk.Store, tenant: str, title: str, entities: list[str], version: int) -> None:
    """Adds a document, or replaces it. The id makes it safe to call again after a failure."""
    document = f"{tenant}/doc/{title}"
    mentions = [(document, f"{tenant}/{name}", times) for name, times in Counter(entities).items()]
    earlier = [document] if document in store else []
    store.update(remove_nodes=earlier, add=mentions, id=f"{document}@{version}")


def ask(store: rwdisk.Store, tenant: str, entities: list[str]) -> rwdisk.Answer:
    """The tenant's best documents for a question, some of whose entities may be in none."""
    return store.query(
        [f"{tenant}/{name}" for name in entities],
        within_prefix=f"{tenant}/",
        only_prefix=f"{tenant}/doc/",
        skip_unknown=True,
        measure="ppr",
        alpha=0.5,
        k=3,
        explain=True,
    )


def show(answer: rwdisk.Answer) -> None:
    print(f"From {answer.seeds}, without {answer.unknown}:")
    for (document, score), walks in zip(answer, answer.paths, strict=True):
        likeliest = walks[0]
        path = " > ".join(likeliest["nodes"])
        print(f"  {document} {score:.4f}, {likeliest['share']:.0%} of it by {path}")


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        rwdisk.create(Path(folder, "library.rwd"), weighted=True) as store,
    ):
        for title, entities in LIBRARY.items():
            put(store, "acme", title, entities, version=1)
        put(store, "globex", "merger", ["Budapest", "acme"], version=1)
        show(ask(store, "acme", ["Budapest", "goulash"]))

        store.update(remove_nodes=["acme/doc/baths"])
        put(store, "acme", "opera", ["Vienna", "Budapest", "Liszt"], version=2)
        show(ask(store, "acme", ["Budapest"]))


if __name__ == "__main__":
    main()
