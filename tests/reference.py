"""Slow and obvious versions of what the package does fast. They share no code with it."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest

FIGURE1 = [[{0: 1, 1: 1}, {0: 1, 1: 1}], [{1: 1}]]
TWO_BY_TWO = [[{0: 1, 1: 2}, {1: 1}], [{1: 1}, {0: 2, 1: 1}]]
THREE_BY_TWO = [[{0: 2, 1: 3}, {1: 1, 2: 2}], [{0: 1, 2: 2}, {1: 2}], [{2: 2}, {0: 1, 1: 2}]]

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public data is absent")


def schedules(instance, horizon):
    """Every feasible schedule, as a tuple of (job, operation, machine, start) rows."""
    partial = [()]
    for job, operations in enumerate(instance.jobs):
        deadline = instance.deadlines[job]
        last = horizon if deadline is None else min(horizon, deadline)
        for index, durations in enumerate(operations):
            options = [
                (job, index, machine, start, start + duration)
                for machine, duration in durations.items()
                for start in range(instance.release_dates[job], last - duration + 1)
                if all(
                    start >= up or start + duration <= down
                    for down, up in instance.downtime.get(machine, ())
                )
            ]
            partial = [
                (*rows, new)
                for rows, new in product(partial, options)
                if all(_may_follow(old, new) for old in rows)
            ]
    return [tuple(row[:4] for row in rows) for rows in partial]


def _may_follow(old, new):
    in_order = old[0] != new[0] or old[4] <= new[3]
    apart = old[2] != new[2] or old[4] <= new[3] or new[4] <= old[3]
    return in_order and apart


def makespan(instance, rows):
    jobs = instance.jobs
    return max(start + jobs[job][index][machine] for job, index, machine, start in rows)


def optimum(instance):
    """The least makespan, by trying each horizon in turn."""
    return next(horizon for horizon in range(10_000) if schedules(instance, horizon))


def solutions(graph):
    """Every independent set of k vertices, as a frozenset."""
    edges = graph.to_networkx()
    if not graph.groups:
        return [
            frozenset(chosen)
            for chosen in combinations(edges, graph.k)
            if not any(edges.has_edge(*pair) for pair in combinations(chosen, 2))
        ]
    partial = [frozenset()]
    for group in graph.groups:
        partial = [old | {v} for old in partial for v in group if old.isdisjoint(edges[v])]
    return partial


def permute(state, permutation):
    image = {cycle[i - 1]: cycle[i] for cycle in permutation for i in range(len(cycle))}
    return frozenset(image.get(vertex, vertex) for vertex in state)


def mix(amplitudes, permutations, beta):
    """One ancilla-free layer on ``{state: amplitude}``, which must list every feasible state."""
    for permutation in permutations:
        new = {}
        for state, amplitude in amplitudes.items():
            image = permute(state, permutation)
            if image != state and image in amplitudes:
                new[state] = np.cos(beta) * amplitude - 1j * np.sin(beta) * amplitudes[image]
            else:
                new[state] = amplitude
        amplitudes = new
    return amplitudes


def basis_index(state):
    """The position of a set of marked qubits in a Qiskit ``Statevector``."""
    return sum(1 << int(vertex) for vertex in state)


def marked(bitstring):
    """The marked qubits of a Qiskit bit string."""
    return frozenset(i for i, bit in enumerate(reversed(bitstring)) if bit == "1")
