"""A shorter horizon for a start-time model, from one greedy solution."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..bitsets import unpack
from ..pruning import surviving
from .layout import Layout
from .program import TOLERANCE, Linear, Row
from .start_times import Reduction

#: The greedy pass propagates conflicts after each choice, which is slow on a larger graph.
_MAX_VERTICES = 6_000
_MAX_ENTRIES = 500_000
#: After this many choices that lead nowhere, the pass gives up.
_MAX_FAILURES = 200


def trim(
    adjacency: np.ndarray,
    layout: Layout,
    alive: np.ndarray,
    reduction: Reduction,
    soft: Sequence[Row],
) -> np.ndarray:
    """Narrow ``alive`` to the vertices of solutions that cost no more than a greedy one.

    That solution also satisfies the ``soft`` rows of vertices, which the graph does not hold.
    """
    objective, size = reduction.program.objective, len(adjacency)
    if reduction.timing is None or objective.quadratic or size > _MAX_VERTICES:
        return alive
    if len(soft) * size > _MAX_ENTRIES:
        return alive
    costs, times = _dense(layout.weights(objective.linear), size), np.full(size, np.inf)
    for task in reduction.timing.tasks:
        members = layout.groups[layout.home[task.anchors[0]]]
        times[members] = sum(layout.column(anchor) for anchor in set(task.anchors))
    # Each side is `weights <= room`.
    sides = [side for row in soft for side in row.sides()]
    weights = np.reshape([_dense(side.linear, size) for side in sides], (-1, size))
    room = np.array([side.upper for side in sides]) + TOLERANCE

    def narrow(flags: np.ndarray) -> np.ndarray | None:
        """What conflicts and the soft rows leave of ``flags``."""
        while (left := surviving(adjacency, layout.groups, np.flatnonzero(~flags))) is not None:
            least = _least(weights, left, layout)
            extra = weights - least[:, layout.group_of]
            flags = left & (extra <= (room - least.sum(axis=1))[:, None]).all(axis=0)
            if np.array_equal(flags, left):
                break
        return left

    # The earliest vertex of any task goes first; the other groups then take their cheapest.
    left, chosen, failures = narrow(alive), list[int](), 0
    for vertex in np.lexsort((costs, times)):
        if left is None or failures > _MAX_FAILURES:
            return alive
        if left[vertex]:
            narrowed = narrow(left & ~unpack(adjacency[vertex], size))
            if narrowed is None:
                left, failures = narrow(left & (np.arange(size) != vertex)), failures + 1
            else:
                left = narrowed
                chosen.append(vertex)
    if len(chosen) < len(layout.groups):
        return alive
    (cheapest,) = _least(costs[None], alive, layout)
    costly = costs - cheapest[layout.group_of] > costs[chosen].sum() - cheapest.sum() + TOLERANCE
    result = surviving(adjacency, layout.groups, np.flatnonzero(~alive | costly))
    assert result is not None
    return result


def _dense(weights: Linear, size: int) -> np.ndarray:
    result = np.zeros(size)
    result[list(weights)] = list(weights.values())
    return result


def _least(weights: np.ndarray, alive: np.ndarray, layout: Layout) -> np.ndarray:
    """For each row of weights and each group, the least weight of a vertex that is alive."""
    masked = np.where(alive, weights, np.inf)
    return np.stack([masked[:, group].min(axis=1) for group in layout.groups], axis=1)
