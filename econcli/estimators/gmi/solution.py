"""From a method's auxiliary coefficients d to all the coefficients and their variance, classical or bootstrapped."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Index, Matrix, Vector
from ...inference.resampling import Replicates, Signs, batched_bootstrap
from ...inference.workers import Workers
from .blocks import Regression
from .methods import Fit, Method
from .problem import Auxiliaries, Problem

_BATCH_CELLS = 1 << 22


@dataclass(frozen=True, eq=False)
class Partialled:
    """A regression with W partialled out of Z and y. Given d, the focus coefficients are b = b0 - Q d."""

    regression: Regression

    @cached_property
    def _lengths(self) -> Vector:
        k1 = self.regression.k1
        lengths: Vector = np.linalg.norm(self.regression.factor[k1:-1, k1:-1], axis=0)
        return lengths

    @cached_property
    def auxiliaries(self) -> Auxiliaries:
        k1 = self.regression.k1
        return Auxiliaries(self.regression.factor[k1:-1, k1:-1] / self._lengths, self.regression.blocks.n, k1)

    @cached_property
    def _focus_root(self) -> Matrix:
        """T with T T' = (W'W)^-1."""
        k1 = self.regression.k1
        return self.regression.inverse_factor[:k1, :k1]

    @cached_property
    def _shift(self) -> Matrix:
        """Q = (W'W)^-1 W'Z."""
        k1 = self.regression.k1
        return self._focus_root @ self.regression.factor[:k1, k1:-1]

    @property
    def sums_of_squares(self) -> tuple[float, float, float]:
        """Of y: on every column, on the constant, and raw."""
        squares = self.regression.factor[:, -1] ** 2
        return float(squares[-1]), float(squares[1:].sum()), float(squares.sum())

    @property
    def fits_exactly(self) -> bool:
        y = self.regression.factor[:, -1]
        return bool(abs(y[-1]) <= 1e-13 * np.linalg.norm(y))

    def _problem(self, effects: Matrix, rss: Vector) -> Problem:
        """`effects` holds each response in an orthonormal basis of [W Z], whose first vector is the constant."""
        k1, squares = self.regression.k1, effects**2
        net = squares[:, k1:].sum(axis=1) + rss
        net = np.where(net > 0, net, 1.0)
        scale, total = np.sqrt(net), squares[:, 1:].sum(axis=1) + rss
        return Problem(self.auxiliaries, effects[:, k1:] / scale[:, None], rss / net, scale, total / net)

    def solve(self, method: Method, workers: Workers) -> tuple[Fit, Vector, Matrix]:
        """The fit, (b, d) and their variance: Var b = s2 (W'W)^-1 + Q Vd Q', and Cov(b, d) = -Q Vd."""
        y = self.regression.factor[:, -1]
        problem = self._problem(y[None, :-1], y[-1:] ** 2)
        fit = method.fit(problem, workers)
        units, shift = problem.scale[0] / self._lengths[fit.columns], self._shift[:, fit.columns]
        slopes, vcov = fit.estimate.slopes * units, fit.estimate.vcov * np.outer(units, units)
        root, cross = problem.scale[0] * self._focus_root, -shift @ vcov
        focus_vcov = fit.estimate.s2 * root @ root.T - cross @ shift.T
        estimates = np.concatenate([self._focus_root @ y[: self.regression.k1] - shift @ slopes, slopes])
        return fit, estimates, np.block([[(focus_vcov + focus_vcov.T) / 2, cross], [cross.T, vcov]])

    def bootstrap(self, method: Method, clusters: Index | None, reps: int, seed: int, workers: Workers) -> Replicates:
        """The wild bootstrap of the whole estimator, around least squares on every column."""
        n = self.regression.blocks.n
        batch = max(min(method.batch(self.regression.k2), _BATCH_CELLS // n), 1)
        return batched_bootstrap(partial(self.refit, method), Signs(n, clusters), reps, seed, workers, batch)

    def refit(self, method: Method, signs: Matrix) -> Matrix:
        """(b, d) for y* = fit + sqrt(n/(n-p)) residual * sign, for each row of signs."""
        regression = self.regression
        n, k1 = regression.blocks.n, regression.k1
        errors = math.sqrt(n / (n - len(regression.source))) * regression.residuals
        explained = regression.cross_products(signs * errors) @ regression.inverse_factor
        rss = np.maximum(errors @ errors - (explained**2).sum(axis=1), 1e-15 * (errors @ errors))
        effects = regression.factor[:-1, -1] + explained
        problem = self._problem(effects, rss)
        slopes = method.refit(problem) * problem.scale[:, None] / self._lengths
        return np.hstack([effects[:, :k1] @ self._focus_root.T - slopes @ self._shift.T, slopes])
