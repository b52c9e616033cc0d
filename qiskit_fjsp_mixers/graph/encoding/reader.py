"""The constraint graph of a ``QuadraticProgram`` or an LP file."""

from __future__ import annotations

import math
import os
from numbers import Real
from typing import Any

from ...errors import InputError
from ..constraint_graph import ConstraintGraph
from .encoder import encode, penalized_names
from .layout import dense
from .lp_file import read_lp
from .origin import MODEL_ATTRIBUTE, PENALIZE_ATTRIBUTE, SHOP_ATTRIBUTE
from .program import read_quadratic_program


def read_graph(problem: Any, penalize: Any, penalty: float | None) -> ConstraintGraph:
    """See :meth:`ConstraintGraph.from_quadratic_program`."""
    is_number = isinstance(penalty, Real) and not isinstance(penalty, bool)
    if penalty is not None and not (is_number and 0 < penalty < math.inf):
        raise InputError(f"penalty must be a positive number, not {penalty!r}")
    is_path = isinstance(problem, str | os.PathLike)
    program = read_lp(problem) if is_path else read_quadratic_program(problem)
    protected = penalized_names([row.name for row in program.rows], penalize)
    protected.update(getattr(problem, PENALIZE_ATTRIBUTE, ()))
    adjacency, groups, k, _, codec, report = encode(program, protected)
    codec.weight, codec.shop = penalty, getattr(problem, SHOP_ATTRIBUTE, None)
    codec.model = getattr(problem, MODEL_ATTRIBUTE, None)
    graph = ConstraintGraph(adjacency, groups, k)
    graph._codec, graph.report = codec, report
    graph._costs = dense(codec.rewrite(program.objective).linear, len(adjacency))
    return graph
