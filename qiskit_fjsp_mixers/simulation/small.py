"""A whole QAOA circuit on a small graph in one compiled call, for searches that run thousands.

The graph has at most 64 vertices, in consecutive groups whose sizes multiply to less than 2^16.
The circuit is a sweep from the last vertex of each group to its others in turn, then layers of a
linear phase and of all transpositions within each group, in lexicographic order.
"""

from __future__ import annotations

import numpy as np
from numba import njit

from .vectors import turn_pairs

_ONE = np.uint64(1)


@njit(cache=True, nogil=True)
def list_solutions(adjacency: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """The marked vertices of every feasible solution, in lexicographic order."""
    k = len(bounds) - 1
    solutions, blocked = np.zeros((1, k), np.uint8), np.zeros(1, np.uint64)
    count = 1
    for group in range(k):
        room = count * (bounds[group + 1] - bounds[group]) + 1
        longer, covered = np.empty((room, k), np.uint8), np.empty(room, np.uint64)
        kept = 0
        for row in range(count):
            for vertex in range(bounds[group], bounds[group + 1]):
                # Written always and kept if free, which leaves no branch to mispredict.
                for column in range(group):
                    longer[kept, column] = solutions[row, column]
                longer[kept, group], covered[kept] = vertex, blocked[row] | adjacency[vertex, 0]
                kept += not blocked[row] >> np.uint64(vertex) & _ONE
        solutions, blocked, count = longer, covered, kept
    return solutions[:count]


@njit(cache=True, nogil=True)
def final_state(
    adjacency: np.ndarray,
    bounds: np.ndarray,
    solutions: np.ndarray,
    offers: np.ndarray,
    costs: np.ndarray,
    point: np.ndarray,
) -> np.ndarray:
    """The amplitudes of ``solutions``. ``offers[w]`` is the sweep's angle towards vertex w."""
    count, k = solutions.shape
    # A solution's code has one digit for each group, so a move adds a constant to it.
    digit, outside = np.empty(len(costs), np.uint16), np.empty(len(costs), np.uint64)
    stride, widest = 1, 0
    for group in range(k - 1, -1, -1):
        first, size = bounds[group], bounds[group + 1] - bounds[group]
        own = ((_ONE << np.uint64(size - 1)) - _ONE << _ONE | _ONE) << np.uint64(first)
        for vertex in range(first, first + size):
            digit[vertex], outside[vertex] = (vertex - first) * stride, adjacency[vertex, 0] & ~own
        stride, widest = stride * size, max(widest, size)
    number, codes = np.empty(stride, np.uint16), np.zeros(count, np.uint16)
    free = np.empty(count, np.uint64)
    for row in range(count):
        blocked = np.uint64(0)
        for group in range(k):
            codes[row] += digit[solutions[row, group]]
            blocked |= outside[solutions[row, group]]
        number[codes[row]], free[row] = row, ~blocked

    start = np.zeros(count)
    start[-1] = 1
    cosines, sines = np.cos(offers), np.sin(offers)
    pairs, linked = np.empty((count * k * widest // 2 + 1, 2), np.uint16), np.uint64(0)
    for group in range(k):
        origin = np.uint64(bounds[group + 1] - 1)
        for row in range(count):
            u = np.uint64(solutions[row, group])
            rest, open_to = np.uint64(codes[row] - digit[u]), free[row]
            for w in range(u + _ONE, origin + _ONE):
                pairs[linked, 0], pairs[linked, 1] = row, number[rest + digit[w]]
                linked += open_to >> w & _ONE
            if np.int64(u < origin) & np.int64(open_to >> origin & _ONE):
                # Nothing has reached this state yet, so the rotation has only two terms.
                source = pairs[linked - _ONE, 1]
                start[row], start[source] = sines[u] * start[source], cosines[u] * start[source]

    state, reps = start.astype(np.complex128), len(point) // 2
    for layer in range(reps):
        factors = np.exp(-1j * point[reps + layer] * costs)
        for row in range(count):
            amplitude = state[row]
            for group in range(k):
                amplitude *= factors[solutions[row, group]]
            state[row] = amplitude
        beta = point[layer]
        turn_pairs(state, 0, pairs, (0, np.int64(linked)), 1, np.cos(beta), np.sin(beta))
    return state
