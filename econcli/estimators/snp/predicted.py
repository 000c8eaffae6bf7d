"""The file of `--predict`."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np

from ...arrays import Vector
from ...data.dataset import Column, Dataset
from ...result import Outcome, plain_record, results_of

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
        _write(Dataset(columns, int(used.sum())), path)


def _write(table: Dataset, path: str) -> None:
    from ...data.files import save
    from ...data.files.atomic import write_text

    suffix = Path(path).suffix.lower()
    if suffix == ".dta":
        return save(table, path, replace=True)
    records = [
        plain_record(dict(zip(table.names, [int(row), *rest], strict=True)))
        for row, *rest in table.matrix(table.names).tolist()
    ]
    if suffix == ".json":
        return write_text(path, "[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n")
    lines = (",".join("" if cell is None else repr(cell) for cell in record.values()) for record in records)
    return write_text(path, "\n".join([",".join(table.names), *lines]) + "\n")
