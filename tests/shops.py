"""Seeded shops that several test modules share."""

import numpy as np
from qiskit.primitives import BaseSamplerV2

from qiskit_fjsp_mixers import ConstraintGraph, FeasibleSubspaceSampler, InfeasibleError, Instance
from qiskit_fjsp_mixers.scheduling.generate import random_instance
from tests.reference import optimum


def awkward_shop(seed, jobs=2, operations=2, machines=2, longest=2):
    """A shop with zero durations, release dates, due dates, weights, a deadline and downtime."""
    rng = np.random.default_rng(seed)
    plain = random_instance(
        seed, jobs=jobs, operations=operations, machines=machines, durations=(0, longest)
    )
    down = int(rng.integers(0, jobs * longest))
    return plain.replace(
        release_dates=rng.integers(0, 2 * longest, jobs).tolist(),
        due_dates=rng.integers(1, operations * longest + 1, jobs).tolist(),
        weights=rng.integers(1, 4, jobs).tolist(),
        deadlines={0: (operations + 3) * longest},
        downtime={plain.machines[0]: [(down, down + int(rng.integers(1, longest + 1)))]},
    )


def small_graph(seed, most=13):
    """A random shop's graph with room to move, on few enough qubits for a ``Statevector``."""
    for attempt in range(1000 * seed, 1000 * seed + 1000):
        instance = random_instance(attempt, jobs=2, machines=2, durations=(0, 2))
        instance = Instance([instance.jobs[0], instance.jobs[1][: 1 + attempt % 2]])
        try:
            graph = ConstraintGraph.from_instance(instance, optimum(instance) + 1)
        except InfeasibleError:
            continue
        if 8 <= graph.num_vertices <= most:
            return graph
    raise AssertionError("no shop of that size")


class Spy(BaseSamplerV2):
    """The simulator behind a plain Sampler, which records the circuits of each job."""

    def __init__(self, fail_after=None):
        self.jobs, self._fail_after = [], fail_after
        self._inner = FeasibleSubspaceSampler(seed=np.random.default_rng(0))

    def run(self, pubs, *, shots=None):
        if len(self.jobs) == self._fail_after:
            raise RuntimeError("out of order")
        self.jobs.append([pub[0] for pub in pubs])
        return self._inner.run(pubs, shots=shots)
