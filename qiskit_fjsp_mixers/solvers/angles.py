"""Angles that transfer between shops with no training."""

from __future__ import annotations

import numpy as np

#: For up to this many layers, the ends of the linear ramps: first and last γ, first and last β.
#: `benchmarks/fit_angles.py` fits them on random shops.
_RAMPS = {
    1: (1.79, 3.79, -1.13, -0.63),
    2: (1.36, 3.49, -1.04, -0.69),
    4: (1.28, 3.35, -1.16, -0.47),
    8: (1.13, 2.93, -1.07, -0.38),
}


def ramp_basis(reps: int, spread: float, degree: float) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that take the ends of a ramp to each layer's γ, and to each layer's β.

    Args:
        reps: The number of layers.
        spread: How much one move typically changes the phase separator.
        degree: The mean number of moves at a vertex. More moves each need a smaller angle.
    """
    progress = (np.arange(reps) + 0.5) / reps
    basis = np.stack([1 - progress, progress])
    degree = max(degree, 1.0)
    return basis / (spread * np.sqrt(degree)), basis / degree


def fixed_angles(reps: int, spread: float, degree: float) -> tuple[np.ndarray, np.ndarray]:
    """Each layer's γ and β. The arguments are those of :func:`ramp_basis`."""
    ends = np.array(_RAMPS[min((size for size in _RAMPS if size >= reps), default=max(_RAMPS))])
    for_gamma, for_beta = ramp_basis(reps, spread, degree)
    return ends[:2] @ for_gamma, ends[2:] @ for_beta
