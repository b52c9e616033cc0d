"""Finding our instructions wherever a circuit nests them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from qiskit.circuit import BoxOp, Operation, QuantumCircuit

from .gates import OnGraph
from .published_layer import PublishedStep, layer_at

Placed = tuple[Operation, tuple[int, ...], tuple[int, ...]]


def flatten(circuit: QuantumCircuit, keep: Callable[[Operation], bool]) -> Iterator[Placed]:
    """Yield ``(operation, qubit indices, clbit indices)`` with composite instructions opened.

    Our own instructions, Qiskit's standard gates, operations without a definition and those for
    which ``keep`` holds stay whole. The steps of a published layer come as that layer. Global
    phases are left out.
    """
    return _flatten(circuit, range(circuit.num_qubits), range(circuit.num_clbits), keep)


def _flatten(
    circuit: QuantumCircuit,
    qubits: Sequence[int],
    clbits: Sequence[int],
    keep: Callable[[Operation], bool],
) -> Iterator[Placed]:
    qubit_at = dict(zip(circuit.qubits, qubits, strict=True))
    clbit_at = dict(zip(circuit.clbits, clbits, strict=True))
    data, place = list(circuit.data), 0
    while place < len(data):
        instruction, place = data[place], place + 1
        operation = instruction.operation
        if isinstance(operation, PublishedStep) and (layer := layer_at(data, place - 1)):
            operation, place = layer
        on = tuple(map(qubit_at.__getitem__, instruction.qubits))
        into = tuple(map(clbit_at.__getitem__, instruction.clbits))
        if instruction.is_standard_gate() or isinstance(operation, OnGraph) or keep(operation):
            inner = None
        elif isinstance(operation, BoxOp):
            inner = operation.blocks[0]
        else:
            inner = getattr(operation, "definition", None)
        if inner is None:
            yield operation, on, into
        else:
            yield from _flatten(inner, on, into, keep)
