"""`eg-regress` with its jackknife, against a delete-one loop over rank instruments in R."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import econcli
from econcli.result import Result
from econcli.sample_data.designs.households import simulate

from . import harness
from .harness import Row

REGRESSORS = ["income", "hsize", "age", "rent"]
NU = 2


def survey(n: int) -> pd.DataFrame:
    """Two regressors with hardly a tie, which is our costly case, and two with many."""
    random = np.random.default_rng(n)
    frame = simulate(random, n)
    income = frame.income + random.uniform(size=n)
    frame = frame.assign(income=income, age=random.integers(18, 90, n), rent=income**0.5 * random.lognormal(3, 0.5, n))
    numbers: pd.DataFrame = frame[["w", *REGRESSORS]].astype(float)
    return numbers


def fit(frame: pd.DataFrame) -> Result:
    result = econcli.eg_regress(frame, "w", REGRESSORS, nu=NU, method="midrank", jobs=1)
    assert isinstance(result, Result)
    return result


def saved(frame: pd.DataFrame) -> Path:
    path = harness.scratch(f"eg_regress_{len(frame)}.dta")
    frame.to_stata(path, write_index=False)
    return path


def command(path: Path, *options: object, repeats: int = 1) -> harness.Cost:
    return harness.econcli("eg-regress", path, "w", *REGRESSORS, *options, "--jobs", 1, repeats=repeats)


def in_r(frame: pd.DataFrame, how: str) -> Any:
    path = harness.scratch("eg_regress.bin")
    frame.to_numpy().T.tofile(path)
    return harness.rscript("eg_regress.R", path, len(frame), NU, how, packages=["jsonlite"]).json


def measure() -> Iterator[Row]:
    options = ("--nu", NU, "--method", "midrank")
    frame = survey(6000)
    path, loop = saved(frame), in_r(frame, "loop")
    seconds, result = harness.timed(lambda: fit(frame), 20)
    harness.agree(result.estimates, loop["estimates"], 1e-8, "estimates")
    harness.agree([row.se for row in result.coefficients], loop["se"], 1e-7, "jackknife standard errors")
    whole, peer, name = command(path, *options, repeats=3), loop["cpu"], "R delete-one loop"
    size = "6,000 rows, 4 regressors"
    yield Row(f"{size}, whole command", whole.cpu, peer, name, whole.memory, None, "10x", peer >= 10 * whole.cpu)
    yield Row(f"{size}, fit and jackknife", seconds, peer, name, None, None, "1,000x", peer >= 1000 * seconds)
    drawn = command(path, *options, "--vce", "bootstrap")
    yield Row(f"{size}, 500 bootstrap replications, whole command", drawn.cpu, memory=drawn.memory)

    tenth, frame = survey(100_000), survey(1_000_000)
    path, once = saved(frame), in_r(frame, "once")
    smaller, (seconds, result) = harness.timed(lambda: fit(tenth), 3)[0], harness.timed(lambda: fit(frame), 2)
    harness.agree(result.estimates, once["estimates"], 1e-7, "estimates")
    whole, peer, name = command(path, *options), once["cpu"], "R, one fit and no variance"
    size, target = "1,000,000 rows, 4 regressors", "twice one fit in R"
    yield Row(f"{size}, fit and jackknife", seconds, peer, name, None, seconds / smaller, target, seconds <= 2 * peer)
    met = whole.cpu <= 2 * peer and whole.memory < 1000
    yield Row(f"{size}, whole command", whole.cpu, peer, name, whole.memory, None, f"{target}, 1 GB", met)
    grid = command(path, "--nu", "income=3 2 1 -0.5", "--weight", "pw=age")
    yield Row(f"{size}, four nu and pw, whole command", grid.cpu, memory=grid.memory)
