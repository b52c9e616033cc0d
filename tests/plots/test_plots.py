import dataclasses
import io
import os
from itertools import combinations

import matplotlib
import networkx as nx
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure

from qiskit_fjsp_mixers import (
    ConstraintGraph,
    InputError,
    Instance,
    Schedule,
    TooLargeError,
    dispatch,
    examples,
    plots,
)
from qiskit_fjsp_mixers.scheduling.generate import random_instance
from qiskit_fjsp_mixers.solvers.result import SolveResult, Step
from tests.reference import FIGURE1

PLAN = dispatch(Instance(FIGURE1))
GRAPH = ConstraintGraph.from_instance(PLAN.instance, 2, prune=False)
RESULT = SolveResult(
    schedule=PLAN,
    start=PLAN,
    objective="makespan",
    lower_bound=2,
    method="circuit",
    stopped="finished",
    qubits=10,
    shots=100,
    history=(Step(0.1, 1, 3, 3.5), Step(0.2, 2, 2, 2.5)),
    graph=GRAPH,
    distribution={2: 0.5, 3: 0.25},
    start_distribution={2: 0.1, 4: 0.9},
)


@pytest.fixture
def ax():
    return Figure(figsize=(12, 6)).add_subplot()


def svg(ax):
    stream = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(stream, format="svg")
    return stream.getvalue()


