"""A shorter horizon for a start-time model from one greedy solution."""

from __future__ import annotations

import numpy as np

from ..bitsets import unpack
from ..pruning import surviving
from .layout import Layout
from .program import TOLERANCE
from .start_times import Reduction

#: The greedy pass propagates conflicts after each choice, which is slow on a larger graph.
_MAX_VERTICES = 6_000
#: After this many choices that lead nowhere, the pass gives up.
_MAX_FAILURES = 100


def trim(
    adjacency: np.ndarray, layout: Layout, alive: np.ndarray, reduction: Reduction
) -> np.ndarray:
    """Narrow ``alive`` to the vertices of solutions that cost no more than a greedy one."""
    objective, size = reduction.program.objective, len(adjacency)
    if reduction.timing is None or objective.quadratic or size > _MAX_VERTICES:
        return alive
    costs, times = np.zeros(size), np.full(size, np.inf)
    for vertex, cost in layout.weights(objective.linear).items():
        costs[vertex] = cost
    for task in reduction.timing.tasks:
        members = layout.groups[layout.home[task.anchors[0]]]
        times[members] = sum(layout.column(anchor) for anchor in set(task.anchors))

    # The earliest vertex of any task goes first; the other groups then take their cheapest.
    left, chosen, failures = alive, list[int](), 0
    for vertex in np.lexsort((costs, times)):
        if left[vertex]:
            barred = np.flatnonzero(~left | unpack(adjacency[vertex], size))
            narrowed = surviving(adjacency, layout.groups, barred)
            if narrowed is not None:
                left = narrowed
                chosen.append(vertex)
            elif (failures := failures + 1) > _MAX_FAILURES:
                return alive
            else:
                left = left & (np.arange(size) != vertex)
    if len(chosen) < len(layout.groups):
        return alive
    least = np.array([costs[group][alive[group]].min() for group in layout.groups])
    spare = costs[chosen].sum() - least.sum()
    costly = costs - least[layout.group_of] > spare + TOLERANCE
    result = surviving(adjacency, layout.groups, np.flatnonzero(~alive | costly))
    assert result is not None
    return result
