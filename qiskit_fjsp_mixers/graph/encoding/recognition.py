"""Whether the tasks of a start-time model are exactly a flexible job shop.

Durations, jobs and machines are first read off the rows. Two checks then make that a proof:
the model forbids whatever the shop forbids, and within some horizon it forbids nothing else.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import networkx as nx

from ...scheduling.bounds import _serial_horizon, default_horizon
from ...scheduling.instance import MAX_TIME, Instance
from ...scheduling.schedule import Schedule
from .goals import Chains, Goal, followed_jobs, read_goal, read_sinks
from .presolve import bounds_row
from .program import Program, Row, Values
from .regions import Region, Window, forms, is_empty, merged, regions, safe_horizon, share
from .tasks import Timing
from .witnesses import MAX_WITNESSES

#: A task and one of its modes.
Mode = tuple[int, int]


class Shop(NamedTuple):
    """A model as a shop. ``horizon`` is the latest end that the model imposes, if any."""

    instance: Instance
    goal: Goal
    horizon: int | None
    timing: Timing
    jobs: list[list[int]]

    def fill(self, schedule: Schedule, values: Values) -> None:
        """Set the variables of the tasks, the sinks and the orders for a valid schedule."""
        for job, index, machine, start, end in schedule.assignments:
            mode = list(self.instance._jobs[job][index]).index(machine)
            task = self.timing.tasks[self.jobs[job][index]]
            task.fill(mode, end if self.timing.at_ends else start, values)
        for sink in self.timing.sinks:
            values[sink.variable] = sink.value(values)
        for order in self.timing.orders:
            order.fill(values)


class Machines(NamedTuple):
    """The machines of a model that states them outright, and has no rows to keep them clear."""

    labels: dict[Mode, Any]
    durations: dict[Mode, int]
    downtime: dict[Any, list[tuple[int, int]]]


class _NoShop(Exception):
    """The model differs from every shop."""


def _require(condition: object) -> None:
    if not condition:
        raise _NoShop


def recognise(program: Program, timing: Timing, given: Machines | None = None) -> Shop | None:
    """The shop that has the same optimum as ``program``, whose times must be whole, if any."""
    try:
        return _Reader(program, timing).shop(given)
    except _NoShop:
        return None


class _Reader:
    def __init__(self, program: Program, timing: Timing) -> None:
        self.program, self.timing = program, timing
        self.owner = {v: n for n, task in enumerate(timing.tasks) for v in task.variables()}
        self.forms = [forms(task, program) or [] for task in timing.tasks]
        _require(all(self.forms) and not timing.groups)
        _require(not any(row.quadratic for row in program.rows))
        self.modes = [(a, m) for a, own in enumerate(self.forms) for m in range(len(own))]
        sinks = read_sinks(timing, self.forms, self.owner)
        _require(sinks is not None)
        self.sinks = sinks or {}
        _require(all(v in self.owner or v in self.sinks for v in program.objective.variables()))
        self.earliest = dict.fromkeys(self.modes, -math.inf)
        self.latest = dict.fromkeys(self.modes, math.inf)
        self.blocks: list[tuple[Mode, Mode | None, list[Region]]] = []
        #: The least by which the second time follows the first, where that is not negative.
        self.lags: dict[tuple[Mode, Mode], float] = {}
        #: The least by which the second follows the first, if it does not go well before it.
        self.gaps: dict[tuple[Mode, Mode], float] = {}
        self._read_rows()

    def _read_rows(self) -> None:
        by_tasks: dict[tuple[int, ...], list[Row]] = defaultdict(list)
        for row in (*self.timing.rows, *(bounds_row(self.program, v) for v in self.owner)):
            if self.sinks.keys().isdisjoint(row.linear):
                by_tasks[self._tasks(row.variables())].append(row)
            else:
                # `read_sinks` has read the row if it only pushes one sink up.
                _require(
                    all(
                        any(w < 0 for v, w in s.linear.items() if v in self.sinks)
                        for s in row.sides()
                    )
                )
        for tasks in [tasks for tasks in by_tasks if len(tasks) == 1]:
            self._read_window(tasks[0], by_tasks.pop(tasks))
        _require(min(self.earliest.values()) > -math.inf)
        for tasks, rows in by_tasks.items():
            self._read_block(tasks, rows, ())
        for order in self.timing.orders:
            _require(len(order.witnesses) <= MAX_WITNESSES)
            self._read_block(self._tasks(order.inputs()), order.rows, order.witnesses)

    def _tasks(self, variables: set[int]) -> tuple[int, ...]:
        _require(self.owner.keys() >= variables)
        tasks = tuple(sorted({self.owner[v] for v in variables}))
        _require(len(tasks) <= 2)
        return tasks

    def _read_window(self, task: int, rows: Sequence[Row]) -> None:
        # Against a second time that is always 0, the caps bound the first.
        for mode, _, found in regions(rows, (), self.forms[task], [{}]):
            _require(found)
            for slope, _, room in found[0].caps:
                if slope > 0:
                    self.latest[task, mode] = min(self.latest[task, mode], room // slope)
                else:
                    self.earliest[task, mode] = max(self.earliest[task, mode], -(room // -slope))

    def _read_block(
        self, tasks: Sequence[int], rows: Sequence[Row], witnesses: Sequence[int]
    ) -> None:
        first, second = [*(self.forms[task] for task in tasks), [{}], [{}]][:2]
        for m, n, found in regions(rows, witnesses, first, second):
            _require(found)
            if len(tasks) == 1:
                self.blocks.append(((tasks[0], m), None, found))
            if len(tasks) < 2:
                continue
            a, b = (tasks[0], m), (tasks[1], n)
            found = [r for r in found if not is_empty(r, self.earliest[a], self.earliest[b])]
            _require(found)
            self.blocks.append((a, b, found))
            ranges = merged(found)
            for pair, lag in (((a, b), ranges[0][0]), ((b, a), -ranges[-1][1])):
                if lag >= 0:
                    self.lags[pair] = max(lag, self.lags.get(pair, 0))
            if len(ranges) > 1:
                self.gaps[a, b], self.gaps[b, a] = ranges[1][0], -ranges[0][1]

    def _jobs(self) -> list[list[int]]:
        """The tasks as chains, where each follows the one before in all modes."""
        agreeing: dict[tuple[int, int], int] = defaultdict(int)
        for (a, _), (b, _) in self.lags:
            agreeing[a, b] += 1
        order = nx.DiGraph()
        order.add_nodes_from(range(len(self.forms)))
        order.add_edges_from(
            (a, b)
            for (a, b), count in agreeing.items()
            if count == len(self.forms[a]) * len(self.forms[b])
        )
        _require(nx.is_directed_acyclic_graph(order))
        parts = sorted(nx.weakly_connected_components(order), key=min)
        jobs = [list(nx.topological_sort(order.subgraph(part))) for part in parts]
        _require(all(order.has_edge(*pair) for job in jobs for pair in pairwise(job)))
        return jobs

    def _durations(self, jobs: Sequence[Sequence[int]]) -> dict[Mode, int]:
        """The duration of each mode, from the surest row that shows it."""
        at_ends, found = self.timing.at_ends, dict[Mode, float]()
        for mode in self.modes:
            task, form = self.timing.tasks[mode[0]], self.forms[mode[0]][mode[1]]
            slope, offset = share(Row("", self.program.objective.linear), form) or (0, 0)
            hints = [form[f.variable][1] for f in task.followers if form[f.variable][0]]
            hints += [lag for sink in self.sinks.values() if (lag := sink.lags.get(mode, -1)) >= 0]
            hints += [offset / slope] if slope and offset else []
            if hints or at_ends:
                found[mode] = self.earliest[mode] if at_ends else max(hints)
        found |= {pair[at_ends]: gap for pair, gap in self.gaps.items()}
        neighbours = {pair for job in jobs for pair in pairwise(job)}
        found |= {
            p[at_ends]: lag for p, lag in self.lags.items() if (p[0][0], p[1][0]) in neighbours
        }
        _require(all(0 <= found.get(mode, -1) <= MAX_TIME for mode in self.modes))
        return {mode: round(duration) for mode, duration in found.items()}

    def shop(self, given: Machines | None) -> Shop:
        """The shop, once both checks have passed."""
        jobs = self._jobs()
        duration = given.durations if given else self._durations(jobs)
        self.end = {mode: 0 if self.timing.at_ends else duration[mode] for mode in self.modes}
        self.start = {mode: self.end[mode] - duration[mode] for mode in self.modes}
        tasks = [task for job in jobs for task in job]
        modes_of = {task: [(task, m) for m in range(len(self.forms[task]))] for task in tasks}
        linked = nx.utils.UnionFind(self.modes)
        for a, b in self.gaps:
            linked.union(a, b)
        labels: dict[Mode, int] = {}
        self.machine = (
            given.labels
            if given
            else {
                mode: labels.setdefault(linked[mode], len(labels))
                for t in tasks
                for mode in modes_of[t]
            }
        )
        _require(len({(mode[0], label) for mode, label in self.machine.items()}) == len(self.modes))
        releases = [min(self.earliest[m] + self.start[m] for m in modes_of[job[0]]) for job in jobs]
        _require(0 <= min(releases) <= max(releases) <= MAX_TIME)
        instance = Instance(
            [[{self.machine[m]: duration[m] for m in modes_of[t]} for t in job] for job in jobs],
            release_dates=[int(release) for release in releases],
            downtime=given.downtime if given else None,
        )
        self.operation = dict(zip(tasks, instance._operations, strict=True))
        for first, second in (pair for job in jobs for pair in pairwise(job)):
            for a in modes_of[first]:
                _require(all(self.lags[a, b] >= self._apart(a, b) for b in modes_of[second]))
        if not given:
            self._check_machines()

        chains = Chains(jobs, [[self.end[m] for m in modes_of[t]] for t in range(len(tasks))])
        goal = read_goal(self.program, self.sinks, self.forms, instance, chains)
        _require(goal)
        assert goal is not None
        deadlines = [max(self.latest[m] + self.end[m] for m in modes_of[job[-1]]) for job in jobs]
        for variable, sink in self.sinks.items():
            if (upper := self.program.upper[variable]) < math.inf:
                followed = followed_jobs(sink, instance, chains)
                _require(followed is not None and max(sink.floor, sink.lifted) <= upper)
                assert followed is not None
                for job in followed[0]:
                    deadlines[job] = min(deadlines[job], (upper - followed[1]) // 1)
        _require(min(deadlines) >= 0)

        def until(horizon: float) -> Instance:
            # No schedule that is pushed early reaches the serial horizon's far side.
            cut = min(horizon, serial)
            return instance.replace(
                deadlines=[int(d) if d < cut else None for d in deadlines], **goal.fields
            )

        horizon, safe, serial = (
            max(deadlines),
            self._safe_horizon(deadlines),
            _serial_horizon(instance),
        )
        if safe < min(horizon, serial):
            # The model is the shop only this far, which is enough if some optimum ends by then.
            _require(default_horizon(until(math.inf), goal.objective) <= safe)
            horizon = safe
        return Shop(
            until(horizon), goal, int(horizon) if horizon < math.inf else None, self.timing, jobs
        )

    def _check_machines(self) -> None:
        """The model keeps every two operations on a machine apart."""
        sharing = defaultdict(list)
        for mode, machine in self.machine.items():
            sharing[machine].append(mode)
        for a, b in (pair for modes in sharing.values() for pair in combinations(modes, 2)):
            is_one_job = self.operation[a[0]].job == self.operation[b[0]].job
            if not is_one_job and self._apart(a, b) + self._apart(b, a) > 1:
                _require(
                    all(self.gaps.get(p, -math.inf) >= self._apart(*p) for p in ((a, b), (b, a)))
                )

    def _apart(self, a: Mode, b: Mode) -> int:
        """The least difference of the times at which b starts after a has ended."""
        return self.end[a] - self.start[b]

    def _window(self, mode: Mode) -> Window:
        operation = self.operation[mode[0]]
        return Window(operation.head - self.start[mode], self.end[mode] + operation.tail)

    def _safe_horizon(self, deadlines: Sequence[float]) -> float:
        """The horizon within which every schedule of the shop satisfies the model."""
        safe = math.inf
        for mode in self.modes:
            earliest, room = self._window(mode)
            _require(self.earliest[mode] <= earliest)
            if self.latest[mode] + room < deadlines[self.operation[mode[0]].job]:
                safe = min(safe, self.latest[mode] + room)
        for a, b, found in self.blocks:
            pieces, other = [(-math.inf, math.inf)], Window(0, 0)
            if b is not None:
                first, second, other = self.operation[a[0]], self.operation[b[0]], self._window(b)
                after, before = self._apart(a, b), -self._apart(b, a)
                if first.job == second.job and first.index < second.index:
                    between = second.head - first.head - min(first.durations.values())
                    pieces = [(after + between, math.inf)]
                elif first.job == second.job:
                    between = first.head - second.head - min(second.durations.values())
                    pieces = [(-math.inf, before - between)]
                elif self.machine[a] == self.machine[b]:
                    pieces = [(-math.inf, before), (after, math.inf)]
            safe = min(safe, *(safe_horizon(found, *p, self._window(a), other) for p in pieces))
        return safe
