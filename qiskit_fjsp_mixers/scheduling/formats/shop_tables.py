"""Shops from tables: a row for each choice, a column for each machine, or a route in each row."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..instance import MAX_OPERATIONS, Instance
from .headers import BLANKS, PER_JOB, advice, is_constraint, key, may_be_machine, role_of, unit_of
from .numbers import add_choice, is_number, plain
from .routes import ARROW, Choice, read_route, split_durations, split_machines
from .source import Row, clean, shown
from .table import Table, machine_labels, numbered_order, plain_label, roles_of

_NUMBERED = re.compile(r"(\D+)([0-9]{1,6})(\D*)")


def rate_header(cells: Sequence[str], given: Mapping[str, str]) -> int:
    """How many of a shop's roles a row names, or 0 if it is not a header."""
    roles = set(roles_of(cells[:500], given)) - {None, "ignore"}
    filled = [text for text in map(clean, cells[:500]) if text]
    has_job = bool(roles & {"job", "item"})
    if len(filled) < 2 or (not has_job and (clean(cells[0]) or not roles)):
        return 0
    # A title such as "Jobs: 3, Machines: 2" has numbers where a header has names.
    if len(roles) < 3 and any(map(is_number, filled)) and not roles & {"operation", "step"}:
        return 0
    return 0 if roles == {"job", "machines"} and key(filled[0]) == "jobs" else len(roles)


@dataclass
class _Job:
    operations: dict[str, dict[str, int]] = field(default_factory=dict)
    values: dict[str, Any] = field(default_factory=dict)


