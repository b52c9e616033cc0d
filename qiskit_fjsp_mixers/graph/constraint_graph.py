"""The constraint graph: vertices are choices, and edges are conflicts between them."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import InfeasibleError, InputError, TooLargeError, whole_number
from ..scheduling.bounds import check_deadlines, default_horizon, lower_bound, short_horizon_error
from ..scheduling.instance import Instance
from ..scheduling.schedule import Assignment, Schedule
from . import shop
from .bitsets import submatrix, unpack
from .pruning import surviving

if TYPE_CHECKING:
    import networkx as nx

    from .encoding.codec import Codec
    from .encoding.report import ConstraintReport

#: The adjacency takes one bit for each pair of vertices: 200 MB at this size.
MAX_VERTICES = 40_000


def check_size(vertices: int, advice: str) -> None:
    """Refuse a graph past the limit, before it is built."""
    if vertices > MAX_VERTICES:
        raise TooLargeError(
            f"the constraint graph would have {vertices:,} vertices (qubits), "
            f"past the limit of {MAX_VERTICES:,}; {advice}"
        )


class ConstraintGraph:
    """A graph whose feasible solutions are the independent sets of ``k`` vertices.

    Vertex ``i`` is qubit ``i``. Make one with :meth:`from_instance`,
    :meth:`from_quadratic_program` or :meth:`from_networkx`; it does not change afterwards.

    Attributes:
        k: How many vertices a solution marks.
        groups: The ``k`` cliques from each of which a solution marks one vertex, such as the
            assignments of one operation. Empty for a graph from :meth:`from_networkx`.
        instance: The shop, for a graph made from one.
        horizon: The time by which every operation of that shop ends.
        assignments: The assignment that each vertex of that shop stands for.
        report: For a graph made from a program, which constraints the mixer holds
            (``report.held``) and which are left to penalties (``report.penalized``).
    """

    report: ConstraintReport | None = None
    #: How the vertices stand for the variables of that program.
    _codec: Codec | None = None
    instance: Instance | None = None
    horizon: int | None = None
    assignments: tuple[Assignment, ...] | None = None
    #: The spacing of the start times in ``assignments``.
    _step = 1
    #: The node that each vertex stands for, in a graph from ``from_networkx``.
    _nodes: tuple[Hashable, ...] | None = None
    #: What marking each vertex adds to the objective, where that is known. It guides start states.
    _costs: np.ndarray | None = None

    def __init__(self, adjacency: np.ndarray, groups: Iterable[Iterable[int]], k: int) -> None:
        # Packed as in `bitsets`, symmetric, with each group a clique and an empty diagonal.
        self._adjacency = adjacency
        self.groups = tuple(tuple(map(int, group)) for group in groups)
        self.k = k

    @classmethod
    def from_instance(
        cls, instance: Instance, horizon: int | None = None, prune: bool = True
    ) -> ConstraintGraph:
        """The graph of the schedules that end by ``horizon``.

        Args:
            instance: The shop.
            horizon: The default is the makespan of the best dispatch rule.
            prune: Leave out assignments that job order or propagated conflicts rule out.
                No feasible schedule is lost.
        """
        if not isinstance(instance, Instance):
            raise InputError(f"expected an Instance, not {type(instance).__name__}")
        horizon = default_horizon(instance) if horizon is None else whole_number(horizon, "horizon")
        return cls._on_grid(instance, horizon, prune, 1)

    @classmethod
    def _on_grid(cls, instance: Instance, horizon: int, prune: bool, step: int) -> ConstraintGraph:
        """As ``from_instance``, with starts on multiples of ``step``, which divides all times."""
        check_deadlines(instance)
        if horizon < lower_bound(instance):
            raise short_horizon_error(instance, horizon)
        check_size(
            shop.count_assignments(instance, horizon, prune, step),
            "shorten the horizon, or let `solve` search in windows",
        )
        assignments = shop.list_assignments(instance, horizon, prune, step)
        groups = shop.operation_groups(instance, assignments)
        if not all(groups):
            raise short_horizon_error(instance, horizon)
        adjacency = shop.conflicts(instance, assignments)
        alive = surviving(adjacency, groups)
        if alive is None:
            raise short_horizon_error(instance, horizon)
        if prune and not alive.all():
            kept = np.flatnonzero(alive)
            adjacency, assignments = submatrix(adjacency, kept), [assignments[v] for v in kept]
            groups = shop.operation_groups(instance, assignments)
        graph = cls(adjacency, groups, len(groups))
        graph.instance, graph.horizon, graph.assignments = instance, horizon, tuple(assignments)
        graph._step = step
        return graph

    @classmethod
    def from_quadratic_program(
        cls,
        problem: Any | str | os.PathLike[str],
        *,
        penalize: Iterable[Any] = (),
        penalty: float | None = None,
    ) -> ConstraintGraph:
        """The graph of a program, read from its constraints and never from its names.

        If all variables are binary and each is in an exactly-one constraint, vertex ``i`` is
        variable ``i``. Otherwise the qubits differ from the variables, and the mixer's
        ``converter`` translates between them.

        Args:
            problem: A ``QuadraticProgram``, or the path of an LP file.
            penalize: Constraints, or their names, to leave to penalties. Those that are not a
                set of pairwise conflicts are left to penalties anyway.
            penalty: The weight of the penalties. By default no broken constraint pays.
        """
        from .encoding.reader import read_graph

        return read_graph(problem, penalize, penalty)

    @classmethod
    def from_networkx(cls, graph: nx.Graph, k: int) -> ConstraintGraph:
        """The independent sets of ``k`` nodes.

        Nodes numbered 0 to N - 1 keep their numbers as qubits. Any other nodes become qubits in
        the order in which ``graph`` lists them.
        """
        k = whole_number(k, "k", least=1)
        nodes = list(graph.nodes)
        check_size(len(nodes), "use a smaller graph")
        if k > len(nodes):
            raise InfeasibleError(f"infeasible: k is {k}, but the graph has {len(nodes)} nodes")
        if set(nodes) == set(range(len(nodes))):
            nodes.sort()
        number = {node: vertex for vertex, node in enumerate(nodes)}
        adjacency = np.zeros((len(nodes), -(-len(nodes) // 64)), np.uint64)
        for first, second in graph.edges():
            if first == second:
                raise InputError(f"node {first!r} conflicts with itself; remove the node or loop")
            for u, w in ((number[first], number[second]), (number[second], number[first])):
                adjacency[u, w // 64] |= np.uint64(1 << w % 64)
        result = cls(adjacency, (), k)
        result._nodes = tuple(nodes)
        return result

    @property
    def num_vertices(self) -> int:
        """The number of vertices, which is the number of qubits."""
        return len(self._adjacency)

    @property
    def num_edges(self) -> int:
        """The number of conflicts."""
        return int(np.bitwise_count(self._adjacency).sum()) // 2

    def neighbors(self, vertex: int) -> list[int]:
        """The vertices in conflict with ``vertex``."""
        return np.flatnonzero(unpack(self._adjacency[vertex], self.num_vertices)).tolist()

    def is_feasible(self, bits: Sequence[int] | np.ndarray) -> bool:
        """Whether ``bits``, with entry ``i`` for qubit ``i``, marks a feasible solution."""
        return self._accepts(self._marked(bits))

    def to_schedule(self, bits: Sequence[int] | np.ndarray) -> Schedule:
        """The schedule that ``bits`` marks, with entry ``i`` for qubit ``i``."""
        return self._schedule(self._marked(bits))

    def to_networkx(self) -> nx.Graph:
        """A NetworkX copy. Nodes of a shop carry the fields of their :class:`Assignment`."""
        import networkx as nx

        graph = nx.Graph()
        for vertex in range(self.num_vertices):
            data: dict[str, Any] = self.assignments[vertex]._asdict() if self.assignments else {}
            if self.groups:
                data["group"] = int(self._group_of[vertex])
            if self._nodes:
                data["node"] = self._nodes[vertex]
            graph.add_node(vertex, **data)
        for vertex in range(self.num_vertices):
            graph.add_edges_from((vertex, w) for w in self.neighbors(vertex) if w > vertex)
        return graph

    @cached_property
    def _masks(self) -> list[int]:
        """Each vertex's neighbours as the bits of an integer."""
        return [int.from_bytes(row.tobytes(), "little") for row in self._adjacency]

    @cached_property
    def _group_of(self) -> np.ndarray:
        """Each vertex's group. All vertices of a graph without groups are in group 0."""
        result = np.zeros(self.num_vertices, np.int32)
        for number, group in enumerate(self.groups):
            result[list(group)] = number
        return result

    @cached_property
    def _key(self) -> str:
        """A digest that is equal for graphs with the same vertices, conflicts and groups."""
        shape = repr((self.k, self.groups)).encode()
        return hashlib.sha256(shape + self._adjacency.tobytes()).hexdigest()

    def _marked(self, bits: Sequence[int] | np.ndarray) -> list[int]:
        values = np.asarray(bits)
        if values.shape != (self.num_vertices,) or not np.isin(values, (0, 1)).all():
            raise InputError(f"expected a sequence of {self.num_vertices} bits, each 0 or 1")
        return np.flatnonzero(values).tolist()

    def _accepts(self, vertices: Iterable[int]) -> bool:
        """Whether these vertices, and no others, are a feasible solution."""
        marked = np.unique(np.fromiter(vertices, np.intp))
        blocked = np.bitwise_or.reduce(self._adjacency[marked])
        return len(marked) == self.k and not unpack(blocked, self.num_vertices)[marked].any()

    def _schedule(self, vertices: Iterable[int]) -> Schedule:
        if self.instance is None or self.assignments is None:
            raise InputError("only a graph made from an Instance stands for schedules")
        return Schedule(self.instance, (self.assignments[vertex] for vertex in vertices))

    def _vertices(self, schedule: Schedule) -> tuple[int, ...]:
        """The vertices of a valid schedule, group by group."""
        if self.instance is None or self.assignments is None:
            raise InputError("a Schedule fits only a graph that was made from an Instance")
        if schedule.instance._jobs != self.instance._jobs:
            raise InputError("the schedule belongs to another instance")
        Schedule(self.instance, schedule.assignments).check()
        if self.horizon is not None and schedule.makespan > self.horizon:
            raise InfeasibleError(
                f"the schedule ends at {schedule.makespan}, after the horizon {self.horizon}"
            )
        number = {assignment: vertex for vertex, assignment in enumerate(self.assignments)}
        return tuple(number[assignment] for assignment in schedule.assignments)

    def __repr__(self) -> str:
        return (
            f"<ConstraintGraph: {self.num_vertices} vertices, {self.num_edges} edges, k={self.k}>"
        )
