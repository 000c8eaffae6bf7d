"""The file of `--predict`."""

from __future__ import annotations

import numpy as np

from ...arrays import Vector
from ...data.dataset import Column, Dataset
from ...data.files import save
from ...result import Outcome, results_of

FORMATS = (".csv", ".dta", ".json")
_LABELS = {
    "xb": "Index of the outcome equation",
    "xbsel": "Index of the first equation",
    "pmargin": "Pr(outcome = 1)",
    "psel": "Pr(first = 1)",
    "pcond": "Pr(outcome = 1 | first = 1)",
    **{f"p{a}{b}": f"Pr(outcome = {a}, first = {b})" for a in (1, 0) for b in (1, 0)},
}


def write_predictions(outcome: Outcome, data: Dataset, path: str) -> None:
    """A record for each row of the estimation sample, or of those of all `--by` groups, in the data's order."""
    used = np.zeros(data.n, dtype=bool)
    values: dict[str, Vector] = {}
    for result in results_of(outcome):
        assert result.rows is not None
        rows = np.isin(data.rows, result.rows)
        used |= rows
        sample = data.take(rows)
        for name in (name for name in _LABELS if name in result.predictions):
            values.setdefault(name, np.full(data.n, np.nan))[rows] = result.predictions[name](sample)
    if used.any():
        columns = {"row": Column(data.rows[used] + 1.0, "long", "Row of the data, from 1")}
        columns |= {name: Column(column[used], label=_LABELS[name]) for name, column in values.items()}
        save(Dataset(columns, int(used.sum())), path, replace=True)
