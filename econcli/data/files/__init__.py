"""Reading and writing data files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...errors import DataError
from ..dataset import Column, Dataset


@dataclass(frozen=True)
class ReadOptions:
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: str | None = None
    sheet: str | None = None
    na: Sequence[str] = ()


def load(
    source: str, options: ReadOptions = ReadOptions(), wanted: Callable[[Sequence[str]], list[str]] = list
) -> Dataset:
    if source.startswith("sample:"):
        from importlib.resources import files

        source = str(
            next(
                p
                for p in files("econcli.sample_data").iterdir()
                if p.name.split(".")[0] == source[7:] and p.name.endswith((".dta", ".csv", ".gz"))
            )
        )
    if not Path(source).exists():
        raise DataError(f"file {source} not found", 601)
    import pandas as pd

    if source.endswith(".dta"):
        import pyreadstat

        frame, meta = pyreadstat.read_dta(source, disable_datetime_conversion=True)
        types = {
            n: {"int8": "byte", "int16": "int", "int32": "long"}.get(t, t)
            for n, t in meta.readstat_variable_types.items()
        }
        labels = {n: t or "" for n, t in meta.column_names_to_labels.items()}
    else:
        frame = pd.read_csv(source)
        labels = {n.strip("."): n for n in frame.columns if n.startswith(".")}
        frame.columns = [n.strip(".") for n in frame.columns]
        types = {}
    columns = {
        name: Column.of_text(frame[name].fillna("").tolist())
        if pd.api.types.infer_dtype(frame[name]) == "string"
        else Column(frame[name].to_numpy(dtype=float, na_value=np.nan), types.get(name, "double"), labels.get(name, ""))
        for name in frame.columns
    }
    return Dataset(columns, len(frame), source=source).only(wanted(list(columns)))


def checksum(source: str) -> str:
    return ""
