"""Stata's check for single regressors that predict the outcome perfectly."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Mask, Vector
from ...data.dataset import Dataset
from ...data.design import Design, Regressor
from ...errors import DataError


class Rule(NamedTuple):
    """The outcome is certain wherever this regressor differs from this value."""

    regressor: Regressor
    value: float


class Separation(NamedTuple):
    kept: Mask
    rules: list[Rule]
    notes: list[str]


def separate(data: Dataset, y: Mask, x: Design, copies: Vector | None, constant: bool) -> Separation:
    """Drop the rows that one regressor, or one base level, decides; and repeat, since that can expose another.

    Raises DataError if a regressor decides every row.
    """
    found = Separation(np.ones(data.n, dtype=bool), [], [])
    settled = False
    while not settled:
        settled = True
        for regressor, column in _columns(data, x, constant):
            cut = _cut(regressor.name, column[found.kept], y[found.kept], constant)
            if cut is None:
                continue
            value, verdict = cut
            leaving = found.kept & (column != value)
            found.kept[leaving] = settled = False
            count = leaving.sum() if copies is None else copies[leaving].sum()
            found.rules.append(Rule(regressor, value))
            found.notes.append(f"{verdict}; {regressor.name} omitted and {count:,.0f} obs not used")
    return found


def _columns(data: Dataset, x: Design, constant: bool) -> Iterator[tuple[Regressor, Vector]]:
    """The regressors in their order, and with a constant the indicators of the base levels among them."""
    position = {name: j for j, name in enumerate(x.names)}
    for slot in x.slots:
        parts = [part.partition(".") for part in slot.name.split("#")]
        if slot.name in position:
            yield x.regressors[position[slot.name]], x.matrix[:, position[slot.name]]
        elif constant and all(level.isdigit() for level, _, _ in parts):
            base = Regressor(tuple((name, int(level)) for level, _, name in parts))
            yield base, base.values(data)


def _cut(name: str, column: Vector, y: Mask, constant: bool) -> tuple[float, str] | None:
    """The one value at which successes and failures overlap, and that in words; None if they overlap more widely."""
    if column.min() == column.max():
        return None
    for rising in (True, False):
        lower, upper = (column[~y], column[y]) if rising else (column[y], column[~y])
        top, bottom = float(lower.max()), float(upper.min())
        if top > bottom or not (constant or top <= 0 <= bottom):
            continue
        outcome = f"outcome = {name} {'>' if rising else '<='} {top:g} predicts data perfectly"
        if top < bottom:
            raise DataError(f"{outcome}; leave {name} out", 2000)
        if lower.min() < top < upper.max():
            return top, f"{outcome} except for the {name} == {top:g} subsample"
        return top, f"{name} != {top:g} predicts {'success' if (upper.max() > top) == rising else 'failure'} perfectly"
    return None
