"""Recommendations from Python: recall@20 and time, beside the usual baselines in SciPy."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from . import package
from .common import Bench

K = 20
HELD_OUT = 0.2
USERS_A_BLOCK = 1000
SAMPLE = 2000
RECIPE = {"measure": "ppr", "alpha": 0.5, "tolerance": 0.3, "method": "global"}

Users = NDArray[np.int64]
Matrix = Any
Recommender = Callable[[Users], Matrix]
"""Gives a sparse matrix with a row for each of the users, and an entry for each of their top K."""


def split(bench: Bench) -> tuple[Matrix, Matrix]:
    """The events that are known and those that are held out, as matrices of users by items."""
    pairs = np.array([[int(user[1:]), int(item[1:])] for user, item in bench.rows("amazon-book")])
    is_held = np.random.default_rng(1).random(len(pairs)) < HELD_OUT

    def matrix(some: NDArray[np.int64]) -> Matrix:
        return scipy.sparse.csr_array((np.ones(len(some)), some.T), shape=pairs.max(axis=0) + 1)

    return matrix(pairs[~is_held]), matrix(pairs[is_held])


def scaled(matrix: Matrix, power: float = 1) -> Matrix:
    """Each row over this power of its sum."""
    return scipy.sparse.diags_array(np.maximum(matrix.sum(axis=1), 1) ** -power) @ matrix


def by_similarity(known: Matrix, similarity: Matrix, users: Users) -> Matrix:
    tops = []
    for first in range(0, len(users), USERS_A_BLOCK):
        had = known[users[first : first + USERS_A_BLOCK]]
        scores = (had.astype(np.float32) @ similarity).toarray()
        scores[had.nonzero()] = -1
        tops.append(np.argpartition(-scores, K, axis=1)[:, :K].copy())
    items = np.concatenate(tops).ravel()
    rows = np.repeat(np.arange(len(users)), K)
    shape = (len(users), known.shape[1])
    return scipy.sparse.csr_array((np.ones(len(items)), (rows, items)), shape=shape)


def rp3beta(known: Matrix, beta: float, users: Users) -> Matrix:
    """Three steps of a walk, over a power of the item's degree."""
    steps = scaled(known.T) @ scaled(known)
    penalty = scipy.sparse.diags_array(np.maximum(known.sum(axis=0), 1) ** -beta)
    return by_similarity(known, (steps @ penalty).astype(np.float32).tocsr(), users)


def item_knn(known: Matrix, users: Users) -> Matrix:
    """The sum of the cosines between an item and those that the user has had."""
    items = scaled(known.T, 0.5)
    return by_similarity(known, (items @ items.T).astype(np.float32).tocsr(), users)


def ours(store: Any, options: dict[str, Any], users: Users) -> Matrix:
    """Users have the numbers after the items'."""
    items = store.node_list(np.arange(options["items"]))
    settings = {key: value for key, value in options.items() if key != "items"}
    seeds = store.node_list(users + len(items))
    answers = store.query_many(seeds, k=K, only=items, exclude_neighbors=True, **settings)
    assert answers.certified
    return answers.to_scipy(items)


def trial(name: str, recommend: Recommender, users: Users, held: Matrix) -> list[object]:
    start = time.perf_counter()
    tops = recommend(users)
    seconds = time.perf_counter() - start
    wanted = held[users]
    counts = wanted.sum(axis=1)
    hits = ((tops > 0) * wanted).sum(axis=1)
    recall = (hits[counts > 0] / counts[counts > 0]).mean()
    return [name, len(users), f"{recall:.4f}", 1e3 * seconds / len(users)]


def run(bench: Bench) -> None:
    package.install(bench)
    import rwdisk

    known, held = split(bench)
    item_count = known.shape[1]
    rows, columns = known.nonzero()
    store = rwdisk.build(np.array([rows + item_count, columns]), bench.work / "shop.rwd")
    everyone = np.unique(rows).astype(np.int64)
    sample = np.random.default_rng(2).choice(everyone, 100 if bench.quick else SAMPLE, False)
    if bench.quick:
        everyone = sample

    def asking(**options: object) -> Recommender:
        return partial(ours, store, {"items": item_count, **options})

    trials: list[tuple[str, Recommender, Users]] = [
        ("The recipe", asking(**RECIPE), everyone),
        ("RP3beta, β 0.2", partial(rp3beta, known, 0.2), everyone),
        ("The recipe", asking(**RECIPE), sample),
        ("The recipe, `degree_power` 0.2", asking(**RECIPE, degree_power=0.2), sample),
        ("`ppr`, α 0.5", asking(measure="ppr", alpha=0.5), sample),
        ("`ppr`", asking(measure="ppr"), sample),
        ("`ei`, the default", asking(), sample),
        ("RP3beta, β 0", partial(rp3beta, known, 0), sample),
        ("RP3beta, β 0.2", partial(rp3beta, known, 0.2), sample),
        ("RP3beta, β 0.4", partial(rp3beta, known, 0.4), sample),
        ("Item-kNN, cosine", partial(item_knn, known), sample),
    ]
    bench.text(
        "A random fifth of amazon-book's events is held out. Each user gets the top 20 of the "
        "items that they have not had, and recall is the mean share of their held-out items among "
        "those. [The recipe](recipes.md#recommendations) is `ppr` at α 0.5 and tolerance 0.3, by "
        "sweeps, from Python on all cores. The baselines are sparse products in SciPy on one "
        "core, and their times include making the matrix of items by items. Ours leave out the "
        f"build, which took {store.summary.seconds if store.summary else 0:.1f} s."
    )
    bench.table(
        ["Recommender", "Users", "Recall@20", "ms a user"],
        [trial(name, recommend, users, held) for name, recommend, users in trials],
    )
