"""What helps to read a Gini regression: its fit, Gini correlations, slope weights and the linearity test."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Matrix, Vector
from ...inference.wald import wald
from ...result import Test
from .scores import Ranking, Score, Ties, Weights

# Slopes at neighbouring nu are so alike that further contrasts have a numerically singular variance.
_MOST_CONTRASTS = 3
_SINGULAR = 1e-13
_SLACK = 1e-10


def rank_scores(x: Vector, weights: Weights) -> Vector:
    """Each row's share times its centred score at nu = 1, so that `rank_scores(b) @ a` is cov(a, q of b)."""
    ties = Ties(Ranking.of(x), weights)
    return Score().centred(ties)[ties.groups] * weights.shares


def fit_measures(y: Vector, indices: Sequence[Vector], weights: Weights) -> list[dict[str, float]]:
    """For each h = Xb, with C(a, b) = cov(a, rank of b): C(h,h)/C(y,y), C(y,h)/C(y,y) and C(h,y)/C(h,h)."""
    by_y, y = rank_scores(y, weights), y - weights.mean(y)
    measures = []
    for index in indices:
        by_h, h = rank_scores(index, weights), index - weights.mean(index)
        yy, hh = y @ by_y, h @ by_h
        measures.append({"gr": float(hh / yy), "gyyh": float(y @ by_h / yy), "gyhy": float(h @ by_y / hh)})
    return measures


def correlations(centred: Matrix, ties: Sequence[Ties], scores: Sequence[Score]) -> Matrix:
    """[a, b] is cov(a, q of b) / cov(a, q of a), both at b's score, for variables that are the rows of `centred`."""
    gamma = np.empty((len(ties), len(ties)))
    for score in dict.fromkeys(scores):
        q = np.array([score.centred(groups)[groups.groups] * groups.weights.shares for groups in ties])
        covariances, chosen = centred @ q.T, [other == score for other in scores]
        gamma[:, chosen] = (covariances / np.diag(covariances)[:, None])[:, chosen]
    return gamma


def weight_function(ties: Ties, score: Score | None) -> Vector:
    """W(x, nu) on each gap between adjacent values of x, with an integral of 1. None is least squares."""
    q = score.centred(ties) if score else ties.values - ties.mass @ ties.values
    height = np.cumsum(ties.mass * q)[:-1]
    density: Vector = height / (height @ np.diff(ties.values))
    return density


def slope_weights(ties: Ties, y: Vector, score: Score | None) -> list[dict[str, float]]:
    """Between the deciles of x: the weight on the slopes between adjacent groups, their mean, and the OLS weight."""
    deciles = np.searchsorted(np.cumsum(ties.mass), np.arange(1, 10) / 10 - _SLACK)
    edges = np.unique([0, *deciles, len(ties.mass) - 1])
    run, rise = np.diff(ties.values), np.diff(ties.sums(y - ties.weights.mean(y)) / ties.mass)
    density = weight_function(ties, score)
    weight, weighted_rise, ols = (
        np.add.reduceat(values, edges[:-1])
        for values in (density * run, density * rise, weight_function(ties, None) * run)
    )
    return [
        {
            "bin": i + 1,
            "lower": float(ties.values[edges[i]]),
            "upper": float(ties.values[edges[i + 1]]),
            "weight": float(weight[i]),
            "slope": float(weighted_rise[i] / weight[i]),
            "ols_weight": float(ols[i]),
        }
        for i in range(len(weight))
    ]


def linearity_contrasts(nus: Sequence[float], distinct: int) -> Matrix:
    """Differences between the slopes at up to four evenly placed nu. An x with G values allows G - 2 of them."""
    df, order = max(min(len(nus) - 1, distinct - 2, _MOST_CONTRASTS), 0), np.argsort(nus)
    chosen = order[[j * (len(nus) - 1) // max(df, 1) for j in range(df + 1)]]
    return np.diff(np.eye(len(nus))[chosen], axis=0)


def linearity_test(contrasts: Matrix, slopes: Vector, vcov: Matrix, df_r: float | None) -> Test | None:
    """That the slope does not depend on nu; None if the differences have a singular variance."""
    variance = contrasts @ vcov @ contrasts.T
    if not len(contrasts) or not np.isfinite(variance).all():
        return None
    # The differences are judged beside the slopes themselves: where nu changes nothing they are rounding error.
    if np.linalg.eigvalsh(variance)[0] <= _SINGULAR * vcov.diagonal().max():
        return None
    test = wald(contrasts @ slopes, variance, df_r)
    return test if np.isfinite(test.statistic) else None


def with_shape(test: Test, nus: Sequence[float], slopes: Vector, level: float) -> Test:
    """A convex curve is flatter at low x, where a larger nu puts the weight, so its slope falls as nu rises."""
    steps = np.diff(slopes[np.argsort(nus)])
    bent = "convex" if (steps < 0).all() else "concave" if (steps > 0).all() else "mixed"
    return replace(test, details={"shape": "linear" if test.p >= 1 - level / 100 else bent})
