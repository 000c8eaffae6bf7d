"""The options that `eg-regress` and `gini` share, and the variance that they ask for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Vector
from ...data.sample import Sample
from ...errors import DataError, counted
from ...inference.workers import Workers
from ..model import Model, require
from .scores import METHODS, Weights
from .variance import Estimator, Variance, jackknife, linearized, resampled, units_of


@dataclass(frozen=True, kw_only=True)
class RankModel(Model):
    vce_types = ("jackknife", "robust", "cluster", "bootstrap")
    weight_kinds = ("fw", "aw", "pw")
    stratified = ("robust", "cluster", "bootstrap")
    default_reps = 500

    method: str = "plugin"

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.method in METHODS, f"--method must be {', '.join(METHODS[:-1])} or {METHODS[-1]}")
        require(
            self.method != "ustat" or self.weight_kind in (None, "fw"),
            f"ustat counts subsets of observations, so it takes no {self.weight_kind} weights; use --method plugin",
        )
        require(not (self.mi and self.plot), "--plot draws one data set, so it does not go with --mi")

    @property
    def variance(self) -> str:
        return "robust" if self.strata and not (self.vce or self.cluster) else super().variance

    def check_size(self, sample: Sample, nus: Sequence[float]) -> None:
        if self.method == "ustat" and sample.n <= max(nus) + 1:
            raise DataError(
                f"ustat at nu = {max(nus):g} needs more than {max(nus) + 1:g} observations, and there are {sample.n}; "
                "use --method plugin",
                2001,
            )

    def negative_nu_notes(self, nus: Sequence[float]) -> list[str]:
        note = "with a negative nu the intervals rest on the few largest values and may be too short"
        if self.variance in ("robust", "cluster"):
            note += (
                f", and tests reject too often; --vce jackknife{' (without --strata)' * bool(self.strata)} does better"
            )
        return [note] * (min(nus) < 0)

    def joint_variance(
        self,
        estimator: Estimator,
        sample: Sample,
        workers: Workers,
        refit: Callable[[Vector], Vector | None] | None = None,
    ) -> Variance:
        """`refit`, if given, takes the estimator's place in the bootstrap, to add further statistics."""
        self._check_units(estimator.weights, sample)
        if self.variance == "jackknife":
            return jackknife(estimator, sample.clusters, workers)
        if self.variance != "bootstrap":
            return linearized(estimator, sample.clusters, sample.strata)
        units = replace(self.units(sample), weights=estimator.weights.values)
        size = len(estimator.estimates)
        return resampled(refit or estimator.refit, units, size, self.replications, self.seed, workers)

    def _check_units(self, weights: Weights, sample: Sample) -> None:
        if sample.n < 2:
            raise DataError("the sample has one observation; a variance needs at least 2", 2001)
        if self.strata and sample.strata is not None:
            lonely = np.flatnonzero(np.bincount(*units_of(weights, sample.clusters, sample.strata)) < 2)
            if len(lonely):
                value = sample.data[self.strata].values[np.argmax(sample.strata == lonely[0])]
                more = f" (and in {counted(len(lonely) - 1, 'other')})" if len(lonely) > 1 else ""
                raise DataError(
                    f"only one {'cluster' if self.cluster else 'observation'} in the stratum {self.strata} = "
                    f"{sample.data.labelled(self.strata, value)}{more}; a variance needs 2, so merge such strata",
                    459,
                )


def row_weights(sample: Sample) -> Weights:
    """Over the largest, so that equal sampling weights give exactly the unweighted answer."""
    if sample.weights is None:
        return Weights(np.ones(sample.data.n))
    return Weights(sample.weights / sample.weights.max()) if sample.copies is None else Weights(sample.copies, True)


def design_scalars(sample: Sample, variance: Variance) -> dict[str, float | None]:
    total = sample.n if sample.weights is None else float(sample.weights.sum())
    return {"df_r": variance.df_r, "sum_w": total, **sample.scalars, **variance.scalars}
