"""Problems that are no shops, and hybrids with penalties, through stock QAOA."""

from itertools import combinations

import networkx as nx
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_optimization import QuadraticProgram
from qiskit_optimization.algorithms import MinimumEigenOptimizer
from qiskit_optimization.applications import Knapsack, Tsp
from qiskit_optimization.minimum_eigensolvers import QAOA
from qiskit_optimization.optimizers import COBYLA

from qiskit_fjsp_mixers import (
    ConstraintGraph,
    DocplexConverter,
    FeasibleSubspaceSampler,
    FlexibleJobShop,
    GraphControlledPermutationMixer,
    Instance,
)
from tests.modelling.models import write
from tests.modelling.oracles import evaluate, feasible_points
from tests.reference import FIGURE1, TWO_BY_TWO


def run(program, mixer, sampler=None, convert=True):
    qaoa = QAOA(
        sampler or FeasibleSubspaceSampler(seed=1),
        COBYLA(maxiter=6),
        reps=2,
        mixer=mixer,
        initial_state=mixer.initial_state,
        initial_point=[0.6, 0.4, 0.05, 0.1],
    )
    return MinimumEigenOptimizer(qaoa, converters=mixer.converter if convert else None).solve(
        program
    )


def check(program, mixer):
    """Every shot is feasible, and one is optimal."""
    points, result = feasible_points(program), run(program, mixer)
    values = [evaluate(program.objective, point) for point in points]
    assert {tuple(sample.x) for sample in result.samples} <= points
    assert len(result.samples) > 1
    assert result.fval == (min if program.objective.sense.value > 0 else max)(values)
    assert not mixer.converter.convert(program).linear_constraints


def test_the_travelling_salesman():
    program = Tsp.create_random_instance(4, seed=3).to_quadratic_program()
    mixer = GraphControlledPermutationMixer(program, permutations="exchanges")
    assert (mixer.num_qubits, mixer.graph.report.penalized) == (16, ())
    check(program, mixer)


@pytest.mark.parametrize("costs", [[0, 1, 3], [0, 0, 0]])
def test_a_colouring_with_and_without_an_objective(costs):
    program = QuadraticProgram()
    program.binary_var_list(15)
    for node in range(5):
        program.linear_constraint({3 * node + c: 1 for c in range(3)}, "==", 1)
    for u, v in nx.cycle_graph(5).edges:
        for colour in range(3):
            program.linear_constraint({3 * u + colour: 1, 3 * v + colour: 1}, "<=", 1)
    program.minimize(7, costs * 5)
    check(program, GraphControlledPermutationMixer(program))


@pytest.mark.parametrize("source", ["networkx", "program"])
def test_the_heaviest_independent_set_of_three(source):
    graph, program = nx.petersen_graph(), QuadraticProgram()
    program.binary_var_list(10)
    program.linear_constraint([1] * 10, "==", 3)
    for edge in graph.edges:
        program.linear_constraint(dict.fromkeys(edge, 1), "<=", 1)
    program.maximize(linear=[3, 1, 4, 1, 5, 9, 2, 6, 5, 3])
    problem = ConstraintGraph.from_networkx(graph, 3) if source == "networkx" else program
    check(program, GraphControlledPermutationMixer(problem))


def test_bounded_integers_and_free_binaries():
    program = QuadraticProgram()
    program.integer_var_list(3, 0, 3)
    program.binary_var("b")
    for u, v in combinations(range(3), 2):
        program.linear_constraint({u: 1, v: 2}, "<=", 6)
    program.linear_constraint({0: 1, "b": 3}, "<=", 4)
    program.maximize(linear=[1, 2, 1, 2], quadratic={(0, 1): -1})
    check(program, GraphControlledPermutationMixer(program))


def test_a_knapsack_is_left_to_a_penalty():
    program = Knapsack([3, 4, 5, 6], [2, 3, 4, 5], 9).to_quadratic_program()
    mixer = GraphControlledPermutationMixer(program)
    result = run(program, mixer)
    assert mixer.graph.report.penalized == ("c0",)
    assert (result.fval, result.status.name) == (12, "SUCCESS")


def test_a_chosen_penalty_has_the_chosen_weight():
    program = QuadraticProgram()
    program.binary_var_list(4)
    program.linear_constraint([1, 1, 0, 0], "==", 1)
    program.linear_constraint([0, 0, 1, 1], "==", 1)
    program.linear_constraint([1, 0, 1, 0], "<=", 1, "apart")
    mixer = GraphControlledPermutationMixer(program, penalize=["apart"], penalty=2.5)
    assert mixer.converter.convert(program).objective.quadratic.to_dict() == {(0, 2): 2.5}
    assert mixer.graph.is_feasible([1, 0, 1, 0])


@pytest.mark.parametrize("style", ["slots", "big-M"])
def test_a_docplex_model_end_to_end(style):
    converter = DocplexConverter(write(style, TWO_BY_TWO, 4).finish())
    program = converter.to_quadratic_program()
    result = run(program, GraphControlledPermutationMixer(program), convert=False)
    assert converter.interpret(result).objective_value == 3
    assert all(converter.interpret(sample.x).is_valid_solution() for sample in result.samples)


def test_a_tiny_shop_fits_the_statevector_sampler():
    shop = FlexibleJobShop(Instance(FIGURE1))
    program = shop.to_quadratic_program()
    mixer = GraphControlledPermutationMixer(program)
    result = run(program, mixer, StatevectorSampler(seed=1), convert=False)
    assert program.get_num_vars() <= 7
    assert {shop.interpret(sample.x).makespan for sample in result.samples} == {2}