class ShopTable:
    """Reads a shop from a table, in the layout that its headers show."""

    def __init__(self, table: Table) -> None:
        self.table, self.numbers, self.source = table, table.numbers, table.source
        self.job = table.column("job", "item")
        self.operation = table.column("step", "operation")
        self.per_job = {role: c for role in PER_JOB if (c := table.column(role)) is not None}
        self.jobs: dict[str, _Job] = {}
        self.machines: dict[str, None] = {}
        self._count = 0
        for column in table.columns("item"):
            # Beside a column of jobs, "Order" is the order of the operations.
            is_order = key(table.headers[column]) == "order" and column != self.job
            if is_order and not table.columns("step") and self._counts_within_jobs(column):
                self.operation = column

    def _counts_within_jobs(self, column: int) -> bool:
        pairs = {(row.cells[self.job or 0], row.cells[column]) for row in self.table.rows}
        return all(is_number(n) for _, n in pairs) and len(pairs) > len({job for job, _ in pairs})

    def read(self) -> Instance:
        """The shop."""
        table = self.table
        labels = table.columns("job", "item", "step", "operation", "machine", "machines", "ignore")
        numeric = sorted(set(range(len(table.headers))) - set(labels))
        self.numbers.learn(row.cells[column] for row in table.rows for column in numeric)
        if self.job is None:
            raise self._lacks("job")
        machine, duration = table.column("machine", "machines"), table.column("duration")
        routes = table.column("route")
        if routes is None and self.operation is not None and machine is None:
            cells = table.cells(self.operation)
            only = not table.unknown and not table.columns("times", "duration")
            routes = self.operation if only or any(map(ARROW.search, cells)) else None
        used: list[int | None] = [machine, duration]
        if machine is not None and duration is not None:
            self._read_choices(machine, duration)
        elif machine is not None and re.search(r"[(\[:=]", table.rows[0].cells[machine]):
            self._read_routes(machine, whole=self.operation is None)
        elif routes is not None and duration is None:
            used = [routes]
            self._read_routes(routes, whole=self.operation in (None, routes))
        elif machine is not None or duration is not None:
            raise self._lacks("machine" if machine is None else "duration")
        elif steps := self._step_columns():
            used = [column for step in steps for column in step]
            self._read_steps(steps)
        else:
            used = [*self._read_matrix()]
        spare = [*table.unknown, *table.columns("start", "end", "route", "times")]
        if table.columns("machine"):
            spare += table.columns("machines")
        table.pass_over(sorted(set(spare) - set(used)))
        return self._instance()

    def _lacks(self, role: str) -> Exception:
        headers = self.table.headers
        other = headers[self.table.unknown[0]] if self.table.unknown else "HEADER"
        return self.source.error(
            self.table.line,
            f"none of the columns {shown(headers)} gives the {role}; "
            f"name the one that does, as in {advice(other, role)}",
        )

    def _rows(self) -> Iterator[tuple[Row, _Job, str | None]]:
        """Each row with its job and operation. Blanks repeat those above, as merged cells do."""
        assert self.job is not None
        name, label = "", None
        for row in self.table.rows:
            written = plain_label(row.cells[self.job])
            if row is self.table.rows[-1] and key(written) in ("total", "totals", "sum", "summe"):
                self.source.warn(row.line, f"the row {shown(written)} is left out")
                return
            if written and written != name:
                name, label = written, None
            if not name:
                raise self.source.error(row.line, "the job is missing")
            if self.operation is not None:
                # Only a row that is blank in both continues an operation.
                label = plain_label(row.cells[self.operation]) or (None if written else label)
                if label is None:
                    raise self.source.error(row.line, "the operation is missing")
            job = self.jobs.setdefault(name, _Job())
            self._read_values(row, name, job)
            yield row, job, label

    def _read_values(self, row: Row, name: str, job: _Job) -> None:
        for role, column in self.per_job.items():
            text, what = row.cells[column], f"the {role.replace('_', ' ')} of job {shown(name)}"
            if text.lower() in BLANKS:
                continue
            if role != "weight":
                rounding: Any = "up" if role == "release_date" else "down"
                value: float = self.numbers.time(text, row.line, what, rounding)
            elif (value := plain(self.numbers.value(text, row.line, what))) < 0:
                raise self.source.error(row.line, f"{what} must not be negative, but is {text}")
            if job.values.setdefault(role, value) != value:
                cause = f"{what} is {text} here, but an earlier row gives another; a job has one"
                raise self.source.error(row.line, cause)

    def _add(self, line: int, job: _Job, label: str | None, choices: Sequence[Choice]) -> None:
        """Add choices to the operation with this label, or to a new one."""
        if not choices:
            raise self.source.error(line, "the operation has no machine")
        label = str(len(job.operations)) if label is None else label
        self._count += label not in job.operations
        self.source.limit(self._count, MAX_OPERATIONS, "operations", line)
        operation = job.operations.setdefault(label, {})
        for name, text in choices:
            machine = plain_label(name)
            if not machine or (machine.lower() in BLANKS and machine.lower() not in ("x", "na")):
                raise self.source.error(line, "the machine is missing")
            self.machines.setdefault(machine)
            duration = self.numbers.time(text, line, f"the duration on machine {shown(machine)}")
            add_choice(self.source, line, operation, machine, duration)

    def _listed(self, machines: str, durations: str, plural: bool, known: set[str]) -> list[Choice]:
        names = split_machines(machines, plural, known) if plain_label(machines) == machines else []
        if len(names) < 2:
            return [(names[0] if names else machines, durations)]
        return list(zip(names, split_durations(durations, len(names)), strict=True))

    def _read_choices(self, machine: int, duration: int) -> None:
        known, plural = set(self.table.cells(machine)), machine in self.table.columns("machines")
        if self.operation is None and plural:
            self._check_several_rows("lists the machines that a job visits in turn")
        for (line, cells), job, label in self._rows():
            self._add(
                line, job, label, self._listed(cells[machine], cells[duration], plural, known)
            )

    def _check_several_rows(self, other_reading: str) -> None:
        jobs = self.table.cells(self.job or 0)
        if len(set(jobs)) == len(jobs) and all(jobs):
            raise self.source.error(
                self.table.line,
                "the table is ambiguous: a row may be one operation with a choice of machines, "
                f"or it {other_reading}; add an operation column",
            )

    def _read_routes(self, column: int, whole: bool) -> None:
        commas = whole and not any(map(ARROW.search, self.table.cells(column)))
        if column == self.operation:
            self.operation = None
        for (line, cells), job, label in self._rows():
            route = read_route(self.numbers, cells[column], line, commas_part_steps=commas)
            if whole and job.operations:
                raise self.source.error(line, "the job already has a route in an earlier row")
            if not whole and len(route) > 1:
                raise self.source.error(line, "the row is one operation, but holds a route")
            for choices in route:
                self._add(line, job, label, choices)

    def _step_columns(self) -> list[list[int]]:
        """Numbered columns: ``Op 1, Op 2`` or ``Machine 1, Time 1, Machine 2, Time 2``."""
        found: dict[str | None, dict[int, int]] = {}
        for column in self.table.unknown:
            header = self.table.headers[column]
            if match := _NUMBERED.fullmatch(header):
                role = role_of(match[3]) if role_of(match[1]) in ("operation", "step") else None
                role = role or role_of(match[1] + match[3])
                role = {"step": "operation", "machines": "machine"}.get(role or "", role)
                found.setdefault(role, {})[int(match[2])] = column
        machines, times = found.get("machine", {}), found.get("duration", {})
        if machines and machines.keys() == times.keys():
            for column in times.values():
                self.numbers.note_unit(unit_of(self.table.headers[column]), self.table.line)
            return [[machines[number], times[number]] for number in sorted(machines)]
        if machines and times:
            cause = "the numbered columns of machines and of durations do not pair up"
            raise self.source.error(self.table.line, cause)
        steps = found.get("operation", {}) if self.operation is None else {}
        return [[steps[number]] for number in sorted(steps)]

    def _read_steps(self, steps: list[list[int]]) -> None:
        """The columns are the operations of a job, or the choices of a labelled operation."""
        known = {cell for step in steps for cell in self.table.cells(step[0])}
        for (line, cells), job, label in self._rows():
            if label is None and job.operations:
                raise self.source.error(line, "the job has a second row; add an operation column")
            filled = [step for step in steps if any(cells[c].lower() not in BLANKS for c in step)]
            if not filled:
                raise self.source.error(line, "the row has no machine")
            for step in filled:
                if len(step) == 2:
                    route = [self._listed(cells[step[0]], cells[step[1]], False, known)]
                else:
                    route = read_route(self.numbers, cells[step[0]], line, commas_part_steps=False)
                for choices in route:
                    self._add(line, job, label, choices)

    def _read_matrix(self) -> list[int]:
        table = self.table
        columns = table.columns("times") + [
            column
            for column in table.unknown
            if may_be_machine(table.headers[column]) and not is_constraint(table.headers[column])
        ]
        if not columns:
            raise self._lacks("machine")
        if self.operation is None:
            self._check_several_rows("gives the times of a job that visits every machine")
        names: dict[int, str] = {}
        for column in sorted(columns):
            name = table.headers[column]
            if (match := re.fullmatch(r"(.+?) ?[(\[]\w\w+[)\]]", name)) and unit_of(name):
                self.numbers.note_unit(unit_of(name), table.line)
                name = match[1]
            if (name := plain_label(name)) in self.machines:
                raise self.source.error(table.line, f"machine {shown(name)} has two columns")
            names[column], self.machines[name] = name, None
        for (line, cells), job, label in self._rows():
            if label in job.operations:
                raise self.source.error(line, f"operation {shown(label)} of this job is repeated")
            if self.source.part == "line" and len(table.raw[line]) <= max(columns):
                self.source.warn(line, "the row is short; its missing cells are read as 'cannot'")
            usable = [c for c in names if self._can_run(line, c, cells[c])]
            self._add(line, job, label, [(names[column], cells[column]) for column in usable])
        return columns

    def _can_run(self, line: int, column: int, text: str) -> bool:
        header = self.table.headers[column]
        if text.lower() in BLANKS:
            return False
        if not re.search(r"\d", text):
            raise self.source.error(
                line,
                f"{shown(text)} is not a duration on machine {shown(header)}; "
                f"if that column is no machine, pass {advice(header, 'ignore')}",
            )
        return self.numbers.amount(text, line, f"the duration on machine {shown(header)}") != 0

    def _instance(self) -> Instance:
        labels = machine_labels(self.machines)
        jobs = [
            [
                {labels[machine]: time for machine, time in job.operations[label].items()}
                for label in numbered_order(list(job.operations)) or job.operations
            ]
            for job in self.jobs.values()
        ]
        values: dict[str, Any] = {
            f"{role}s": [job.values.get(role) for job in self.jobs.values()] for role in PER_JOB
        }
        with self.source.at():
            return Instance(
                jobs,
                job_names=list(self.jobs),
                machines=[labels[name] for name in numbered_order(list(labels)) or labels],
                time_unit=float(self.numbers.step),
                **values,
            )
