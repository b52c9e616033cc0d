"""The few candidate slots of each freed operation, and the conflicts between them.

A slot starts at a point that matters: when its job is ready, or when something ends on its machine.
So the width of a window does not depend on how long the operations take.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from .timing import (
    DEADLINE,
    DURATION,
    END_OPTION,
    FIRST_OPTION,
    IS_FIRST,
    IS_LAST,
    MACHINE,
    MACHINE_TIME,
    MAKESPAN,
    NEVER,
    OPTION,
    ORDER,
    RELEASE,
    START,
    Shop,
    after_downtime,
)

# The columns of a slot.
OPERATION, SLOT_OPTION, BEGIN, END = range(4)
_ROUNDS = 2


@njit(cache=True, nogil=True)
def choose_slots(
    shop: Shop,
    state: np.ndarray,
    freed: np.ndarray,
    pinned: np.ndarray,
    targets: np.ndarray,
    latest: np.ndarray,
    qubits: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return up to ``qubits`` slots, their costs, and where each operation's slots begin.

    The arguments after ``state`` are those that `opening` returns. Each operation's slots rise in
    cost, but for the last, which is the place where it is pinned.
    """
    operations, options = shop.operations, shop.options
    size, width = len(freed), qubits // len(freed)
    heads, following = _machine_lists(shop, state, freed)
    # The pinned place is in column 0, and the present one in column 1. The others compete.
    slots = np.empty((size, width, 4), np.int64)
    costs, ranks = np.empty((size, width)), np.empty((size, width))
    filled = np.zeros(size, np.int64)
    offers = np.empty((1 + size * width, 2), np.int64)
    for turn in range(-2, _ROUNDS):
        for row in range(size):
            operation = freed[row]
            after_freed = before_freed = -1
            for other in range(size):
                if freed[other] == operation - 1 and not operations[operation, IS_FIRST]:
                    after_freed = other
                if freed[other] == operation + 1 and not operations[operation, IS_LAST]:
                    before_freed = other
            ready = operations[operation, RELEASE]
            if after_freed >= 0:
                ready = NEVER
                for column in range(filled[after_freed]):
                    ready = min(ready, slots[after_freed, column, END])
            elif not operations[operation, IS_FIRST]:
                ready = pinned[operation - 1] + options[state[OPTION, operation - 1], DURATION]
            limit, target = operations[operation, DEADLINE], targets[operation]
            if not operations[operation, IS_LAST]:
                limit, target = pinned[operation + 1], latest[operation + 1]

            for option in range(
                operations[operation, FIRST_OPTION], operations[operation, END_OPTION]
            ):
                machine, duration = options[option, MACHINE], options[option, DURATION]
                num_offers = 1
                offers[0, 0] = ready
                if turn < 0:
                    if option != state[OPTION, operation] or turn + 2 >= width - (turn == -1):
                        continue
                    own = pinned[operation] if turn == -2 else state[START, operation]
                    offers[0, 0] = max(ready, own)
                for other in range(size if turn >= 0 else 0):
                    for column in range(1, filled[other] if other != row else 0):
                        same = options[slots[other, column, SLOT_OPTION], MACHINE] == machine
                        follows = other == after_freed or (
                            same and turn > 0 and other != before_freed
                        )
                        if follows and slots[other, column, END] > ready:
                            offers[num_offers, 0] = slots[other, column, END]
                            num_offers += 1
                for offer in range(num_offers):
                    start, blocker = _first_gap(
                        shop, state, pinned, heads, following, option, offers[offer, 0]
                    )
                    end = start + duration
                    is_new = end <= limit
                    for column in range(filled[row]):
                        taken = slots[row, column, SLOT_OPTION] == option
                        is_new &= not (taken and slots[row, column, BEGIN] == start)
                    if not is_new:
                        continue
                    overrun = end - (target if blocker < 0 else min(target, latest[blocker]))
                    cost = _cost(shop, overrun, duration)
                    rank = -np.inf if turn < 0 else cost + shop.knobs[9] * rng.random()
                    column = filled[row]
                    if column == width:
                        column = ranks[row].argmax()
                        if rank >= ranks[row, column]:
                            continue
                    else:
                        filled[row] += 1
                    slots[row, column, OPERATION], slots[row, column, SLOT_OPTION] = (
                        operation,
                        option,
                    )
                    slots[row, column, BEGIN], slots[row, column, END] = start, end
                    costs[row, column] = cost + shop.knobs[5] * rng.random()
                    ranks[row, column] = rank
    return _listed(slots, costs, filled)


