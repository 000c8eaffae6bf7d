"""The joint variance of a vector of rank statistics: jackknife, influence functions or bootstrap."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Index, Matrix, Vector
from ...errors import DataError, counted
from ...inference.resampling import Replicates, Units, bootstrap
from ...inference.sandwich import influence_variance
from ...inference.workers import SERIAL, Workers
from ...numerics.groups import sum_by_group
from .scores import Weights

# About 270 MB of deletions are held at a time, or more once the data themselves are larger: each block passes over
# all the rows, so the number of blocks must not grow with them.
_BLOCK_CELLS = 1 << 25
_CELLS_A_ROW = 5


class Estimator(Protocol):
    weights: Weights
    estimates: Vector
    cells: int
    """How many numbers `deletions` holds for each row."""

    def refit(self, weights: Vector) -> Vector | None:
        """The estimates under other weights, or None if they are not defined there."""

    def influence(self) -> Matrix:
        """psi = w d(estimates)/dw, a row for each observation."""

    def deletions(self, rows: slice) -> Iterator[tuple[slice, Matrix]]:
        """Parts of these rows, each with a column of replicate - estimates for a row. NaN asks for a refit."""


@dataclass(frozen=True)
class Variance:
    vcov: Matrix
    df_r: float | None
    scalars: dict[str, float] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    replicates: Replicates | None = None


class _Moments(NamedTuple):
    """Of some replicates: how many succeeded, their mean, and their sums of squares about it."""

    size: float
    mean: Vector
    scatter: Matrix

    @classmethod
    def of(cls, changes: Matrix, copies: Vector | None = None) -> _Moments:
        good = np.isfinite(changes.sum(axis=0))
        if not good.all():
            changes, copies = changes[:, good], None if copies is None else copies[good]
        size = changes.shape[1] if copies is None else float(copies.sum())
        mean = (changes.sum(axis=1) if copies is None else changes @ copies) / max(size, 1)
        centred = changes - mean[:, None]
        return cls(size, mean, centred @ (centred if copies is None else centred * copies).T)

    def joined(self, other: _Moments) -> _Moments:
        size, gap = self.size + other.size, other.mean - self.mean
        share = other.size / max(size, 1)
        return _Moments(
            size, self.mean + share * gap, self.scatter + other.scatter + self.size * share * np.outer(gap, gap)
        )


def jackknife(estimator: Estimator, clusters: Index | None = None, workers: Workers = SERIAL) -> Variance:
    """(M-1)/M times the sum of squares of the M delete-one replicates that succeed."""
    weights, n = estimator.weights, len(estimator.weights.values)
    if clusters is None:
        attempted = round(weights.total) if weights.frequency else n
        count = min(-(-n * estimator.cells // max(_BLOCK_CELLS, _CELLS_A_ROW * n)), n)
        blocks = [slice(n * i // count, n * (i + 1) // count) for i in range(count)]
        sizes = [block.stop - block.start for block in blocks]
        parts = workers.map(partial(_block_moments, estimator), blocks, "Jackknife", sizes)
    else:
        attempted = int(clusters.max()) + 1
        changes = workers.map(partial(_without_cluster, estimator, clusters), range(attempted), "Jackknife")
        parts = [_Moments.of(np.column_stack(changes))]
    moments = parts[0]
    for part in parts[1:]:
        moments = moments.joined(part)
    good = round(moments.size)
    failed = f"{attempted - good:,} of {counted(attempted, 'jackknife replication')} failed"
    if good < 2:
        raise DataError(f"{failed}, which leaves too few for a variance; simplify the model or use more data", 2001)
    warning = (
        f"{failed}: without that {'row' if clusters is None else 'cluster'} an estimate is not defined, so its "
        f"standard error, from the other {good:,}, may be too small"
    )
    scalars: dict[str, float] = {"reps": attempted, "reps_failed": attempted - good}
    return Variance(moments.scatter * (good - 1) / good, good - 1, scalars, [warning] * (good < attempted))


def delete_one(estimator: Estimator, rows: slice) -> Iterator[tuple[slice, Matrix]]:
    """`deletions`, with a refit wherever the shortcut would lose digits. NaN marks a replicate that fails."""
    weights = estimator.weights
    for part, changes in estimator.deletions(rows):
        for i in np.flatnonzero(~np.isfinite(changes.sum(axis=0)) | (weights.removed(part) >= 0.5)):
            left = weights.values.copy()
            left[part.start + i] -= 1 if weights.frequency else left[part.start + i]
            changes[:, i] = _change(estimator, left)
        yield part, changes


def _block_moments(estimator: Estimator, rows: slice) -> _Moments:
    weights, moments = estimator.weights, _Moments.of(np.empty((len(estimator.estimates), 0)))
    with np.errstate(all="ignore"):
        for part, changes in delete_one(estimator, rows):
            moments = moments.joined(_Moments.of(changes, weights.values[part] if weights.frequency else None))
    return moments


def _without_cluster(estimator: Estimator, clusters: Index, cluster: int) -> Vector:
    return _change(estimator, estimator.weights.values * (clusters != cluster))


def _change(estimator: Estimator, weights: Vector) -> Vector:
    with np.errstate(all="ignore"):
        replicate = estimator.refit(weights)
    return np.full(len(estimator.estimates), np.nan) if replicate is None else replicate - estimator.estimates


def linearized(estimator: Estimator, clusters: Index | None = None, strata: Index | None = None) -> Variance:
    """The sum over strata of M/(M-1) times the sum of squares of psi over their M units."""
    psi, weights = estimator.influence(), estimator.weights
    strata, copies = units_of(weights, clusters, strata)
    if clusters is not None:
        psi = sum_by_group(psi, clusters)
    sizes = np.bincount(strata, copies)
    psi -= (sum_by_group(psi, strata) / sizes[:, None])[strata] * copies[:, None]
    psi *= np.sqrt(sizes / (sizes - 1))[strata, None]
    return Variance(influence_variance(psi, copies=copies), round(sizes.sum()) - len(sizes))


def units_of(weights: Weights, clusters: Index | None, strata: Index | None) -> tuple[Index, Vector]:
    """For each cluster, or else each row: its stratum, and how many units it stands for."""
    n = len(weights.values)
    strata = np.zeros(n, dtype=np.intp) if strata is None else strata
    if clusters is None:
        return strata, weights.values if weights.frequency else np.ones(n)
    of_cluster = np.empty(int(clusters.max()) + 1, dtype=np.intp)
    of_cluster[clusters] = strata
    return of_cluster, np.ones(len(of_cluster))


def resampled(
    refit: Callable[[Vector], Vector | None], units: Units, size: int, reps: int, seed: int, workers: Workers
) -> Variance:
    """The bootstrap. `refit` may give further statistics after the `size` estimates."""
    replicates = bootstrap(refit, units, reps, seed, workers)
    return Variance(replicates.vcov[:size, :size], None, replicates=replicates)
