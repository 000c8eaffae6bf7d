"""Least squares and collinearity, by QR of centred and scaled columns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Mask, Matrix, Vector

TOLERANCE = 1e-10
_ROUNDING = 1e-14
_BLOCK_CELLS = 1 << 16


@dataclass(frozen=True)
class LinearFit:
    """The coefficients of the `kept` columns, then of the constant if there is one."""

    kept: Mask
    coefficients: Vector
    bread: Matrix
    """(X'WX)^-1."""
    residuals: Vector
    """y - Xb, unweighted."""
    rss: float


def triangular_factor(
    parts: Sequence[Matrix | Vector], weights: Vector | None = None, centre: Vector | None = None
) -> Matrix:
    """Upper triangular R with R'R = X'WX, for X = [parts] - centre. Works by blocks of rows, in flat memory."""
    columns = sum(1 if part.ndim == 1 else part.shape[1] for part in parts)
    step = max(_BLOCK_CELLS // max(columns, 1), 8 * columns, 1)
    factor = np.empty((0, columns))
    for start in range(0, len(parts[0]), step):
        block = np.column_stack([part[start : start + step] for part in parts]).astype(float, copy=False)
        if centre is not None:
            block -= centre
        if weights is not None:
            block *= np.sqrt(weights[start : start + step])[:, None]
        factor = np.asarray(np.linalg.qr(np.vstack([factor, block]), mode="r"))
    return factor


def select_columns(x: Matrix, floor: Vector) -> Mask:
    """Left to right, the columns whose residual on those kept so far has a norm above `floor`."""
    kept = np.zeros(x.shape[1], dtype=bool)
    basis = np.empty((min(x.shape), len(x)))
    rank = 0
    for j in range(x.shape[1]):
        if rank == len(basis):
            break
        residual = x[:, j].copy()
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality on nearly collinear columns
            residual -= (basis[:rank] @ residual) @ basis[:rank]
        norm = np.linalg.norm(residual)
        if norm > floor[j]:
            basis[rank], kept[j] = residual / norm, True
            rank += 1
    return kept


def independent_columns(
    x: Matrix, weights: Vector | None = None, *, constant: bool = True, tolerance: float = TOLERANCE
) -> Mask:
    """The columns that are no combination of the earlier ones (and of a constant, which is not in x)."""
    means, mass = _means([x], weights, constant)
    return _independent(triangular_factor([x], weights, means), means, mass, tolerance)


def least_squares(
    x: Matrix, y: Vector, weights: Vector | None = None, *, constant: bool = True, tolerance: float = TOLERANCE
) -> LinearFit:
    """The b that minimises sum w (y - Xb)^2, without collinear columns. With `constant`, one is appended to x."""
    means, mass = _means([x, y], weights, constant)
    factor = triangular_factor([x, y], weights, means)
    kept = _independent(factor[:, :-1], means[:-1], mass, tolerance)
    rank = int(kept.sum())
    if rank < len(kept):
        factor = np.asarray(np.linalg.qr(factor[:, [*np.flatnonzero(kept), -1]], mode="r"))
    scale = np.linalg.norm(factor[:, :rank], axis=0)
    scaled = factor[:rank, :rank] / scale
    slopes = np.linalg.solve(scaled, factor[:rank, -1]) / scale
    root = np.linalg.inv(scaled) / scale[:, None]
    padded = np.zeros(len(kept))
    padded[kept] = slopes
    intercept = means[-1] - means[:-1] @ padded
    residuals = y - intercept - x @ padded
    rss = float(factor[rank:, -1] @ factor[rank:, -1])
    if not constant:
        return LinearFit(kept, slopes, root @ root.T, residuals, rss)
    root = np.block([[root, np.zeros((rank, 1))], [-means[:-1][kept] @ root, mass**-0.5]])
    return LinearFit(kept, np.append(slopes, intercept), root @ root.T, residuals, rss)


def with_constant(x: Matrix) -> Matrix:
    return np.column_stack([x, np.ones(len(x))])


def symmetric_inverse(a: Matrix, tolerance: float = 1e-13) -> Matrix | None:
    """The inverse of a positive definite matrix, or None if it is not one. Units do not matter."""
    diagonal = np.diag(a)
    if not (np.isfinite(a).all() and (diagonal > 0).all()):
        return None
    scale = np.outer(diagonal**-0.5, diagonal**-0.5)
    values, vectors = np.linalg.eigh(a * scale)
    if len(values) and values[0] <= tolerance * values[-1]:
        return None
    inverse: Matrix = (vectors / values) @ vectors.T * scale
    return inverse


def _means(parts: Sequence[Matrix | Vector], weights: Vector | None, constant: bool) -> tuple[Vector, float]:
    mass = float(len(parts[0]) if weights is None else weights.sum())
    sums = np.hstack([part.sum(axis=0) if weights is None else weights @ part for part in parts])
    return (sums / mass if constant and mass else np.zeros(len(sums))), mass


def _independent(factor: Matrix, means: Vector, mass: float, tolerance: float) -> Mask:
    # What centring leaves of a constant column is rounding error, in proportion to its mean.
    floor = tolerance * np.linalg.norm(factor, axis=0) + _ROUNDING * np.sqrt(mass) * np.abs(means)
    return select_columns(factor, floor)
