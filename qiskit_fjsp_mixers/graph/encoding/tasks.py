"""The operations of a start-time model, found from the shape of its rows.

A task is a time variable, the binaries that choose its mode (its machine), and the variables
that follow from those two, such as its end. Finding tasks is a guess about what the model means,
but never a risk to its solutions: what is then done with them evaluates the rows themselves.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .envelopes import Envelope, Usage
from .program import Program, Row, Values
from .witnesses import Cluster, clusters


@dataclass
class Task:
    """One operation.

    Attributes:
        anchors: For each mode, the variable that holds the task's time.
        choices: For each mode, the binary that chooses it. Empty if there is only one mode.
        gated: For variables that are zero in all modes but one, the binary of that mode.
        followers: Variables that take their least value, each after those that it reads.
    """

    anchors: list[int]
    choices: tuple[int, ...] = ()
    gated: dict[int, int] = field(default_factory=dict)
    followers: list[Envelope] = field(default_factory=list)

    def variables(self) -> list[int]:
        """Every variable that the mode and the time decide."""
        return [*self.choices, *dict.fromkeys(self.anchors), *(f.variable for f in self.followers)]

    def is_off(self, variable: int, mode: int) -> bool:
        """Whether ``variable`` belongs to another mode."""
        return variable in self.gated and self.gated[variable] != self.choices[mode]

    def fill(self, mode: int, time: Any, values: Values) -> None:
        """Set the task's variables, for one time or for an array of them."""
        for position, choice in enumerate(self.choices):
            values[choice] = float(position == mode)
        for anchor in self.anchors:
            values[anchor] = 0.0 if self.is_off(anchor, mode) else time
        for follower in self.followers:
            is_off = self.is_off(follower.variable, mode)
            values[follower.variable] = 0.0 if is_off else follower.value(values)


class Timing(NamedTuple):
    """The tasks of a program, and the roles of its other variables.

    Attributes:
        sinks: Makespans, tardinesses and the like, each after the sinks that it reads.
        orders: The clusters of the binaries that order two tasks.
        rows: The rows outside those clusters.
        groups: The exactly-one sets that belong to no task and order none.
        at_ends: Whether the times were taken to be ends, not starts.
    """

    tasks: list[Task]
    sinks: list[Envelope]
    orders: list[Cluster]
    rows: list[Row]
    groups: list[tuple[int, ...]]
    at_ends: bool


def find_timing(
    program: Program, active: Iterable[int], groups: Sequence[tuple[int, ...]], at_ends: bool
) -> Timing | None:
    """Split the ``active`` variables into tasks, or return ``None`` if they do not split."""
    active = list(active)
    usage = Usage(program)
    times = [v for v in active if v in usage.numeric]
    if not times:
        return None
    shapes = _Shapes(usage, groups)
    groups = [group for group in groups if not shapes.is_ordering(group)]
    taken = usage.numeric | program.objective.variables() | {x for group in groups for x in group}
    witnesses = {v for v in active if v not in taken}
    ordered = {v for v in times if any(witnesses & side.variables() for side in usage.sides[v])}
    gated = shapes.gates(times, groups)

    sinks = shapes.sinks([v for v in times if v not in ordered and v not in gated], at_ends)
    parents: dict[int, tuple[int, Envelope]] = {}

    def line(variable: int) -> list[int]:
        """The variable, its parent, and so on to its anchor."""
        result = [variable]
        while result[-1] in parents:
            result.append(parents[result[-1]][0])
        return result

    for v in times:
        found = None if v in sinks else shapes.parent(v, witnesses)
        if found is None or v in line(found[0]):
            continue
        if v in ordered or v in gated or (not at_ends and shapes.passes_on(v, found[0])):
            parents[v] = found

    anchors = [v for v in times if v not in sinks and v not in parents]
    tasks = _gated_tasks(anchors, groups, gated)
    if tasks is None or not anchors:
        return None
    tasks += [Task([v]) for v in anchors if v not in gated]
    owner = {anchor: number for number, task in enumerate(tasks) for anchor in task.anchors}
    for v in sorted(parents, key=lambda v: len(line(v))):
        owner[v] = owner[line(v)[-1]]
        tasks[owner[v]].followers.append(parents[v][1])

    orders, rows = clusters(program.rows, witnesses)
    inputs = (*(order.inputs() for order in orders), *(row.variables() for row in rows))
    if not any(len({owner[v] for v in own if v in owner}) > 1 for own in inputs):
        return None
    owned = {task.choices for task in tasks}
    spare = _match([g for g in groups if g not in owned], tasks, owner, orders, rows, at_ends)
    for task in tasks:
        own = set(task.variables())
        if not all(own.issuperset(follower.inputs()) for follower in task.followers):
            return None
    return Timing(tasks, list(sinks.values())[::-1], orders, rows, spare, at_ends)


