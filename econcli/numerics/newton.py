"""Newton's method for a maximum."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Matrix, Vector

Derivatives = tuple[float, Vector, Matrix]
"""A function's value, gradient and Hessian at one point."""

_HALVINGS = 40


@dataclass(frozen=True)
class Maximum:
    """The last iterate, with the derivatives there."""

    point: Vector
    value: float
    gradient: Vector
    hessian: Matrix
    iterations: int
    converged: bool


def ascent_step(gradient: Vector, hessian: Matrix) -> tuple[Vector, bool]:
    """(-H)^-1 g, and whether -H is positive definite; if it is not, its eigenvalues count by their size."""
    scale = np.sqrt(np.abs(np.diag(hessian)))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(-hessian / np.outer(scale, scale))
    floor = 1e-14 * max(np.abs(values).max(initial=0), 1)
    step = vectors @ ((gradient / scale) @ vectors / np.maximum(np.abs(values), floor))
    return step / scale, bool((values > floor).all())


def maximize(
    derivatives: Callable[[Vector], Derivatives],
    start: Vector,
    *,
    iterate: int = 300,
    tolerance: float = 1e-10,
) -> Maximum:
    """Climb, halving steps that do not rise, until g'(-H)^-1 g < tolerance with -H positive definite.

    Outside its domain, `derivatives` gives a value of NaN or minus infinity.
    """
    point = np.asarray(start, dtype=float)
    value, gradient, hessian = derivatives(point)
    iteration = 0
    while np.isfinite(value) and np.isfinite(hessian).all():
        step, definite = ascent_step(gradient, hessian)
        if definite and gradient @ step < tolerance:
            return Maximum(point, value, gradient, hessian, iteration, True)
        if iteration == iterate:
            break
        for _ in range(_HALVINGS):
            trial = derivatives(point + step)
            # Near the top, the gain is smaller than the rounding error of a long sum.
            if trial[0] >= value - 1e-13 * abs(value):
                break
            step = step / 2
        else:
            break
        point, (value, gradient, hessian) = point + step, trial
        iteration += 1
    return Maximum(point, value, gradient, hessian, iteration, False)
