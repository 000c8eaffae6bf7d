"""Maximum likelihood for one sample: the climb, and the checks of identification and admissibility."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array, Index, Mask, Vector
from ...errors import DataError, counted
from ...numerics.least_squares import symmetric_inverse
from ...numerics.newton import Derivatives, ascent_step, maximize
from .likelihood import Implied
from .normal import Moments, diagonal, sweep
from .structure import COVARIANCE, MEAN, PATH, Specification, Structure

FLAT = 1e-10
"""An eigenvalue of the information, scaled to a unit diagonal, below which a direction is not identified."""
_RESTARTS = 4
_RESTART_ITERATIONS = 100
_NEAR = 0.02
_SLACK = 1e-8


@dataclass(frozen=True)
class Climb:
    structure: Structure
    """With its origin at the last iterate."""
    ll: float
    converged: bool
    iterations: int


def tolerance(n: float) -> float:
    """For g'inv(I)g. Rounding error in the score grows with n, and would pass 1e-10 in the largest samples."""
    return 1e-10 * max(1.0, n / 1e5)


def recentred(structure: Structure) -> Structure:
    """The same model, with the intercepts moving so as to undo what the other parameters do to the means.

    Else a variable far from zero, such as a year, makes its slope and the intercept all but collinear.
    """
    alone = structure.mean_only
    if not alone.any():
        return structure
    slopes, basis = Implied(structure).slopes.mean, structure.basis.copy()
    basis[:, ~alone] -= basis[:, alone] @ np.linalg.lstsq(slopes[:, alone], slopes[:, ~alone], rcond=1e-12)[0]
    return replace(structure, basis=basis)


def has_saturated_means(structure: Structure, moments: Moments) -> bool:
    """Whether an identified model meets the sample's means whatever the covariances, so that they can wait."""
    return moments.complete and int(structure.mean_only.sum()) == structure.observed - structure.given


def with_fitted_means(structure: Structure, values: Array, mean: Array) -> Array:
    """The cells with their intercepts moved to meet these means, or to come as near as they can."""
    implied, cells = Implied(structure, values), structure.by_kind[MEAN]
    basis, modelled = structure.basis[:, structure.mean_only], structure.observed - structure.given
    slopes = implied.reach[..., :modelled, structure.rows[cells]] @ basis[cells]
    gaps = (mean - implied.levels[..., : structure.observed])[..., :modelled]
    if values.ndim == 1:
        return np.asarray(values + basis @ np.linalg.lstsq(slopes, gaps)[0])
    return np.asarray(values + np.linalg.solve(slopes, gaps[..., None])[..., 0] @ basis.T)


def climb(structure: Structure, moments: Moments, iterate: int) -> Climb:
    """Damped Fisher scoring from the structure's origin, and Newton's method near the top.

    Scoring alone converges only linearly where the model fits badly.
    """
    n, highest = float(moments.n), -math.inf

    def derivatives(theta: Vector) -> Derivatives:
        nonlocal highest
        implied = Implied(structure, structure.at(theta))
        terms = implied.density(moments)
        if not highest - 1e-11 * abs(highest) <= terms.ll < math.inf:  # this step will be halved
            return math.nan, theta, np.empty((0, 0))
        highest = max(highest, float(terms.ll))
        score, information = implied.score(terms), implied.information(terms.weights, moments.counts)
        sizes = np.maximum(np.diag(information), 1e-12 * n)
        steepness = float(score**2 @ (1 / sizes)) / n
        if steepness < _NEAR:
            hessian = implied.observed_information(terms, moments.counts)
            information = information if symmetric_inverse(hessian, FLAT) is None else hessian
        damping = 1e-12 + 0.1 * min(steepness, 1.0)
        return float(terms.ll), score, -information - np.diag(damping * sizes)

    top = maximize(derivatives, np.zeros(structure.parameters), iterate=iterate, tolerance=tolerance(n))
    # The step that passed the test costs nothing to take, and settles the last printed digits.
    last = ascent_step(top.gradient, top.hessian)[0] if top.converged else 0
    return Climb(structure.moved(top.point + last), top.value, top.converged, top.iterations)