def known_timing(program: Program, active: Iterable[int], tasks: list[Task]) -> Timing | None:
    """The timing around tasks that are known, or ``None`` if a variable has no role in it."""
    usage, others = Usage(program), set(active)
    own = {v for task in tasks for v in task.variables()}
    if not tasks or not own <= others:
        return None
    times = sorted((others - own) & usage.numeric)
    sinks = _Shapes(usage, ()).sinks(times, False)
    if len(sinks) < len(times):
        return None
    orders, rows = clusters(program.rows, others - own - usage.numeric)
    return Timing(tasks, list(sinks.values())[::-1], orders, rows, [], False)


class _Shapes:
    """Questions about the one-sided rows ``earlier - later + binaries <= upper``."""

    def __init__(self, usage: Usage, groups: Sequence[tuple[int, ...]]) -> None:
        self.usage = usage
        self.group_of = {x: group for group in groups for x in group}
        self.switched: dict[int, set[tuple[tuple[int, ...], ...]]] = defaultdict(set)
        for side in {id(s): s for sides in usage.sides.values() for s in sides}.values():
            for binary in self.binaries(side):
                if len(self.group_of.get(binary, ())) == 2:
                    self.switched[binary].add((self.earlier(side), self.later(side)))

    def earlier(self, side: Row) -> tuple[int, ...]:
        return tuple(v for v, w in side.linear.items() if w > 0 and v in self.usage.numeric)

    def later(self, side: Row) -> tuple[int, ...]:
        return tuple(v for v, w in side.linear.items() if w < 0 and v in self.usage.numeric)

    def binaries(self, side: Row) -> set[int]:
        return side.variables() - self.usage.numeric

    def is_ordering(self, group: tuple[int, ...]) -> bool:
        """Whether a set is "a before b, or b before a": each member has arcs of its own."""
        if len(group) != 2:
            return False
        first, second = (self.switched[binary] for binary in group)
        return bool(first and second) and all(
            len(earlier) == len(later) == 1
            and (later, earlier) not in own
            and (earlier, later) not in other
            for own, other in ((first, second), (second, first))
            for earlier, later in own
        )

    def gates(self, times: Iterable[int], groups: Sequence[tuple[int, ...]]) -> dict[int, int]:
        """For each variable that is zero unless some mode is chosen, the binary of that mode."""
        choices, lower = {x for group in groups for x in group}, self.usage.program.lower
        result = {}
        for v in times:
            for side in self.usage.sides[v]:
                binaries = self.binaries(side)
                if side.upper or side.quadratic or self.later(side) or len(binaries) != 1:
                    continue
                (x,) = binaries
                is_closed = side.condition in (None, (x, 0))
                if x in choices and is_closed and not any(lower[u] for u in self.earlier(side)):
                    result[v] = x
        return result

    def passes_on(self, variable: int, parent: int | None = None) -> bool:
        """Whether the variable hands its time to later ones with no duration added."""
        return all(
            not self.binaries(side) and side.upper >= 0
            for side in self.usage.sides[variable]
            if side.linear[variable] > 0 and self.later(side) not in ((), (parent,))
        )

    def sinks(self, candidates: Iterable[int], at_ends: bool) -> dict[int, Envelope]:
        """The variables that hold back no task, the last first."""
        waiting = {}
        for v in candidates:
            envelope = self.usage.envelope(v)
            if envelope is None or not self.passes_on(v):
                continue
            if any(self.earlier(s)[1:] and not self.later(s) for s in self.usage.sides[v]):
                continue
            # Where times are ends, a duration on the way in makes the variable a task.
            if not (at_ends and any(self.binaries(row) or row.upper < 0 for row in envelope.rows)):
                waiting[v] = envelope
        result: dict[int, Envelope] = {}
        while ready := [
            v
            for v in waiting
            if all(u == v or u in result for side in self.usage.sides[v] for u in self.later(side))
        ]:
            result.update((v, waiting.pop(v)) for v in ready)
        return result

    def parent(self, variable: int, witnesses: set[int]) -> tuple[int, Envelope] | None:
        """The one time that holds the variable back, if it is not an earlier time itself."""
        envelope = self.usage.envelope(variable)
        if envelope is None or witnesses & envelope.inputs():
            return None
        sources = envelope.inputs() & self.usage.numeric
        rows = [row for row in envelope.rows if self.earlier(row)]
        if len(sources) != 1 or any(self.later(row) != (variable,) for row in envelope.rows):
            return None
        lags = (
            self.usage.program.extent({x: row.linear.get(x, 0) for x in self.binaries(row)})[1]
            - row.upper
            for row in rows
        )
        return (sources.pop(), envelope) if max(lags, default=-math.inf) >= 0 else None


