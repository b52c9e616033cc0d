"""The published construction beside the default: resources, and what the moves can reach."""

from __future__ import annotations

import numpy as np
from gates import SHOPS
from shops import random_shop
from tables import publish, table

from qiskit_fjsp_mixers import ConstraintGraph, GraphControlledPermutationMixer, Instance

KINDS = ("mcx", "ccx", "cswap", "reset")


def resources(name: str) -> list[tuple[object, ...]]:
    jobs, horizon = SHOPS[name]
    graph, rows = ConstraintGraph.from_instance(Instance(jobs), horizon), []
    for construction, family in (
        ("published", "all-transpositions"),
        ("published", "transpositions"),
        ("ancilla-free", "transpositions"),
    ):
        mixer = GraphControlledPermutationMixer(
            graph, construction=construction, permutations=family
        )
        needs, size = mixer.resources(), graph.num_vertices
        gates = needs.gates
        two = gates.get("cx", 0) + gates.get("cz", 0)
        wide = [gates.get(kind, 0) for kind in KINDS]
        numbers = (size, needs.qubits, needs.moves, *wide, two, sum(gates.values()), size**5)
        rows.append((name, construction, family, *(f"{number:,}" for number in numbers)))
    return rows


def connected(slack: int, machines: int) -> tuple[object, ...]:
    graphs = [random_shop(seed, slack, machines=machines).graph for seed in range(120)]
    shares = (
        np.mean(
            [
                GraphControlledPermutationMixer(g, permutations=family).reachability().connected
                for g in graphs
            ]
        )
        for family in ("local", "transpositions", "exchanges")
    )
    return (f"optimum + {slack}", machines, *(f"{share:.0%}" for share in shares))


def main() -> None:
    header = (
        "Shop",
        "Construction",
        "Permutations",
        "N",
        "Qubits",
        "Moves",
        *KINDS,
        "cx, cz",
        "All gates",
        "N⁵",
    )
    publish("resources", table(header, [row for name in SHOPS for row in resources(name)], 3))
    rows = [connected(slack, machines) for machines in (3, 2) for slack in (1, 3)]
    publish(
        "reachability", table(("Horizon", "Machines", "Local", "Transpositions", "Exchanges"), rows)
    )


if __name__ == "__main__":
    main()