def fit(structure: Structure, moments: Moments, iterate: int) -> Climb:
    """The maximum from the structure's origin; if that climb ends badly, the best from a few points around it."""
    mean = moments.pooled()[0]
    later = has_saturated_means(structure, moments)

    def attempt(start: Structure, limit: int) -> Climb:
        start = _feasible(start)
        if later:
            kept = start.kinds != MEAN
            found, values = climb(start.only(kept), moments, limit), start.values.copy()
            values[kept] = found.structure.values
            return replace(found, structure=replace(start, values=with_fitted_means(start, values, mean)))
        start = replace(start, values=with_fitted_means(start, start.values, mean))
        return climb(recentred(start), moments, limit)

    best = attempt(structure, iterate)
    if not _is_peak(best, moments):
        for start in _scattered(structure, _RESTARTS):
            other = attempt(start, min(iterate, _RESTART_ITERATIONS))
            if other.ll > best.ll - 1e-6 and _is_peak(other, moments):
                best = other
                break
    return replace(best, structure=recentred(best.structure))


def _is_peak(found: Climb, moments: Moments) -> bool:
    """A climb can also stop on a ridge, or at a saddle between two signs of a factor."""
    if not found.converged:
        return False
    implied = Implied(recentred(found.structure))
    return symmetric_inverse(implied.observed_information(implied.density(moments), moments.counts), 1e-11) is not None


def _scattered(structure: Structure, count: int) -> Iterator[Structure]:
    """Points near the origin that have no special values. The same ones on every run."""
    random = np.random.default_rng(0)
    variances = (structure.kinds == COVARIANCE) & (structure.rows == structure.columns)
    spreads = np.where(structure.basis[structure.kinds == PATH].any(axis=0), 0.5, 0.2)
    for _ in range(count):
        signs = np.where(structure.basis[variances].any(axis=0), 1, random.choice([-1, 1], structure.parameters))
        yield structure.moved(signs * spreads * random.uniform(0.4, 1, structure.parameters))


def _feasible(structure: Structure) -> Structure:
    """With the free variances raised, if need be, until Sigma is positive definite."""
    variances = (structure.kinds == COVARIANCE) & (structure.rows == structure.columns)
    raising = np.linalg.lstsq(structure.basis, variances.astype(float))[0]
    for size in (0, *4.0 ** np.arange(-1, 24)):
        raised = structure.moved(size * raising)
        covariance = Implied(raised).covariance
        if (sweep(covariance)[1] > 1e-12 * np.abs(diagonal(covariance))).all():
            return raised
    raise DataError(
        "the covariance matrix that the model implies is not positive definite at any starting values; "
        "check the variances that are fixed at 0, and the fixed covariances",
        506,
    )


def count_moments(structure: Structure, moments: Moments) -> int:
    """The means and covariances that the data show, apart from those of the fixed x."""
    p, x = structure.observed, structure.given
    pairs = int(np.triu(moments.pairs.any(axis=0)).sum())
    return pairs - x * (x + 1) // 2 + (p - x) * structure.has_means


def flat_cells(structure: Structure, weights: Array, counts: Vector, flat: float = FLAT) -> Index:
    """The cells that move along the null space of the information."""
    information = Implied(structure).information(weights, counts)
    sizes = np.sqrt(np.abs(np.diag(information)))
    sizes[sizes < 1e-12 * sizes.max(initial=0)] = np.inf
    values, vectors = np.linalg.eigh(information / np.outer(sizes, sizes))
    null = vectors[:, values < flat]
    shares = np.linalg.norm(null, axis=1)
    directions = (null * (shares > 1e-3)[:, None]) / np.where(np.isinf(sizes), 1, sizes)[:, None]
    moves, gross = np.abs(structure.basis @ directions), np.abs(structure.basis) @ np.abs(directions)
    moving = (moves > 1e-3 * gross).any(axis=1)
    if not shares[structure.mean_only].max(initial=0) > 1e-3 and moving[structure.kinds != MEAN].any():
        moving &= structure.kinds != MEAN  # these only follow the others, by `recentred`
    return np.flatnonzero(moving)


