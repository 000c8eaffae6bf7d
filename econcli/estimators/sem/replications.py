"""The bootstrap's refits, a batch at a time, as stacked arrays."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Array, Mask, Matrix, Vector
from ...numerics.least_squares import symmetric_inverse
from .fitting import climb, faults, flat_cells, has_saturated_means, tolerance, upright, with_fitted_means
from .likelihood import Implied
from .normal import SINGULAR, Moments, Patterns, diagonal, times, unexplained
from .structure import MEAN, Structure

_ROUNDS = 80
_BATCH = 100
_BATCH_CELLS = 4_000_000


@dataclass(frozen=True, eq=False)
class Refit:
    """Row weights in, a row for each replication out: `report` of the cells, then 1 if they are inadmissible."""

    structure: Structure
    """With its origin at the estimate."""
    moments: Moments
    patterns: Patterns
    turns: Sequence[tuple[int, Vector]]
    report: Callable[[Array], Array]
    iterate: int

    @property
    def batch(self) -> int:
        """As many replications as keep each array within a few million numbers."""
        s = self.structure
        each = max(len(self.patterns.values), len(self.moments.seen) * s.observed**2, s.size**2, s.parameters**2)
        return int(np.clip(_BATCH_CELLS // each, 1, _BATCH))

    @cached_property
    def _climbing(self) -> Mask:
        """The cells that the climb moves."""
        later = has_saturated_means(self.structure, self.moments)
        return np.asarray((self.structure.kinds != MEAN) | (not later))

    @cached_property
    def _whitened(self) -> Structure:
        """In coordinates in which the full sample's Hessian is -I."""
        structure = self.structure.only(self._climbing)
        implied = Implied(structure)
        terms = implied.density(self.moments)
        observed = symmetric_inverse(implied.observed_information(terms, self.moments.counts))
        inverse = (
            np.linalg.inv(implied.information(terms.weights, self.moments.counts)) if observed is None else observed
        )
        return replace(structure, basis=structure.basis @ np.linalg.cholesky(inverse))

    def __call__(self, weights: Matrix) -> Matrix:
        moments = self.patterns.moments(weights)
        mean, covariance = moments.pooled()
        starts = self.structure.with_given(np.tile(self.structure.values, (len(weights), 1)), mean, covariance)
        usable = np.flatnonzero(self._varies(covariance))
        values, inner = np.full(starts.shape, np.nan), self._whitened
        climbed = quasi_newton(inner, starts[usable][:, self._climbing], moments.take(usable), self.iterate)
        for row in np.flatnonzero(np.isnan(climbed[:, 0])):
            climbed[row] = self._straggler(starts[usable[row], self._climbing], moments.take(usable[row]))
        done = np.isfinite(climbed[:, 0])
        usable, found = usable[done], starts[usable[done]]
        found[:, self._climbing] = climbed[done]
        if not self._climbing.all():
            found = with_fitted_means(self.structure, found, mean[usable])
        values[usable] = upright(found, self.turns)
        inadmissible = np.any([wrong for _, wrong in faults(self.structure, values)], axis=0)
        return np.column_stack([self.report(values), np.where(np.isnan(values[:, 0]), np.nan, inadmissible)])

    def _varies(self, covariance: Array) -> Mask:
        """Whether a resample has the variation that a fit needs. A rare dummy can be constant in one."""
        always = np.flatnonzero(self.moments.seen.all(axis=0))
        varies = (diagonal(covariance) > SINGULAR).all(axis=-1)
        if len(always):
            varies &= (unexplained(covariance[:, always[:, None], always]) > SINGULAR).all(axis=-1)
        return np.asarray(varies)

    def _straggler(self, start: Vector, moments: Moments) -> Vector | float:
        try:
            found = climb(replace(self.structure.only(self._climbing), values=start), moments, self.iterate)
            if not found.converged:
                return np.nan
            weights = Implied(found.structure).density(moments).weights
            return np.nan if len(flat_cells(found.structure, weights, moments.counts)) else found.structure.values
        except np.linalg.LinAlgError:
            return np.nan


def quasi_newton(structure: Structure, starts: Matrix, moments: Moments, iterate: int) -> Matrix:
    """BFGS for all replications at once: the cells of each at its maximum, or NaN for one that is slow to get there.

    In a round each replication tries one step, which it takes or halves; those that have converged retire.
    """

    def evaluate(values: Matrix, moments: Moments) -> tuple[Vector, Matrix]:
        implied = Implied(structure, values)
        terms = implied.density(moments)
        return terms.ll, implied.score(terms)

    answers, values = np.full(starts.shape, np.nan), starts
    active: Array = np.arange(len(starts))
    if not len(starts):
        return answers
    limit = tolerance(float(moments.n[0]))
    ll, score = evaluate(values, moments)
    inverse = np.tile(np.eye(structure.parameters), (len(starts), 1, 1))
    length: Vector = np.ones(len(starts))
    ascent = score
    for _ in range(min(_ROUNDS, iterate)):
        done = np.maximum(_dot(score, ascent), _dot(score, score)) < limit
        if done.any():
            answers[active[done]] = values[done]
            if done.all():
                break
            active, values, ll, score, inverse, ascent, length = (
                array[~done] for array in (active, values, ll, score, inverse, ascent, length)
            )
            moments = moments.take(~done)
        step = length[:, None] * ascent
        trial = values + step @ structure.basis.T
        new_ll, new_score = evaluate(trial, moments)
        rose = new_ll >= ll + 1e-4 * _dot(score, step) - 1e-13 * np.abs(ll)
        new_score = np.where(rose[:, None], new_score, score)
        _update(inverse, step, score - new_score)
        values, ll, score = np.where(rose[:, None], trial, values), np.where(rose, new_ll, ll), new_score
        ascent, length = times(inverse, score), np.where(rose, 1.0, length / 2)
    return answers


def _update(inverse: Array, step: Matrix, fall: Matrix) -> None:
    """BFGS in place, where the score fell along the step: H + sw' + ws', w = (1 + y'Hy/s'y) s/(2 s'y) - Hy/s'y."""
    bend, turned = _dot(step, fall), times(inverse, fall)
    rate = np.where(bend > 1e-8 * _dot(step, step), 1 / bend, 0.0)[:, None]
    partner = rate * ((1 + rate * _dot(fall, turned)[:, None]) / 2 * step - turned)
    inverse += np.stack([step, partner], axis=2) @ np.stack([partner, step], axis=1)


def _dot(a: Matrix, b: Matrix) -> Vector:
    return np.asarray(np.einsum("ij,ij->i", a, b))
