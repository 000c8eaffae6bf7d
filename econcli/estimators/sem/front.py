"""`sem-fit`."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ...data.dataset import Dataset
from ...data.terms import parse_terms
from ...data.varlist import Words, expand, numlist, one_variable, split
from ...errors import DataError, UsageError
from ...inference.workers import Workers
from ...result import Outcome, Result
from ..model import Model, require
from ..run import estimate
from .diagnostics import residual_correlations
from .display import elasticity_table, engel_figure, engel_layout, path_figure, path_layout, standardized_table
from .engel import EngelSystem
from .imputed import with_pooled_tables
from .observations import Observations, by_row, long_panel, summary_statistics, wide_name, wide_panel
from .paths import PathModel
from .results import engel_result, path_result
from .solution import solve
from .syntax import model_text, parse_model

if TYPE_CHECKING:
    import pandas as pd

_METHODS = ("ml", "mlmv", "fiml")
_ENGEL_ONLY = ("incomes", "demographics", "id", "time", "waves")
_MODEL_ONLY = ("means", "std_lv", "standardized", "mindices")
_RAW_ONLY = ("if_", "in_", "gen", "by", "mi", "weight", "cluster", "strata", "reps", "id", "time", "normality")


def sem_fit(frame: pd.DataFrame, **options: Any) -> Outcome:
    """An Engel system (`goods=`) or a structural equation model (`model=`). The options are the fields of `SemFit`."""
    return estimate(SemFit, frame, **options)


@dataclass(frozen=True, kw_only=True)
class SemFit(Model):
    command = "sem-fit"
    vce_types = ("eim", "oim", "robust", "sbentler", "cluster", "bootstrap")
    weight_kinds = ("fw", "pw")
    default_reps = 1000

    goods: Words = ()
    incomes: Words = ()
    demographics: Words = ()
    id: str | None = None
    time: str | None = None
    waves: Words | Sequence[float] = ()
    model: str | os.PathLike[str] | None = None
    """A file, or the text itself."""
    ssd: bool = False
    method: str = "ml"
    nm1: bool = False
    normality: bool = False
    means: bool = False
    std_lv: bool = False
    standardized: bool = False
    mindices: bool = False
    iterate: int = 500

    @property
    def full_information(self) -> bool:
        return self.method != "ml"

    @property
    def variance(self) -> str:
        variance = super().variance
        return "oim" if variance == "eim" and self.vce is None and self.full_information else variance

    @cached_property
    def _paths(self) -> PathModel | None:
        if self.model is None:
            return None
        syntax = parse_model(model_text(os.fspath(self.model)))
        return PathModel(syntax, self.means or self.full_information, self.std_lv)

    @cached_property
    def _waves(self) -> list[str]:
        """Suffixes as typed, so that `01` and `q1` work; but `1/3` and `1(1)3` are lists of numbers."""
        items = [self.waves] if isinstance(self.waves, (str, int)) else self.waves
        text = " ".join(item if isinstance(item, str) else f"{item:.15g}" for item in items)
        if re.search(r"[/(]|\bto\b", text):
            return [f"{wave:.15g}" for wave in numlist(text)]
        return text.replace(",", " ").split()

    def __post_init__(self) -> None:
        def given(names: Sequence[str]) -> list[str]:
            found = [name for name in names if (self._waves if name == "waves" else getattr(self, name))]
            return [f"--{name.rstrip('_').replace('_', '-')}" for name in found]

        require(self.method in _METHODS, f"--method {self.method} is not available; choose ml or mlmv (alias fiml)")
        if self.ssd:
            raw = [*given(_RAW_ONLY), *[f"--method {self.method}"] * self.full_information]
            for option in [*[f"--vce {self.vce}"] * (self.vce in self.vce_types[2:]), *raw]:
                raise UsageError(f"{option} needs raw data, and does not go with --ssd")
        super().__post_init__()
        require(
            bool(self.goods) != (self.model is not None),
            "give either --goods, for an Engel system, or --model, for a structural equation model, but not both",
        )
        for option in given(_MODEL_ONLY if self.goods else _ENGEL_ONLY):
            raise UsageError(f"{option} goes with {'--model' if self.goods else '--goods'} only")
        for option in given(["mindices", "normality"] * self.mi):
            raise UsageError(f"{option} does not go with --mi")
        require(self.iterate >= 0, "--iterate must be at least 0")
        require(not self.nm1 or self.variance in ("eim", "oim"), f"--nm1 does not go with --vce {self.variance}")
        require(not (self.nm1 and self.full_information), f"--nm1 does not go with --method {self.method}")
        require(
            self.variance != "sbentler" or not (self.full_information or self.weight_kind == "pw"),
            "--vce sbentler goes with neither --method mlmv nor pw weights; use --vce robust",
        )
        require(not (self._waves and (self.id or self.time)), "--waves is for wide data, --id and --time for long data")
        require(len(set(self._waves)) == len(self._waves), "--waves names a wave twice")
        if self._paths is not None:
            self._paths.specification  # noqa: B018 (a fault in the text is reported before any data are read)

    def mentions(self) -> list[str]:
        if self._paths is not None:  # as a varlist, `1*x` or `~` in the text would be a pattern
            return [*(text for text in super().mentions() if text != self.model), *self._paths.observed]
        stubs = [*split(self.goods), *split(self.incomes)]
        return [*super().mentions(), *(f"{stub}{wave}" for stub in stubs for wave in self._waves)]

    def wanted(self, names: Sequence[str], abbreviated: bool = False) -> list[str]:
        return list(names) if self.ssd else super().wanted(names, abbreviated)

    def fit(self, data: Dataset, workers: Workers) -> Result:
        known = {*data.columns, *data.unread}
        require(self.ssd or not {"_type", "_name"} <= known, "the data hold summary statistics; add --ssd")
        if self._paths is None:
            system, observations = self._engel_system(data)
            result = engel_result(self, system, observations, workers)
            return replace(result, layout=engel_layout(self, result, observations), figure=engel_figure(result))
        paths = self._paths
        observations = self._observations(data, paths)
        solution = solve(paths.specification, paths.start, observations, iterate=self.iterate, nm1=self.nm1)
        result = path_result(self, paths, solution, workers)
        hidden = [name for name in paths.syntax.latents if name in known]
        products = [r for r in paths.syntax.of("~") if r.label in known][:1]
        return replace(
            result,
            notes=[
                *result.notes,
                *(f"{name} is latent here; the variable of that name is not used" for name in hidden),
                *(f"in {r.label}*{r.rhs}, {r.label} is a label and not the variable of that name" for r in products),
            ],
            layout=path_layout(self, result, paths, observations),
            figure=path_figure(result, paths.observed, residual_correlations(solution)),
        )

    def pool(self, fits: Sequence[Result]) -> Result:
        # Without a depvar there is no F test of its slopes, which would pass for the test of the model's fit.
        note = "the tests of fit and the fit indices cannot be pooled by Rubin's rules, and are left out"
        pooled = super().pool([replace(fit, depvar="", tests={}, notes=[*fit.notes, note]) for fit in fits])
        pooled = replace(with_pooled_tables(pooled, fits), depvar=fits[0].depvar)
        header, *coefficients = pooled.layout
        if self._paths is None:
            layout = [header, elasticity_table(self, pooled), *coefficients]
            return replace(pooled, layout=layout, figure=engel_figure(pooled))
        standard = [standardized_table(pooled, self._paths)] if self.standardized else []
        return replace(pooled, layout=[*pooled.layout, *standard], figure=path_figure(pooled))

    def _observations(self, data: Dataset, paths: PathModel) -> Observations:
        for name in paths.observed:
            if name not in data and re.match(r"(i|c|ib?[0-9]+|[0-9]+|[LFD][0-9]*)\.", name):
                raise DataError(f"variable {name} not found: a model takes plain variables; make one with --gen", 111)
        if self.ssd:
            return summary_statistics(data, paths.observed, any(r.op == "~1" for r in paths.relations))
        return by_row(self, data, paths.observed, self.full_information, len(paths.given))

    def _engel_system(self, data: Dataset) -> tuple[EngelSystem, Observations]:
        id_, time, waves = self.id or data.panel[0], self.time or data.panel[1], self._waves
        require(
            waves or (id_ and time and not self.ssd),
            "--ssd needs --waves" if self.ssd else 'give --id and --time for long data, or --waves "1 2" for wide data',
        )
        goods, incomes = (split(words) if waves else expand(data, words) for words in (self.goods, self.incomes))
        require(len(set(goods)) >= 2, "--goods needs at least 2 goods, which together make up total expenditure")
        if len(waves) == 1:
            raise DataError("the Engel system needs at least 2 waves, but --waves names one", 459)
        observations: Observations
        if self.ssd:
            traits = expand(data, self.demographics)
            names = [wide_name(data, stub, wave) for wave in waves for stub in [*goods, *incomes]]
            observations = summary_statistics(data, [*names, *traits], means=True)
            return EngelSystem(goods, incomes, traits, waves), observations
        terms = parse_terms(data, self.demographics)
        if waves:
            households = wide_panel(self, data, [*goods, *incomes], waves)
        else:
            id_, time = one_variable(data, id_ or ""), one_variable(data, time or "")
            households = long_panel(self, data, id_, time, [*goods, *incomes], terms.variables)
        observations, traits = households.observations(self, terms, self.full_information)
        return EngelSystem(goods, incomes, traits, households.waves), observations
