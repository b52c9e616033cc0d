"""The mixer, as a circuit that stock QAOA takes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from qiskit.circuit import Parameter, ParameterVector, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp

from ..errors import InputError, one_of, whole_number
from ..graph.constraint_graph import ConstraintGraph
from ..graph.moves import Permutation, make_permutations
from ..graph.start import find_start, read_start
from ..graph.swaps import MoveSet
from ..graph.sweep import make_sweep
from .gates import MixerGate, SweepGate

if TYPE_CHECKING:
    from qiskit_optimization import QuadraticProgram
    from qiskit_optimization.converters import QuadraticProgramConverter


class GraphControlledPermutationMixer(QuantumCircuit):
    """A QAOA mixer with one parameter, β, that never leaves the feasible set.

    Args:
        problem: A ``QuadraticProgram`` or a :class:`ConstraintGraph`.
        permutations: ``"transpositions"`` moves one operation anywhere; ``"local"`` moves it by
            one time step or to another machine; ``"exchanges"`` adds moves of two operations at
            once. You may also give a list, each entry a tuple of cycles such as ``((3, 5),)``.
        construction: ``"ancilla-free"``.
        start: A feasible :class:`Schedule`, or values for the program's variables. By default
            one is found.
        sweep: Whether :attr:`initial_state` spreads ``start`` over many solutions. If not, it is
            the basis state of ``start``, which costs no two-qubit gates.

    Attributes:
        graph: The :class:`ConstraintGraph`.
        permutations: The moves in the order applied, each a tuple of cycles of qubits.
    """

    def __init__(
        self,
        problem: QuadraticProgram | ConstraintGraph,
        *,
        permutations: str | Iterable[Any] = "transpositions",
        construction: str = "ancilla-free",
        start: Any = None,
        sweep: bool = True,
    ) -> None:
        self.construction = one_of(construction, "construction", ("ancilla-free",))
        if isinstance(problem, ConstraintGraph):
            self.graph = problem
        else:
            self.graph = ConstraintGraph.from_quadratic_program(problem)
        self.permutations: tuple[Permutation, ...] = make_permutations(self.graph, permutations)
        moves = MoveSet(self.graph, self.permutations)
        self._start = find_start(self.graph) if start is None else read_start(self.graph, start)
        self._sweep = make_sweep(self.graph, self._start) if sweep else None
        super().__init__(QuantumRegister(self.graph.num_vertices, "x"), name="mixer")
        self.append(MixerGate(moves, Parameter("β")), self.qubits, copy=False)

    @property
    def initial_state(self) -> QuantumCircuit:
        """A circuit that prepares a superposition of feasible states, or the start alone."""
        circuit = QuantumCircuit(*self.qregs, name="start")
        if self._sweep is None:
            circuit.x(self._start)
        else:
            origin, moves, angles = self._sweep
            gate = SweepGate(origin, moves, angles.tolist())
            circuit.append(gate, range(gate.num_qubits), copy=False)
        return circuit

    @property
    def converter(self) -> QuadraticProgramConverter:
        """The converter that hands QAOA the bare objective, without penalties or slack qubits."""
        from ..modelling.mixer_converter import MixerConverter

        return MixerConverter(self.graph, self.num_qubits)

    def ansatz(self, cost_operator: SparsePauliOp, reps: int = 1) -> QuantumCircuit:
        """The QAOA circuit for ``SamplingVQE``. Its parameters are all β, then all γ.

        Args:
            cost_operator: A diagonal operator as wide as the mixer.
            reps: The number of layers.
        """
        reps = whole_number(reps, "reps", least=1)
        if isinstance(cost_operator, tuple):
            raise InputError("to_ising() returns (operator, offset); pass the operator alone")
        operator = SparsePauliOp(cost_operator)
        if operator.num_qubits != self.num_qubits:
            raise InputError(
                f"the cost operator has {operator.num_qubits} qubits and the mixer has "
                f"{self.num_qubits}; use mixer.converter.convert(program).to_ising()[0]"
            )
        if operator.paulis.x.any():
            raise InputError("the cost operator must be diagonal: it may hold only I and Z")
        circuit = self.initial_state
        circuit.name = "QAOA"
        for beta, gamma in zip(ParameterVector("β", reps), ParameterVector("γ", reps), strict=True):
            circuit.append(PauliEvolutionGate(operator, gamma), circuit.qubits, copy=False)
            circuit.compose(self.assign_parameters([beta]), inplace=True, copy=False)
        return circuit
