"""One feasible solution of a graph, to start from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InfeasibleError, InputError
from ..scheduling.bounds import short_horizon_error
from ..scheduling.dispatch import best_dispatched
from ..scheduling.instance import Instance
from ..scheduling.schedule import Schedule
from .bitsets import mask_of, members
from .constraint_graph import ConstraintGraph
from .highs import minimise

if TYPE_CHECKING:
    from .encoding.codec import Codec


def find_start(graph: ConstraintGraph, time_limit: float = 30.0) -> tuple[int, ...]:
    """The vertices of a feasible solution: from dispatch rules or a greedy pass, else HiGHS.

    It also satisfies the constraints that are left to penalties.
    """
    if (shop := _shop(graph)) is not None:
        schedule = best_dispatched(shop[0], horizon=shop[1])
        if schedule is not None:
            # The user may have added constraints or variables to a program that we wrote.
            with suppress(InputError):
                return read_start(graph, schedule)
    has_penalties = graph._codec is not None and graph._codec.penalties
    return (() if has_penalties else _greedy(graph)) or _highs(graph, time_limit)


def read_start(graph: ConstraintGraph, start: Any) -> tuple[int, ...]:
    """The vertices of the user's own start, after a check.

    A start is a ``Schedule``, one bit for each vertex, or values for the variables of the
    program: a sequence, a mapping by name, an ``OptimizationResult`` or a docplex solution.
    """
    codec = graph._codec
    if isinstance(start, Schedule):
        if codec is None or codec.shop is None:
            return graph._vertices(start)
        if codec.shop.size != len(codec.variables.names):
            raise InputError("the program has variables of your own; give the start by name")
        start = codec.shop.to_bits(start)

    def clash(u: int, w: int) -> bool:
        return bool(int(graph._adjacency[u, w // 64]) >> w % 64 & 1)

    if hasattr(start, "iter_var_values"):
        start = dict(start.iter_var_values())
    if isinstance(start, Mapping):
        if codec is None:
            raise InputError("a start by name fits only a graph that was made from a program")
        marked = _by_name(codec, start, clash)
    else:
        try:
            values = np.asarray(getattr(start, "x", start), float)
        except (TypeError, ValueError):
            raise InputError(f"cannot read a start from {type(start).__name__}") from None
        if codec is not None and values.shape == (len(codec.variables.names),):
            marked = codec.encode(values, clash)
        elif codec is not None and values.shape != (graph.num_vertices,):
            count = len(codec.variables.names)
            raise InputError(f"the start must hold {count} values, one for each variable")
        else:
            marked = graph._marked(values)
    if not graph._accepts(marked):
        reason = f"it must mark {graph.k} vertices without a conflict"
        pairs = ((u, w) for u, w in combinations(marked, 2) if clash(u, w))
        if codec is not None and (pair := next(pairs, None)):
            reason = " conflicts with ".join(codec.layout.labels[vertex] for vertex in pair)
        raise InfeasibleError(f"the start is infeasible: {reason}")
    return tuple(sorted(marked, key=graph._group_of.__getitem__))


def _by_name(
    codec: Codec, given: Mapping[Any, Any], clash: Callable[[int, int], bool]
) -> list[int]:
    """The vertices for named values, of the program or of the model that it was converted from."""
    if (model := codec.model) is not None and model.names_all(given):
        values = np.zeros(len(codec.variables.names))
        values[model.encode(model.by_name(given), clash)] = 1
        return codec.encode(values, clash)
    if codec.shop is not None and not codec.names_all(given):
        raise InputError("some names in the start are not in the program; give a Schedule")
    return codec.encode(codec.by_name(given), clash)


def _shop(graph: ConstraintGraph) -> tuple[Instance, int] | None:
    """The instance and the horizon behind a graph, where they are known."""
    if graph.instance is not None and graph.horizon is not None:
        return graph.instance, graph.horizon
    if graph._codec is not None and graph._codec.shop is not None:
        return graph._codec.shop[:2]
    return None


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
    size = graph.num_vertices
    totals = [list(group) for group in graph.groups] or [list(range(size))]
    marks = 1 if graph.groups else graph.k
    rows = [(dict.fromkeys(total, 1.0), float(marks), float(marks)) for total in totals]
    rows += [(dict.fromkeys(clique, 1.0), 0, 1) for clique in _clique_cover(graph)]
    for penalty in graph._codec.penalties if graph._codec else ():
        target = penalty.target
        rows.append(
            (penalty.terms(), 0, 1) if target is None else (penalty.terms(), target, target)
        )
    result = minimise(np.zeros(size), rows, (0, 1), time_limit=time_limit)
    if result.x is not None:
        marked = np.flatnonzero(result.x > 0.5).tolist()
        return tuple(sorted(marked, key=graph._group_of.__getitem__))
    if result.status != 2:
        raise InputError(
            f"HiGHS found no feasible start within {time_limit:g} s ({result.message}); "
            "give one with start=, or allow a longer horizon"
        )
    if (shop := _shop(graph)) is not None and best_dispatched(shop[0], horizon=shop[1]) is None:
        raise short_horizon_error(*shop)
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