def _gated_tasks(
    anchors: Sequence[int], groups: Sequence[tuple[int, ...]], gated: dict[int, int]
) -> list[Task] | None:
    """The tasks that have a time variable for each machine."""
    entries, zeroed = defaultdict(list), defaultdict(list)
    for v in anchors:
        if v in gated:
            entries[gated[v]].append(v)
    for v, x in gated.items():
        zeroed[x].append(v)
    tasks = []
    for group in groups:
        if any(x in entries for x in group):
            if any(len(entries.get(x, ())) != 1 for x in group):
                return None
            own = {v: x for x in group for v in zeroed[x]}
            tasks.append(Task([entries[x][0] for x in group], group, own))
    return tasks


def _match(
    groups: Sequence[tuple[int, ...]],
    tasks: Sequence[Task],
    owner: dict[int, int],
    orders: Sequence[Cluster],
    rows: Sequence[Row],
    at_ends: bool,
) -> list[tuple[int, ...]]:
    """Give each set of choices to the task that is in most of its rows; return the sets left over."""
    group_of = {x: group for group in groups for x in group}
    votes: dict[tuple[int, ...], Counter[int]] = defaultdict(Counter)
    leading: dict[tuple[int, ...], set[int]] = defaultdict(set)
    for block in (*(order.rows for order in orders), *((row,) for row in rows)):
        variables = set().union(*(row.variables() for row in block))
        present = {owner[v] for v in variables if v in owner}
        own = {group_of[v] for v in variables if v in group_of}
        for group in own if present and len(own) <= len(present) else ():
            votes[group].update(present)
            if len(block) == 1:
                # A duration is added to a start, and is taken from an end.
                for side in block[0].sides():
                    terms = side.linear.items()
                    leading[group] |= {
                        owner[v] for v, w in terms if v in owner and (w < 0) == at_ends
                    }
    candidates = {
        group: [number for number, count in own.items() if count == max(own.values())]
        for group, own in votes.items()
    }
    matched = set()
    for group in sorted(candidates, key=lambda group: len(candidates[group])):
        free = [number for number in sorted(candidates[group]) if not tasks[number].choices]
        if free:
            task = tasks[max(free, key=lambda number: number in leading[group])]
            task.choices, task.anchors = group, task.anchors * len(group)
            matched.add(group)
    return [group for group in groups if group not in matched]
