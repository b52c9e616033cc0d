"""Shops past the reach of brute force, against CP-SAT."""

import pytest

from qiskit_fjsp_mixers import lower_bound, solve
from qiskit_fjsp_mixers.scheduling.generate import random_instance

cp_model = pytest.importorskip("ortools.sat.python.cp_model")


def least_makespan(instance):
    model, on_machine = cp_model.CpModel(), {machine: [] for machine in instance.machines}
    makespan = model.new_int_var(0, 10_000, "")
    for job in instance.jobs:
        ready = 0
        for durations in job:
            start, chosen = model.new_int_var(0, 10_000, ""), []
            model.add(start >= ready)
            for machine, duration in durations.items():
                chosen.append(model.new_bool_var(""))
                task = model.new_optional_fixed_size_interval_var(start, duration, chosen[-1], "")
                on_machine[machine].append(task)
            model.add_exactly_one(chosen)
            ready = start + sum(d * c for d, c in zip(durations.values(), chosen, strict=True))
        model.add(makespan >= ready)
    for tasks in on_machine.values():
        model.add_no_overlap(tasks)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    return solver.value(makespan)


@pytest.mark.parametrize("seed", range(4))
def test_windows_find_the_proven_optimum(seed):
    instance = random_instance(seed, jobs=5, operations=3, machines=4, durations=(10, 99))
    result = solve(instance, max_qubits=40, max_windows=2000, seed=0)
    assert lower_bound(instance) <= least_makespan(instance) == result.makespan