def bars(ax):
    shapes = (c for c in ax.collections if isinstance(c, PolyCollection))
    boxes = (path.get_extents() for shape in shapes for path in shape.get_paths())
    return sorted((round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes)


def test_each_operation_is_a_bar_in_its_place(ax):
    schedule = dispatch(random_instance(1, jobs=20, operations=12, machines=10, durations=(1, 20)))
    assert plots.plot_gantt(schedule, ax) is ax
    assert bars(ax) == sorted(a[2:] for a in schedule.assignments)


def test_zero_durations_and_downtime_are_shown(ax):
    shop = Instance([[{0: 0}], [{0: 0}]], downtime={0: [(1, 3)]})
    plots.plot_gantt(dispatch(shop), ax)
    (diamonds,) = (c for c in ax.collections if isinstance(c, PathCollection))
    assert len(np.unique(diamonds.get_offsets(), axis=0)) == 2
    assert bars(ax) == [(0, 1, 3)]


def test_an_invalid_schedule_can_be_drawn(ax):
    plots.plot_gantt(Schedule(PLAN.instance, [(0, 0, "other", 0)]), ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1", "other"]


def test_names_stay_text(ax):
    shop = Instance([[{r"$\x$": 2}], [{r"$\x$": 2}]], job_names=["$5 or $6", "_b"])
    text = svg(plots.plot_gantt(dispatch(shop), ax))
    assert [text.count(f">{name}<") for name in (r"$\x$", "$5 or $6", "_b")] == [1, 2, 2]
    graph = ConstraintGraph.from_instance(shop)
    text = svg(plots.plot_graph(graph, ax=Figure().add_subplot()))
    assert r">$\x$<" in text
    assert ">$5 or $6, op 0<" in text


def test_a_label_is_drawn_only_where_it_fits(ax):
    plots.plot_gantt(dispatch(Instance([[{0: 1}, {0: 5000}]])), ax)
    assert (">op 0<" in svg(ax), ">op 1<" in svg(ax)) == (False, True)
    ax.set_xlim(0, 2)
    assert ">op 0<" in svg(ax)


def test_figure_1(ax):
    plots.plot_graph(GRAPH, PLAN, ax)
    vertex = {tuple(circle.center): number for number, circle in enumerate(ax.patches)}
    dashed, solid, broken = (
        {tuple(vertex[tuple(end)] for end in line) for line in lines.get_segments()}
        for lines in ax.collections
    )
    assert solid == {pair for group in GRAPH.groups for pair in combinations(group, 2)}
    assert dashed == set(GRAPH.to_networkx().edges) - solid
    assert not broken
    filled = [circle.get_facecolor() != (1, 1, 1, 1) for circle in ax.patches]
    assert GRAPH.to_schedule(filled) == PLAN


@pytest.mark.parametrize(
    "graph",
    [
        ConstraintGraph.from_instance(examples.load("workshop"), 10),
        ConstraintGraph.from_instance(Instance([[{0: 1}]]), 1),
        ConstraintGraph.from_instance(Instance([[{0: 1}]]), 20),
        ConstraintGraph.from_networkx(nx.empty_graph(1), 1),
        ConstraintGraph.from_networkx(nx.grid_2d_graph(4, 5), 2),
        ConstraintGraph.from_networkx(nx.star_graph(30), 2),
    ],
)
def test_no_two_vertices_overlap(ax, graph):
    circles = plots.plot_graph(graph, ax=ax).patches
    assert len(circles) == graph.num_vertices
    for one, other in combinations(circles, 2):
        assert np.hypot(*np.subtract(one.center, other.center)) > one.radius + other.radius


def test_marked_bits_show_their_conflicts(ax):
    plots.plot_graph(ConstraintGraph.from_networkx(nx.path_graph(4), 2), [1, 1, 0, 1], ax)
    assert len(ax.collections[-1].get_segments()) == 1


def test_a_huge_graph_is_refused(ax):
    with pytest.raises(TooLargeError, match="1,000 vertices"):
        plots.plot_graph(ConstraintGraph.from_networkx(nx.empty_graph(1001), 1), ax=ax)


def test_distribution(ax):
    before, after = plots.plot_distribution(RESULT, ax).containers
    assert [(round(b.get_center()[0]), b.get_height()) for b in before] == [(2, 0.1), (4, 0.9)]
    assert [(round(b.get_center()[0]), b.get_height()) for b in after] == [(2, 0.5), (3, 0.25)]
    assert after.get_label() == "after training (75% feasible)"


def test_many_values_share_bars_and_lose_nothing(ax):
    shares = {2 + 0.5 * i: 0.002 for i in range(500)}
    result = dataclasses.replace(RESULT, distribution=shares, start_distribution={})
    (after,) = plots.plot_distribution(result, ax).containers
    assert len(after) <= 40
    assert sum(bar.get_height() for bar in after) == pytest.approx(1)


def test_convergence(ax):
    lines = {x.get_label(): list(x.get_ydata()) for x in plots.plot_convergence(RESULT, ax).lines}
    assert lines == {"circuit mean": [3.5, 2.5], "best schedule": [3, 2], "lower bound": [2, 2]}


def test_convergence_ends_at_the_result(ax):
    result = dataclasses.replace(RESULT, history=RESULT.history[:1])
    assert list(plots.plot_convergence(result, ax).lines[1].get_ydata()) == [3, 2]


def test_without_axes_a_figure_is_made():
    matplotlib.use("agg")
    figure = plots.plot_gantt(PLAN).figure
    assert pyplot.gcf() is figure
    pyplot.close(figure)


def test_a_report_has_the_panels_that_there_is_data_for(tmp_path, ax):
    figures, path = pyplot.get_fignums(), tmp_path / "run.svg"
    titles = ("Makespan 2", "Measured schedules", "Convergence", "29 conflicts")
    plots.save_report(RESULT, path)
    assert [title in path.read_text() for title in titles] == [True] * 4
    bare = dataclasses.replace(RESULT, graph=None, distribution={}, history=())
    plots.save_report(bare, path)
    assert [title in path.read_text() for title in titles] == [True, False, False, False]
    assert (pyplot.get_fignums(), os.listdir(tmp_path)) == (figures, ["run.svg"])
    with pytest.raises(InputError, match="no distribution"):
        plots.plot_distribution(bare, ax)
    with pytest.raises(InputError, match="no history"):
        plots.plot_convergence(bare, ax)


def test_a_bad_picture_path_is_known_before_a_run(tmp_path):
    with pytest.raises(InputError, match=r"must end in \.png"):
        plots.check_plot_path(tmp_path / "run.doc")
    with pytest.raises(InputError, match="does not exist"):
        plots.check_plot_path(tmp_path / "no" / "run.png")