@njit(cache=True, inline="always")
def _cost(shop: Shop, overrun: int, duration: int) -> float:
    """What a slot is thought to cost, if the paths through it end ``overrun`` after their target."""
    late = overrun / shop.scale
    if shop.kind == MACHINE_TIME:
        return 2 * duration / shop.scale + min(late, 2.0) / 8
    # Being early is worth a little and being late costs much, up to a point.
    hinge = (
        min(late, shop.knobs[6] * 2)
        if late > 0
        else max(late, -4.0) * (shop.knobs[10] if shop.kind == MAKESPAN else 0.6)
    )
    return hinge + shop.knobs[4] * min(duration / shop.scale, 4.0)


@njit(cache=True, nogil=True)
def _machine_lists(
    shop: Shop, state: np.ndarray, freed: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first pinned operation of each machine, and the one that follows each; -1 for none."""
    heads = np.full(len(shop.down_at) - 1, -1)
    following = np.zeros(state.shape[1], np.int64)
    for operation in freed:
        following[operation] = -1
    for position in range(state.shape[1] - 1, -1, -1):
        operation = state[ORDER, position]
        if following[operation] == 0:
            machine = shop.options[state[OPTION, operation], MACHINE]
            following[operation], heads[machine] = heads[machine], operation
    return heads, following


@njit(cache=True, nogil=True)
def _first_gap(
    shop: Shop,
    state: np.ndarray,
    pinned: np.ndarray,
    heads: np.ndarray,
    following: np.ndarray,
    option: int,
    start: int,
) -> tuple[int, int]:
    """The first start from ``start`` on at which an option fits, and the operation after it."""
    options, downtime = shop.options, shop.downtime
    machine, duration = options[option, MACHINE], options[option, DURATION]
    first, last = shop.down_at[machine], shop.down_at[machine + 1]
    operation = heads[machine]
    while True:
        start = after_downtime(downtime, first, last, start, duration)
        if operation < 0 or start + duration <= pinned[operation]:
            return start, operation
        start = max(start, pinned[operation] + options[state[OPTION, operation], DURATION])
        operation = following[operation]


@njit(cache=True, nogil=True)
def _listed(
    slots: np.ndarray, costs: np.ndarray, filled: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    bounds = np.zeros(len(filled) + 1, np.int64)
    for row in range(len(filled)):
        bounds[row + 1] = bounds[row] + filled[row]
    listed, listed_costs = np.empty((bounds[-1], 4), np.int64), np.empty(bounds[-1])
    for row in range(len(filled)):
        for column in range(filled[row]):
            place = bounds[row] if column else bounds[row + 1] - 1
            for other in range(1, filled[row] if column else 0):
                place += (costs[row, other], other) < (costs[row, column], column)
            listed_costs[place] = costs[row, column]
            for field in range(4):
                listed[place, field] = slots[row, column, field]
    return listed, listed_costs, bounds


@njit(cache=True, nogil=True)
def slot_conflicts(shop: Shop, slots: np.ndarray) -> np.ndarray:
    """The packed adjacency of up to 64 slots, whose operations are listed in order."""
    adjacency = np.zeros((len(slots), 1), np.uint64)
    for u in range(len(slots)):
        for w in range(u + 1, len(slots)):
            step = slots[w, OPERATION] - slots[u, OPERATION]
            in_the_way = slots[u, END] > slots[w, BEGIN]
            clash = step == 0
            if step == 1 and not shop.operations[slots[u, OPERATION], IS_LAST]:
                clash = in_the_way
            elif step and in_the_way and slots[w, END] > slots[u, BEGIN]:
                machine = shop.options[slots[u, SLOT_OPTION], MACHINE]
                clash = machine == shop.options[slots[w, SLOT_OPTION], MACHINE]
            if clash:
                adjacency[u, 0] |= np.uint64(1) << np.uint64(w)
                adjacency[w, 0] |= np.uint64(1) << np.uint64(u)
    return adjacency
