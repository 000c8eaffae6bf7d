"""Linear algebra on a stack of small problems, one for each bootstrap replication.

Any leading axes index the problems, so the same code serves a single fit. A problem that cannot be
solved gives NaN, and leaves the others alone.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...arrays import Array, Matrix, Vector
from ...errors import EconError

_SINGULAR = 1e-13
_CACHE_CELLS = 1 << 19
_LARGEST_BATCH = 100


def inverse(a: Array) -> Array:
    """The inverses of positive definite matrices, by sweeping them scaled to a unit diagonal."""
    diagonal = np.diagonal(a, axis1=-2, axis2=-1)
    root = np.where(diagonal > 0, diagonal, np.nan) ** -0.5
    swept = a * root[..., :, None] * root[..., None, :]
    for j in range(a.shape[-1]):
        pivot = np.where(swept[..., j, j] > _SINGULAR, swept[..., j, j], np.nan)[..., None]
        column = swept[..., :, j].copy()
        swept[..., :, j] = 0
        swept[..., j, j] = 1
        row = swept[..., j, :] / pivot
        swept -= column[..., :, None] * row[..., None, :]
        swept[..., j, :] = row
    result: Array = swept * root[..., :, None] * root[..., None, :]
    return result


def times(a: Array, v: Array) -> Array:
    """Matrices times vectors."""
    product: Array = (a @ v[..., None])[..., 0]
    return product


def cross_products(left: Matrix, weights: Array, right: Matrix) -> Array:
    """left' diag(w) right for each row w of weights, as one matrix product."""
    weighted = left.T * weights[..., None, :]
    products: Array = weighted.reshape(weighted.size // len(right), len(right)) @ right
    return products.reshape(*weighted.shape[:-1], right.shape[1])


def batch_size(cells: int) -> int:
    """How many problems to stack, if the largest array of each has this many cells."""
    return min(max(_CACHE_CELLS // max(cells, 1), 1), _LARGEST_BATCH)


def one_by_one(solve: Callable[[Vector], Vector | None], width: int, counts: Matrix) -> Matrix:
    """A stack solved by a function that takes one problem at a time."""
    answers = np.full((len(counts), width), np.nan)
    for answer, row in zip(answers, counts, strict=True):
        try:
            if (found := solve(row)) is not None:
                answer[:] = found
        except (EconError, np.linalg.LinAlgError):
            continue
    return answers
