"""Where on a device a circuit loses least."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import Target
from scipy.sparse.csgraph import connected_components, shortest_path

#: The least loss that a link counts as having, so that distance matters without noise data too.
_LEAST_LOSS = 1e-4
#: Calibration marks a link that is out of order with an error of 1. Routing does not look at that.
_BROKEN = 0.5


class Device:
    """The working links of a target and their errors."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.instructions = {
            name: dict(target[name])
            for name in target.operation_names
            if not isinstance(target.operation_from_name(name), type)
        }
        #: For each instruction and its qubits, −log of the probability that it does not fail.
        self.losses = {
            (name, qubits): -float(np.log1p(-min(properties.error, 1 - 1e-9)))
            for name, places in self.instructions.items()
            for qubits, properties in places.items()
            if properties is not None and properties.error
        }
        self.needs_routing = target.build_coupling_map() is not None

    def loss(self, circuit: QuantumCircuit) -> float:
        """−log of the probability that no gate and no readout of a transpiled circuit fails."""
        number = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        return sum(
            self.losses.get((instruction.name, tuple(map(number.get, instruction.qubits))), 0.0)
            for instruction in circuit.data
        )

    def _is_broken(self, name: str, qubits: tuple[int, ...]) -> bool:
        return len(qubits) > 1 and self.losses.get((name, qubits), 0.0) > -np.log1p(-_BROKEN)

    @cached_property
    def _links(self) -> np.ndarray:
        links = np.zeros((self.target.num_qubits,) * 2)
        for name, places in self.instructions.items():
            for pair in places:
                if pair is not None and len(pair) == 2 and not self._is_broken(name, pair):
                    # A two-qubit gate comes with about one pulse on each of its qubits.
                    parts = [(name, pair), ("sx", pair[:1]), ("sx", pair[1:])]
                    loss = sum(self.losses.get(part, 0.0) for part in parts)
                    links[pair] = links[pair[::-1]] = max(loss, _LEAST_LOSS)
        return links

    @cached_property
    def width(self) -> int | None:
        """The most qubits that working links join, or ``None`` if there is no limit."""
        if not self.needs_routing:
            return self.target.num_qubits or None
        return int(np.bincount(connected_components(self._links)[1]).max())

    def regions(self, size: int, gates: int) -> list[tuple[int, ...]]:
        """Compact and quiet sets of ``size`` connected qubits, the best first.

        ``gates`` is the circuit's number of two-qubit gates, which weighs links against readout.
        """
        links, count = self._links, self.target.num_qubits
        distance = shortest_path(links) * gates / size
        readout = np.array([self.losses.get(("measure", (q,)), 0.0) for q in range(count)])
        found = {}
        for centre in range(count):
            region, total, beside = [centre], distance[centre].copy(), links[centre] > 0
            while len(region) < size and beside.any():
                scores = np.where(beside, total / len(region) + readout, np.inf)
                region.append(int(scores.argmin()))
                total += distance[region[-1]]
                beside |= links[region[-1]] > 0
                beside[region] = False
            if len(region) == size:
                found[tuple(sorted(region))] = (total / size + readout)[region].sum()
        return sorted(found, key=found.__getitem__)

    def part(self, region: Sequence[int], *, renumber: bool = True) -> Target:
        """The target with only these qubits.

        A renumbered part is for routing, so it also leaves out the broken links.
        """
        number = {qubit: index if renumber else qubit for index, qubit in enumerate(region)}
        properties = self.target.qubit_properties
        if renumber and properties:
            properties = [properties[qubit] for qubit in region]
        part = Target(
            num_qubits=len(region) if renumber else self.target.num_qubits,
            dt=self.target.dt,
            **vars(self.target.timing_constraints()),
            qubit_properties=properties,
        )
        for name, places in self.instructions.items():
            kept = {
                qubits and tuple(map(number.get, qubits)): value
                for qubits, value in places.items()
                if number.keys() >= set(qubits or ())
                and not (renumber and qubits and self._is_broken(name, qubits))
            }
            # IBM's rzz takes a narrow range of angles, and ours are bound after transpiling.
            if kept and not (renumber and name == "rzz" and "cz" in self.instructions):
                part.add_instruction(self.target.operation_from_name(name), kept, name=name)
        return part