def check_identified(specification: Specification, structure: Structure, moments: Moments) -> None:
    """Refuse a model whose information is singular everywhere. Its rank does not depend on W, so W = I serves."""
    weights = _widest(moments.seen)[:, None, :] * np.eye(structure.observed)
    for point in _scattered(structure, 3):
        if not len(flat := flat_cells(recentred(point), weights, np.ones(len(weights)))):
            return
    available = count_moments(structure, moments)
    excess = f"it has {counted(structure.parameters, 'parameter')} for {counted(available, 'moment')}, and "
    raise DataError(
        f"the model is not identified: {excess if available < structure.parameters else ''}no data could determine "
        f"{named(specification, flat)}; fix or constrain a parameter, or add an indicator",
        503,
    )


def _widest(seen: Mask) -> Mask:
    """Patterns that between them show every pair of variables that any pattern shows."""
    shown, kept = np.zeros((seen.shape[1],) * 2, dtype=bool), []
    for pattern in seen[np.argsort(-seen.sum(axis=1), kind="stable")]:
        if (np.outer(pattern, pattern) & ~shown).any():
            shown |= np.outer(pattern, pattern)
            kept.append(pattern)
    return np.array(kept)


def named(specification: Specification, cells: Sequence[int] | Index, most: int = 12) -> str:
    names = list(dict.fromkeys(specification.title(cell) for cell in cells))
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def _linked(size: int, pairs: Sequence[tuple[int, int]]) -> list[Index]:
    """The groups of 0, ..., size - 1 that these pairs join."""
    groups = np.arange(size)
    for a, b in pairs:
        groups[groups == groups[b]] = groups[a]
    return [np.flatnonzero(groups == group) for group in np.unique(groups)]


def faults(structure: Structure, values: Array) -> list[tuple[Index, Mask]]:
    """For each block of O that can be at fault: its cells, and where it is not positive semidefinite."""
    cells, shocks = structure.by_kind[COVARIANCE], Implied(structure, values).shocks
    cells = cells[~structure.is_given[cells]]
    cells = cells[structure.free[cells] | (structure.values[cells] != 0)]
    found = []
    for block in _linked(structure.size, list(zip(structure.rows[cells], structure.columns[cells], strict=True))):
        if len(members := cells[np.isin(structure.rows[cells], block)]):
            pivots = sweep(shocks[..., block[:, None], block] + _SLACK * np.eye(len(block)))[1]
            found.append((members, np.asarray(~(pivots > 0).all(axis=-1))))
    return found


def heywood_warnings(specification: Specification, structure: Structure) -> list[str]:
    warnings = []
    for cells, wrong in faults(structure, structure.values):
        variances = cells[structure.rows[cells] == structure.columns[cells]]
        if len(negative := variances[structure.values[variances] < -_SLACK]):
            warnings.append(f"Heywood case: negative estimate of {named(specification, negative)}")
        elif wrong:
            warnings.append(f"Heywood case: {named(specification, cells)} form no valid covariance matrix")
    return list(dict.fromkeys(warnings))


def reflections(specification: Specification, structure: Structure) -> list[tuple[int, Vector]]:
    """For each factor whose sign is open: its marker, and what reversing the factor multiplies the cells by.

    Factors that share the label of a path can only turn together.
    """
    sources: dict[str, list[int]] = {}
    for cell in specification.cells:
        if cell.label and cell.kind == PATH and cell.column >= structure.observed:
            sources.setdefault(cell.label, []).append(cell.column)
    groups = _linked(structure.size, [(same[0], other) for same in sources.values() for other in same])
    model, found = np.column_stack([structure.values, structure.basis]), []
    for marker in (marker for marker in specification.markers if structure.free[marker]):
        factor = structure.columns[marker]
        group = next(group for group in groups if factor in group)
        signs = structure.cell_units(np.where(np.isin(np.arange(structure.size), group), -1.0, 1.0))
        change = (signs[:, None] - 1) * model
        left = change - structure.basis @ np.linalg.lstsq(structure.basis, change)[0]
        if np.abs(left).max() < 1e-8 * max(np.abs(change).max(), 1) and signs[marker] < 0:
            found.append((marker, signs))
    return found[::-1]  # so that the first factor of a group has the last word


def upright(values: Array, turns: Sequence[tuple[int, Vector]]) -> Array:
    for marker, signs in turns:
        values = np.where(values[..., [marker]] < 0, values * signs, values)
    return values
