"""Gate-level definitions of the mixer and the sweep."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from qiskit.circuit import QuantumCircuit
from qiskit.circuit.parameterexpression import ParameterValueType

from ...graph.bitsets import mask_of, members
from ...graph.swaps import MoveSet, Swap


def mixer_circuit(moves: MoveSet, beta: ParameterValueType) -> QuantumCircuit:
    """One layer of the mixer, exact on feasible states."""
    circuit = QuantumCircuit(moves.graph.num_vertices)
    for swap in moves.swaps:
        _rotate(circuit, moves, swap, beta, real=False)
    return circuit


def sweep_circuit(
    origin: Sequence[int], moves: MoveSet, angles: Sequence[ParameterValueType]
) -> QuantumCircuit:
    """The sweep, exact on the state of all zeros."""
    circuit = QuantumCircuit(moves.graph.num_vertices)
    circuit.x(origin)
    for swap in moves.swaps:
        _rotate(circuit, moves, swap, angles[swap.move], real=True)
    return circuit


def count_gates(moves: MoveSet) -> dict[str, int]:
    """The gates of the mixer's definition, by kind."""
    return dict(mixer_circuit(moves, 1.0).count_ops())


def _rotate(
    circuit: QuantumCircuit, moves: MoveSet, swap: Swap, angle: ParameterValueType, real: bool
) -> None:
    masks = moves.graph._masks
    pivot, *others = moved = swap.source + swap.target
    near = [reduce(or_, (masks[v] for v in side)) for side in (swap.source, swap.target)]
    blockers = (or_(*near) | mask_of(swap.empty)) & ~and_(*near) & ~mask_of(moved)
    zeros = [*swap.source[1:], *members(blockers)]
    controls = [*zeros, *swap.target, *swap.held]
    circuit.cx(pivot, others)
    for qubit in zeros:
        circuit.x(qubit)
    if not real:
        circuit.h(pivot)
    for sign in (1, -1):
        if real:
            circuit.ry(-sign * angle, pivot)
        else:
            circuit.rz(sign * angle, pivot)
        circuit.mcx(controls, pivot)
    if not real:
        circuit.h(pivot)
    for qubit in zeros:
        circuit.x(qubit)
    circuit.cx(pivot, others)
