"""Objectives as functions of the marked vertices, and the linear guide that steers a circuit."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np

from ..scheduling.schedule import cost_share
from .bitsets import unpack
from .constraint_graph import ConstraintGraph

if TYPE_CHECKING:
    from .encoding.penalties import Penalty
    from .space import FeasibleSpace


class Costs:
    """The sum (or the largest) of ``linear`` over the marked vertices, plus ``pairs`` of them."""

    def __init__(
        self,
        linear: np.ndarray,
        pairs: Mapping[tuple[int, int], float] | None = None,
        constant: float = 0,
        *,
        largest: bool = False,
    ) -> None:
        self.linear, self.pairs = np.asarray(linear, float), pairs or {}
        self.constant, self.largest = constant, largest

    def of(self, solutions: np.ndarray) -> np.ndarray:
        """The value for each row of marked vertices."""
        own = self.linear[solutions]
        total = own.max(axis=1) if self.largest else own.sum(axis=1)
        return total + self._pair_sums(solutions) + self.constant

    def over(self, space: FeasibleSpace) -> np.ndarray:
        """The value on every feasible state."""
        result = space.totals(self.linear, largest=self.largest)
        result += self.constant
        for at, solutions in space.chunks() if self.pairs else ():
            result[at] += self._pair_sums(solutions)
        return result

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        """Each vertex's row in a matrix of the pairs, and that matrix. Row 0 is all zeros."""
        involved = np.unique(list(self.pairs))
        number = np.zeros(len(self.linear), np.intp)
        number[involved] = np.arange(1, len(involved) + 1)
        table = np.zeros((len(involved) + 1,) * 2)
        np.add.at(table, tuple(number[np.array(list(self.pairs))].T), list(self.pairs.values()))
        return number, table + table.T

    def _pair_sums(self, solutions: np.ndarray) -> np.ndarray | float:
        if not self.pairs:
            return 0.0
        number, table = self._table
        return sum(table[first, second] for first, second in combinations(number[solutions.T], 2))


def objective_costs(graph: ConstraintGraph, objective: str = "makespan") -> Costs | None:
    """A shop's ``objective``, or a program's own with its penalties. ``None`` if there is none."""
    if graph.instance is not None and graph.assignments is not None:
        shares = [cost_share(graph.instance, objective, a) for a in graph.assignments]
        return Costs(np.array(shares), largest=objective == "makespan")
    return None if graph._codec is None else program_costs(graph, graph._codec.penalties)


def program_costs(graph: ConstraintGraph, penalties: Sequence[Penalty]) -> Costs:
    """The objective of a graph's program, with ``penalties`` added."""
    from .encoding.layout import dense
    from .encoding.penalties import add_penalties, exact_weight

    codec = graph._codec
    assert codec is not None
    function = codec.rewrite(codec.objective)
    weight = codec.weight or exact_weight(function, codec.layout)
    terms, pairs, constant = add_penalties(function, penalties, weight, codec.layout)
    linear = dense(terms, graph.num_vertices)
    for (u, w), value in pairs.items():
        linear[u] += value * (u == w)
    return Costs(linear, {(u, w): value for (u, w), value in pairs.items() if u != w}, constant)


def guide(graph: ConstraintGraph, objective: str = "makespan") -> np.ndarray:
    """A cost for each vertex, whose sum falls as solutions get better.

    Unlike a makespan it changes with every move, which is what a phase separator needs. It is
    found vertex by vertex, and knows nothing of the optimum.
    """
    instance = graph.instance
    if instance is None or graph.assignments is None:
        return np.zeros(graph.num_vertices) if graph._costs is None else _implied(graph)
    tails = np.array([operation.tail for operation in instance._operations])[graph._group_of]
    job, start, end = np.array([(a.job, a.start, a.end) for a in graph.assignments]).T
    finish = (end + tails).astype(float)
    # Where time is not the cost, an early operation still leaves room for the others.
    if objective == "total_machine_time":
        return end - start + finish / 8
    if objective == "weighted_tardiness":
        due = np.array([np.inf if d is None else d for d in instance.due_dates])[job]
        weights = np.array(instance.weights)
        return weights[job] * np.maximum(0, finish - due) + weights.mean() * finish / 4
    return finish


def _implied(graph: ConstraintGraph) -> np.ndarray:
    """A program's own costs, and for a group that has none, the least cost that each vertex forces.

    For a time-indexed shop with a makespan group, that is an operation's end plus its job's tail.
    """
    assert graph._costs is not None
    own = graph._costs.copy()
    groups = [np.array(group) for group in graph.groups]
    for group in groups:
        own[group] -= own[group].min()
    forced, ceiling = own.copy(), own.max()
    for _ in range(graph.k):
        before = forced.copy()
        for group in reversed(groups):
            if not forced[group].any():
                continue
            rising = group[np.argsort(forced[group])]
            clashes = unpack(graph._adjacency[rising], graph.num_vertices)
            cheapest = np.where(
                clashes.all(axis=0), ceiling, forced[rising][clashes.argmin(axis=0)]
            )
            cheapest[group] = 0
            np.maximum(forced, cheapest, out=forced)
        if np.array_equal(before, forced):
            break
    for group in groups:
        if not own[group].any():
            own[group] = forced[group]
    return own


def spread(graph: ConstraintGraph, costs: Costs) -> float:
    """How much one mark typically changes ``costs``: the unit in which angles transfer.

    It is the root mean square of the groups' standard deviations, and never 0.
    """
    pools = [list(group) for group in graph.groups] or [list(range(graph.num_vertices))]
    variance = float(np.mean([costs.linear[pool].var() for pool in pools]))
    if costs.pairs:
        share = np.array([graph.k / len(pools) / len(pool) for pool in pools])[graph._group_of]
        variance += sum(v * v * share[u] * share[w] for (u, w), v in costs.pairs.items()) / graph.k
    return float(np.sqrt(variance)) if variance > 1e-18 else 1.0
