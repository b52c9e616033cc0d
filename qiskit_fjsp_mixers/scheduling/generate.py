"""Seeded random shops, for tests, benchmarks and fitting angles."""

from __future__ import annotations

import numpy as np

from .instance import Instance


def random_instance(
    seed: int,
    *,
    jobs: int = 3,
    operations: int = 2,
    machines: int = 3,
    choices: tuple[int, int] = (1, 2),
    durations: tuple[int, int] = (1, 3),
) -> Instance:
    """A shop whose machine counts and durations are uniform over the given closed ranges."""
    rng = np.random.default_rng(seed)

    def operation() -> dict[int, int]:
        count = min(machines, int(rng.integers(*choices, endpoint=True)))
        chosen = sorted(rng.choice(machines, count, replace=False).tolist())
        return {machine: int(rng.integers(*durations, endpoint=True)) for machine in chosen}

    return Instance([[operation() for _ in range(operations)] for _ in range(jobs)])
