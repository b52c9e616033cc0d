"""CX count and depth of one mixer layer. Writes results/gates.md.

python benchmarks/gates.py [DATA_FOLDER]
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import qiskit
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler.passes import HLSConfig

from qiskit_fjsp_mixers import (
    ConstraintGraph,
    GraphControlledPermutationMixer,
    Instance,
    read_instance,
)

SHOPS = {
    "figure1": ([[{0: 1, 1: 1}, {0: 1, 1: 1}], [{1: 1}]], 3),
    "2x2": ([[{0: 1, 1: 2}, {1: 1}], [{1: 1}, {0: 2, 1: 1}]], 4),
    "3x2": ([[{0: 2, 1: 3}, {1: 1, 2: 2}], [{0: 1, 2: 2}, {1: 2}], [{2: 2}, {0: 1, 1: 2}]], 6),
}


def measure(mixer: QuantumCircuit, idle: int = 0) -> tuple[int, int]:
    """The CX count and CX depth, with ``idle`` clean qubits on offer."""
    native = transpile(
        QuantumCircuit(mixer.num_qubits + idle).compose(mixer),
        basis_gates=["cx", "rz", "sx", "x"],
        optimization_level=1,
        qubits_initially_zero=idle > 0,
        hls_config=HLSConfig(graph_mixer=["idle_qubits"]) if idle else None,
    )
    return native.count_ops()["cx"], native.depth(lambda step: step.name == "cx")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    shops = {name: (Instance(jobs), horizon) for name, (jobs, horizon) in SHOPS.items()}
    shops["k1"] = read_instance(parser.parse_args().data / "instances" / "k1.txt"), 12
    lines = [
        "One mixer layer in the basis cx, rz, sx, x at optimization level 1, with all qubits",
        f"connected (`python benchmarks/gates.py`, Qiskit {qiskit.__version__}). The time is that",
        "of the ancilla-free transpile on one core. The idle qubits on offer are one more than the",
        "vertices of the largest operation.",
        "",
        "| Shop | Horizon | Qubits | Permutations | Moves | CX | CX depth | Seconds "
        "| Idle qubits | CX with them | CX depth with them |",
        "|---|--:|--:|---|--:|--:|--:|--:|--:|--:|--:|",
    ]
    for name, (instance, horizon) in shops.items():
        graph = ConstraintGraph.from_instance(instance, horizon)
        idle = max(map(len, graph.groups)) + 1
        for family in ("transpositions", "local"):
            mixer = GraphControlledPermutationMixer(graph, permutations=family)
            began = time.process_time()
            count, depth = measure(mixer)
            seconds = time.process_time() - began
            fewer, shallower = measure(mixer, idle)
            lines.append(
                f"| {name} | {horizon} | {graph.num_vertices} | {family} "
                f"| {len(mixer.permutations):,} | {count:,} | {depth:,} | {seconds:.1f} "
                f"| {idle} | {fewer:,} | {shallower:,} |"
            )
    text = "\n".join(lines) + "\n"
    (Path(__file__).parent / "results" / "gates.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
