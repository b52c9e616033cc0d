"""The sweep: a short recipe that spreads one solution over many."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..scheduling.dispatch import push_late
from .bitsets import mask_of, members
from .constraint_graph import ConstraintGraph
from .swaps import MoveSet


class Sweep(NamedTuple):
    """Mark ``origin``, then apply each transposition ``(u, w)`` as a real rotation.

    Where the move is allowed, an angle θ takes u to cos θ · u + sin θ · w. Each u is a vertex of
    ``origin``, and its moves are consecutive.
    """

    origin: tuple[int, ...]
    moves: MoveSet
    angles: np.ndarray


def make_sweep(graph: ConstraintGraph, start: Sequence[int]) -> Sweep:
    """Push ``start`` as late as it goes, then offer each mark, earliest first, its other places."""
    origin = _pushed_late(graph, start)
    masks = graph._masks
    pairs: list[tuple[int, int]] = []
    angles: list[float] = []
    for position, u in enumerate(origin):
        waiting = mask_of(origin[position:])
        pool = graph.groups[graph._group_of[u]] if graph.groups else range(graph.num_vertices)
        # Marks that have not moved yet rule some places out for certain.
        places = [w for w in pool if not (masks[w] & ~(1 << u) | 1 << w) & waiting]
        pairs += [(u, w) for w in places]
        # If every place is free, each gets the same probability.
        angles += [np.arcsin((len(places) + 1 - n) ** -0.5) for n in range(len(places))]
    return Sweep(origin, MoveSet(graph, [(pair,) for pair in pairs]), np.array(angles))


def _pushed_late(graph: ConstraintGraph, start: Sequence[int]) -> tuple[int, ...]:
    """The origin of the sweep, in the order in which its marks are to move."""
    assignments = graph.assignments
    if assignments is not None and graph.horizon is not None:
        late = push_late(graph._schedule(start), graph.horizon, graph._step)
        return tuple(sorted(graph._vertices(late), key=lambda v: assignments[v][3:]))
    if not graph.groups:
        return tuple(start)
    # With no times to go by, "late" is costly, and then far down the list. Groups that carry the
    # objective, such as a makespan, move last: they can only follow the others.
    costs = np.zeros(graph.num_vertices) if graph._costs is None else graph._costs
    current, moved = list(start), True
    while moved:
        moved = False
        for number in reversed(range(graph.k)):
            free = mask_of(graph.groups[number])
            for other in current[:number] + current[number + 1 :]:
                free &= ~graph._masks[other]
            latest = max(members(free), key=lambda v: (costs[v], v))
            moved |= latest != current[number]
            current[number] = latest
    return tuple(
        sorted(current, key=lambda v: np.ptp(costs[list(graph.groups[graph._group_of[v]])]) > 0)
    )
