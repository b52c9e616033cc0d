"""One feasible solution of a graph, to start from."""

from __future__ import annotations

import numpy as np

from ..errors import InfeasibleError, InputError
from ..scheduling.bounds import short_horizon_error
from ..scheduling.dispatch import best_dispatched
from ..scheduling.schedule import Schedule
from .bitsets import mask_of, members
from .constraint_graph import ConstraintGraph


def find_start(graph: ConstraintGraph, time_limit: float = 30.0) -> tuple[int, ...]:
    """The vertices of a feasible solution: from dispatch rules or a greedy pass, else HiGHS."""
    if graph.instance is not None and graph.horizon is not None:
        schedule = best_dispatched(graph.instance, horizon=graph.horizon)
        if schedule is not None:
            return graph._vertices(schedule)
    return _greedy(graph) or _highs(graph, time_limit)


def read_start(graph: ConstraintGraph, start: object) -> tuple[int, ...]:
    """The vertices of the user's own start, after a check."""
    if isinstance(start, Schedule):
        return graph._vertices(start)
    marked = graph._marked(np.asarray(start))
    if not graph._accepts(marked):
        raise InfeasibleError(
            f"the start is infeasible: it must mark {graph.k} vertices without a conflict"
        )
    return tuple(sorted(marked, key=graph._group_of.__getitem__))


def _greedy(graph: ConstraintGraph) -> tuple[int, ...]:
    """Mark, in the group with the fewest options, the vertex that rules out least."""
    free = (1 << graph.num_vertices) - 1
    pools = [mask_of(group) for group in graph.groups] or [free] * graph.k
    chosen = []
    while pools:
        pool = min(pools, key=lambda options: (options & free).bit_count())
        pools.remove(pool)
        if not pool & free:
            return ()
        vertex = min(members(pool & free), key=lambda v: (graph._masks[v] & free).bit_count())
        free &= ~(graph._masks[vertex] | 1 << vertex)
        chosen.append(vertex)
    return tuple(sorted(chosen, key=graph._group_of.__getitem__))


def _highs(graph: ConstraintGraph, time_limit: float) -> tuple[int, ...]:
    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import csr_array

    size = graph.num_vertices
    totals = [list(group) for group in graph.groups] or [list(range(size))]
    rows = totals + _clique_cover(graph)
    starts = np.cumsum([0, *map(len, rows)])
    matrix = csr_array((np.ones(starts[-1]), np.concatenate(rows), starts), (len(rows), size))
    lower, upper = np.zeros(len(rows)), np.ones(len(rows))
    lower[: len(totals)] = upper[: len(totals)] = 1 if graph.groups else graph.k
    result = milp(
        np.zeros(size),
        constraints=LinearConstraint(matrix, lower, upper),
        integrality=np.ones(size),
        bounds=(0, 1),
        options={"time_limit": time_limit},
    )
    if result.x is not None:
        marked = np.flatnonzero(result.x > 0.5).tolist()
        return tuple(sorted(marked, key=graph._group_of.__getitem__))
    if result.status != 2:
        raise InputError(
            f"HiGHS found no feasible start within {time_limit:g} s ({result.message}); "
            "give one with start=, or allow a longer horizon"
        )
    if graph.instance is not None and graph.horizon is not None:
        raise short_horizon_error(graph.instance, graph.horizon)
    raise InfeasibleError("the problem is infeasible: HiGHS proved that it has no solution")


def _clique_cover(graph: ConstraintGraph) -> list[list[int]]:
    """Cliques that cover every edge between groups. They are far tighter than a row an edge."""
    masks = graph._masks
    uncovered = list(masks)
    for group in graph.groups:
        inside = mask_of(group)
        for vertex in group:
            uncovered[vertex] &= ~inside
    cliques = []
    for vertex in range(graph.num_vertices):
        while uncovered[vertex]:
            clique, common = [vertex], masks[vertex]
            while common:
                clique.append(next(members(common & uncovered[vertex] or common)))
                common &= masks[clique[-1]]
            inside = mask_of(clique)
            for member in clique:
                uncovered[member] &= ~inside
            cliques.append(clique)
    return cliques
