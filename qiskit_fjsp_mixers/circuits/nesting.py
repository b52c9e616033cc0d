"""Finding our instructions wherever a circuit nests them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

from qiskit.circuit import BoxOp, Operation, QuantumCircuit

from .gates import OnGraph

Placed = tuple[Operation, tuple[int, ...], tuple[int, ...]]


def flatten(circuit: QuantumCircuit, keep: Callable[[Operation], bool]) -> Iterator[Placed]:
    """Yield ``(operation, qubit indices, clbit indices)`` with composite instructions opened.

    Our own instructions, Qiskit's standard gates, operations without a definition and those for
    which ``keep`` holds stay whole. Global phases are left out.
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
    for instruction in circuit.data:
        operation = instruction.operation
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
