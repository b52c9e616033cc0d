"""Removal of vertices that no feasible solution marks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from .bitsets import unpack


def surviving(
    adjacency: np.ndarray, groups: Sequence[Sequence[int]], barred: Iterable[int] = ()
) -> np.ndarray | None:
    """Flag the vertices left by arc consistency, or return ``None`` if a group is emptied.

    Every solution marks a vertex of each group, so a vertex in conflict with all that remains of
    some group is in no solution. Nor are the ``barred`` vertices.
    """
    alive = np.ones(len(adjacency), bool)
    alive[list(barred)] = False
    pending = [np.asarray(group, np.intp) for group in groups]
    while True:
        before = np.count_nonzero(alive)
        for group in pending:
            left = group[alive[group]]
            if not len(left):
                return None
            alive &= ~unpack(np.bitwise_and.reduce(adjacency[left]), len(alive))
        if np.count_nonzero(alive) == before:
            return alive
