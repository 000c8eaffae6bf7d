"""Linear algebra on a stack of small matrices. Any leading axes index the stack; a singular member gives NaN."""

from __future__ import annotations

import numpy as np

from ..arrays import Array

_SINGULAR = 1e-13


def inverse(a: Array) -> Array:
    """The inverses of positive definite matrices, by sweeping them scaled to a unit diagonal."""
    diagonal = np.diagonal(a, axis1=-2, axis2=-1)
    root = np.where(diagonal > 0, diagonal, np.nan) ** -0.5
    scale = root[..., :, None] * root[..., None, :]
    swept = (a * scale).T.copy()  # with the problems along the last axis, numpy's inner loops are long
    for j in range(len(swept)):
        column = swept[:, j].copy()
        swept[:, j] = 0
        swept[j, j] = 1
        row = swept[j] / np.where(column[j] > _SINGULAR, column[j], np.nan)
        swept -= column[:, None] * row
        swept[j] = row
    result: Array = np.ascontiguousarray(swept.T) * scale
    return result


def times(a: Array, v: Array) -> Array:
    """Matrices times vectors."""
    product: Array = (a @ v[..., None])[..., 0]
    return product


def diagonal(matrices: Array) -> Array:
    return np.diagonal(matrices, axis1=-2, axis2=-1)
