"""A do-file of data steps and a regression, against the same steps in hand-written pandas."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .harness import PEERS, Row, agree, econcli, run, scratch

STEPS = """
use "`1'"
generate lny = ln(income)
generate age2 = age^2
replace hours = 0 if missing(hours)
egen mean_lny = mean(lny), by(hh)
egen size = count(age), by(hh)
bysort hh (age): generate place = _n
by hh: generate gap = cond(_n == 1, 0, age - age[_n-1])
regress food lny age age2 hours mean_lny size place gap
"""


def people(rows: int) -> Path:
    """In no order, ten to a household on average."""
    path = scratch(f"people_{rows}.dta")
    if not path.exists():
        random = np.random.default_rng(2)
        income = random.lognormal(9, 1, rows)
        columns = {
            "hh": random.integers(rows // 10, size=rows).astype("i4"),
            "age": random.integers(90, size=rows).astype("i1"),
            "income": income.astype("f4"),
            "hours": np.where(random.random(rows) < 0.3, np.nan, random.integers(60, size=rows)).astype("f4"),
            "food": (np.log(income) + random.normal(size=rows)).astype("f4"),
        }
        pd.DataFrame(columns).to_stata(path, write_index=False, version=118)
    return path


def measure() -> Iterator[Row]:
    script = scratch("steps.do")
    script.write_text(STEPS)
    ours, tenth = (econcli("do", script, people(rows), repeats=3) for rows in (1_000_000, 100_000))
    peer = run([sys.executable, PEERS / "pandas_steps.py", people(1_000_000)], repeats=3)
    found = econcli("do", script, people(1_000_000), "--format", "json").json[0]["coefficients"]
    agree([row["estimate"] for row in found], peer.json[0], 1e-5, "estimates", atol=1e-8)
    yield Row(
        "generate, egen, by, regress: 1,000,000 rows in 100,000 groups",
        ours.cpu,
        peer.cpu,
        "pandas",
        ours.memory,
        ours.cpu / tenth.cpu,
        "1.5x its time; aim 1x",
        ours.cpu <= 1.5 * peer.cpu,
    )
