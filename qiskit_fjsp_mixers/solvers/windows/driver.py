"""Solving a shop by searches over windows."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from qiskit.primitives import BaseSamplerV2

from ...errors import InfeasibleError
from ...scheduling.bounds import lower_bound
from ...scheduling.dispatch import best_dispatched, dispatch
from ...scheduling.instance import Instance
from ...scheduling.schedule import Schedule
from ...simulation.sampler import FeasibleSubspaceSampler
from ..clock import Clock
from ..options import Options
from ..result import SolveResult, Step
from ..shots import default_width
from . import checkpoint
from .running import Run
from .sampling import window_recipe
from .search import Search
from .timing import shop_arrays, to_schedule

#: Shots to a window and windows to a job: on the simulator, and where a job has an overhead.
_SIMULATED, _GATE_LEVEL = (8, 1), (64, 8)
#: With no limit given, the windows for each operation and in all: simulated, and elsewhere.
_SIMULATED_WINDOWS, _GATE_LEVEL_WINDOWS = (508, 40_000), (2, 64)
_SECONDS_BETWEEN_CHECKPOINTS, _SECONDS_BETWEEN_CALLBACKS = 1.0, 0.5


def solve_in_windows(
    instance: Instance,
    start: Schedule | None,
    sampler: BaseSamplerV2,
    options: Options,
    clock: Clock,
) -> SolveResult:
    """Search from ``start``, from a checkpoint, or from a schedule that meets the deadlines."""
    objective, horizon, shop = options.objective, options.horizon, instance
    if horizon is not None and objective != "makespan":
        limits = [min(horizon, horizon if d is None else d) for d in instance.deadlines]
        shop = instance.replace(deadlines=limits)
    saved = (
        None if options.checkpoint is None else checkpoint.load(options.checkpoint, shop, objective)
    )
    first = saved.start if saved else start or best_dispatched(shop, objective)
    before = None
    if first is None:
        before = _meet_deadlines(shop, sampler, options, clock)
        first = before.schedule
    result = _search(Schedule(shop, first.assignments), saved, sampler, options, clock)
    if horizon is not None and result.makespan > horizon:
        raise InfeasibleError(
            f"horizon {horizon} may be too short: the search found no schedule that ends by then "
            f"({result.stopped}). A horizon of {result.makespan} is known to work"
        )
    if before:
        result = replace(
            result,
            qubits=max(result.qubits, before.qubits),
            shots=result.shots + before.shots,
            windows=result.windows + before.windows,
        )
    return replace(
        result,
        schedule=Schedule(instance, result.schedule.assignments),
        start=Schedule(instance, result.start.assignments),
    )


def _meet_deadlines(
    instance: Instance, sampler: BaseSamplerV2, options: Options, clock: Clock
) -> SolveResult:
    """Where no dispatch rule meets the deadlines, minimise the tardiness against them to 0."""
    soft = instance.replace(deadlines=None, due_dates=instance.deadlines, weights=None)
    options = replace(options, objective="weighted_tardiness", checkpoint=None, callback=None)
    result = _search(dispatch(soft, options.objective), None, sampler, options, clock)
    if result.cost and result.stopped == "interrupted":
        raise KeyboardInterrupt
    if result.cost:
        raise InfeasibleError(
            f"found no schedule that meets the deadlines ({result.stopped}), so the shop may be "
            f"infeasible; the best one misses them by {result.cost:g} in all"
        )
    return result


def make_searches(
    start: Schedule, count: int, sampler: BaseSamplerV2, options: Options
) -> list[Search]:
    """``count`` independent searches from ``start``."""
    # A subclass may do more in `run`, so only the class itself takes the short path.
    is_direct = type(sampler) is FeasibleSubspaceSampler
    shots, batch = _SIMULATED if is_direct else _GATE_LEVEL
    shop, recipe = (
        shop_arrays(start.instance, options.objective),
        window_recipe(options.reps or 1),
    )
    width, shots = options.max_qubits or default_width(sampler), options.shots or shots
    return [
        Search(shop, start, recipe, width, shots, rng, None if is_direct else sampler, batch)
        for rng in np.random.default_rng(options.seed).spawn(count)
    ]


def _search(
    start: Schedule,
    saved: checkpoint.Checkpoint | None,
    sampler: BaseSamplerV2,
    options: Options,
    clock: Clock,
) -> SolveResult:
    instance, objective = start.instance, options.objective
    bound = lower_bound(instance, objective)
    with clock.compiling():
        count = max(options.searches, len(saved.searches) if saved else 0)
        searches = make_searches(start, count, sampler, options)
        if searches[0].sampler is None:
            searches[0].copy().advance(0, 1, bound)
    for search, entry in zip(searches, saved.searches if saved else (), strict=False):
        checkpoint.resume(options.checkpoint, search, instance, entry)

    history = saved.history if saved else [Step(clock.elapsed, 0, start.cost(objective))]
    earlier, saved_at, told_at = history[-1].seconds if saved else 0, -math.inf, -math.inf

    def observe(is_last: bool = False) -> None:
        nonlocal saved_at, told_at
        best = min(search.best for search in searches)
        step = Step(earlier + clock.elapsed, sum(search.windows for search in searches), best)
        is_news = is_last or best < history[-1].best
        if is_news:
            history.append(step)
        is_due = is_last or clock.elapsed >= saved_at + _SECONDS_BETWEEN_CHECKPOINTS
        if options.checkpoint is not None and is_due:
            checkpoint.save(options.checkpoint, start, objective, searches, history)
            saved_at = clock.elapsed
        is_due = is_news or clock.elapsed >= told_at + _SECONDS_BETWEEN_CALLBACKS
        if options.callback and is_due and not is_last:
            told_at = clock.elapsed
            options.callback(step)

    max_windows = math.inf if options.max_windows is None else options.max_windows
    if options.max_windows is None and options.time_limit is None:
        each, most = _GATE_LEVEL_WINDOWS if searches[0].sampler else _SIMULATED_WINDOWS
        max_windows = searches[0].windows + min(each * instance.num_operations, most)
    try:
        # The kernels add in another order than `Schedule.cost`, which matters for fractions.
        goal = bound + 1e-12 * bound
        stopped = Run(searches, goal, max_windows, clock, observe).go(options.executor)
    finally:
        observe(is_last=True)

    winner = min(searches, key=lambda search: (search.best, search.windows))
    shots = sum(search.shots_taken for search in searches)
    return SolveResult(
        schedule=to_schedule(instance, winner.shop, winner.best_state),
        start=start,
        objective=objective,
        lower_bound=bound,
        method="windows",
        windows=history[-1].count,
        stopped=stopped,
        qubits=max(search.widest for search in searches),
        shots=shots,
        history=tuple(history),
        feasible_share=sum(search.feasible_shots for search in searches) / shots if shots else 1.0,
    )
