"""Checks of answers against scores that other libraries work out."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx

import rwdisk

ROUNDING = 1e-10
ROOT = Path(__file__).parents[2]


def pagerank(graph: Any, seeds: Mapping[Any, float], alpha: float = 0.15) -> dict[Any, float]:
    return dict(networkx.pagerank(graph, 1 - alpha, seeds, max_iter=1000, tol=1e-15))


def assert_true_of(answer: rwdisk.Answer, scores: Mapping[Any, float], k: int = 10) -> None:
    """The bounds hold these scores, and no node left out beats a result by over the tolerance."""
    eligible = {node for node, score in scores.items() if score > ROUNDING} - {*answer.seeds}
    assert answer.certified
    assert len(answer) == min(k, len(eligible))
    for node, lower, upper in zip(answer.nodes, answer.lower, answer.upper, strict=True):
        assert lower - ROUNDING <= scores[node] <= upper + ROUNDING
    for node in eligible - {*answer.nodes, *answer.ties}:
        assert scores[node] <= answer.rest_bound + ROUNDING
        assert 0.99 * scores[node] <= min(answer.lower) + ROUNDING
