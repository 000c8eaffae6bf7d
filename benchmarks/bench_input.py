"""A regression on 5 columns of a large file, as a whole command, against a pandas script."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .harness import PEERS, Row, agree, econcli, run, scratch

NAMES = ["x0", "x3", "x11", "x17", "x29"]


def survey(rows: int, columns: int, extension: str) -> Path:
    """Floats, a tenth of whose first column is missing."""
    path = scratch(f"input_{rows}x{columns}.{extension}")
    if not path.exists():
        random = np.random.default_rng(1)
        frame = pd.DataFrame(random.normal(size=(rows, columns)).astype("f4")).add_prefix("x")
        frame["x0"] = (frame.x0 + frame.x3).mask(random.random(rows) < 0.1)
        if extension == "dta":
            frame.to_stata(path, write_index=False, version=118)
        else:
            frame.to_csv(path, index=False, float_format="%.6g")
    return path


def measure() -> Iterator[Row]:
    for extension, allowed in (("dta", 1.4), ("csv", 1.7)):
        for rows, columns in ((1_000_000, 30), (10_000, 2000)):
            path = survey(rows, columns, extension)
            ours = econcli("regress", path, *NAMES, repeats=3)
            peer = run([sys.executable, PEERS / "pandas_regress.py", path, *NAMES], repeats=3)
            found = econcli("regress", path, *NAMES, "--format", "json").json["coefficients"]
            agree([row["estimate"] for row in found], peer.json[0], 1e-9, "estimates")
            main = columns == 30
            tenth = econcli("regress", survey(rows // 10, columns, extension), *NAMES, repeats=3) if main else None
            yield Row(
                f"5 of {columns:,} columns, {rows:,} rows, .{extension}",
                ours.cpu,
                peer.cpu,
                f"pandas, {peer.memory:.0f} MB",
                ours.memory,
                tenth and ours.cpu / tenth.cpu,
                f"{allowed}x its time, 1.25x its memory" * main,
                ours.cpu <= allowed * peer.cpu and ours.memory <= 1.25 * peer.memory if main else None,
            )
