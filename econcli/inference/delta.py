"""The delta method."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..arrays import Matrix, Vector


def jacobian(function: Callable[[Vector], Vector], point: Vector, steps: Vector) -> Matrix:
    """d function / d point by fourth-order central differences. A step of 0 gives a column of zeros."""
    result = np.zeros((len(function(point)), len(point)))
    for j in np.flatnonzero(steps > 0):
        shift = np.zeros(len(point))
        shift[j] = (point[j] + steps[j]) - point[j]
        near = function(point + shift) - function(point - shift)
        far = function(point + 2 * shift) - function(point - 2 * shift)
        result[:, j] = (8 * near - far) / (12 * shift[j])
    return result


def difference_steps(point: Vector, vcov: Matrix) -> Vector:
    """Steps that are small beside both a parameter and its standard error, so that units do not matter."""
    se, size = np.sqrt(np.abs(np.nan_to_num(np.diag(vcov)))), np.abs(point)
    steps = np.maximum(1e-3 * np.clip(size, 1e-3 * se, se), 1e-6 * size)
    return np.where(np.diag(vcov) == 0, 0.0, steps)


def delta_method(function: Callable[[Vector], Vector], point: Vector, vcov: Matrix) -> tuple[Vector, Matrix]:
    """f(b) and G V G', with G the Jacobian of f."""
    return function(point), transformed(jacobian(function, point, difference_steps(point, vcov)), vcov)


def transformed(gradients: Matrix, vcov: Matrix) -> Matrix:
    """G V G'. A parameter without a variance spoils only the rows that depend on it."""
    unknown = np.isnan(np.diag(vcov))
    result = gradients @ np.where(unknown | unknown[:, None], 0.0, vcov) @ gradients.T
    spoilt = (gradients[:, unknown] != 0).any(axis=1)
    return np.where(spoilt | spoilt[:, None], np.nan, result)


def with_derived(vcov: Matrix, gradients: Matrix) -> Matrix:
    """The joint variance of the parameters and then of functions of them that have these gradients."""
    return transformed(np.vstack([np.eye(len(vcov)), gradients]), vcov)
