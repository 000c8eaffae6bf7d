"""`gmi` and `bma` beside R's BMS and leaps, and WALS on a million rows."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import econcli
from econcli.data.files import save
from econcli.data.frames import from_frame
from econcli.result import Result

from . import harness
from .harness import Row, agree, rscript, scratch, timed

ROLES = "--imputed", "v*", "--missing", "m*"


def survey(n: int, observed: int, imputed: int, patterns: int) -> pd.DataFrame:
    """y on correlated covariates x* and v*. Where m* is 1, v* is an imputation that is half noise."""
    random = np.random.default_rng([n, observed, imputed])
    x = (random.standard_normal((n, observed + imputed)) + random.standard_normal((n, 1))) / np.sqrt(2)
    y = 1 + 0.3 * x.sum(axis=1) + random.standard_normal(n)
    pattern = random.integers(1, patterns + 1, n) * (random.random(n) < 0.7)
    flags = (pattern[:, None] >> np.arange(imputed)[::-1]) & 1
    noisy = (x[:, observed:] + random.standard_normal((n, imputed))) / np.sqrt(2)
    x[:, observed:] = np.where(flags, noisy, x[:, observed:])
    names = [f"{stem}{j}" for stem, count in (("x", observed), ("v", imputed), ("m", imputed)) for j in range(count)]
    return pd.DataFrame(np.column_stack([y, x, flags]), columns=["y", *names])


def written_out(frame: pd.DataFrame) -> pd.DataFrame:
    """y, the covariates and the auxiliary regressors, as a peer needs them."""
    covariates, pattern = frame.filter(regex="^[xv]"), frame.groupby(list(frame.filter(regex="^m"))).ngroup()
    columns = {"y": frame.y, **{name: covariates[name] for name in covariates}}
    for j in range(1, pattern.max() + 1):
        dummy = (pattern == j) * 1.0
        columns |= {f"D{j}": dummy, **{f"D{j}_{name}": dummy * covariates[name] for name in covariates}}
    return pd.DataFrame(columns)


def stored(frame: pd.DataFrame, name: str) -> Path:
    path = scratch(name)
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    else:
        save(from_frame(frame), path, replace=True)
    return path


def one(outcome: object) -> Result:
    assert isinstance(outcome, Result)
    return outcome


def model_averaging() -> Iterator[Row]:
    # BMS shrinks every slope, so the two agree when the constant is the only focus regressor.
    frame = written_out(survey(1000, 2, 2, 3)).assign(x0_x1=lambda f: f.x0 * f.x1)
    path = stored(frame, "gmi_bma.csv")
    peer = rscript("gmi_bms.R", path, packages=["BMS", "jsonlite"])
    whole = harness.econcli("bma", path, "y", "--auxiliary", "x0-x0_x1", "--jobs", 1, repeats=3)
    seconds, fit = timed(lambda: one(econcli.bma(frame, "y", auxiliary="x0-x0_x1", jobs=1)), 3)
    assert fit.scalars["k2"] == 20
    agree(fit.to_frame("pip").pip, peer.json["pip"], 1e-7, "inclusion probabilities")
    agree(fit.estimates[1:], peer.json["mean"], 1e-7, "posterior means")
    agree(fit.to_frame().se[1:], peer.json["sd"], 1e-7, "posterior standard deviations")
    met = peer.cpu >= 30 * whole.cpu
    yield Row("BMA, 2^20 models, whole command", whole.cpu, peer.cpu, "BMS", whole.memory, target="30x", met=met)
    met = peer.json["seconds"] >= 200 * seconds
    yield Row("BMA, 2^20 models, fit", seconds, peer.json["seconds"], "BMS", target="200x", met=met)

    large = harness.econcli("gmi", stored(survey(2000, 1, 3, 5), "gmi_25.dta"), "y", "x*", *ROLES, "--bma", "--jobs", 1)
    assert f"{2**25} models" in large.output
    yield Row(
        "BMA, 2^25 models, whole command", large.cpu, memory=large.memory, target="300 MB", met=large.memory < 300
    )


def best_subset(observed: int, patterns: int) -> Iterator[Row]:
    frame, k2 = survey(4000, observed, 3, patterns), (observed + 4) * patterns
    peer = rscript(
        "gmi_leaps.R", stored(written_out(frame), "gmi_leaps.csv"), observed + 3, packages=["leaps", "jsonlite"]
    )
    for criterion, scope in (("aic", "AIC"), ("cp1", "Cp")):
        search = partial(econcli.gmi, frame, "y", "x*", imputed="v*", missing="m*", method="vs", best=True, jobs=1)
        seconds, outcome = timed(partial(search, criterion=criterion), 2)
        fit, theirs = one(outcome), peer.json[criterion]
        assert [row["term"] for row in fit.tables["auxiliary"]] == theirs["terms"]
        agree(fit.scalars["criterion"] or 0, theirs["value"], 1e-8, criterion)
        met = peer.json["seconds"] >= 30 * seconds
        yield Row(
            f"best of {k2} auxiliaries by {scope}, fit", seconds, peer.json["seconds"], "leaps", target="30x", met=met
        )


def many_rows() -> Iterator[Row]:
    costs, times = [], []
    for n in (100_000, 1_000_000):
        frame = survey(n, 6, 5, 31)
        costs.append(harness.econcli("gmi", stored(frame, "gmi_rows.dta"), "y", "x*", *ROLES, "--wals", "--jobs", 1))
        seconds, fit = timed(partial(econcli.gmi, frame, "y", "x*", imputed="v*", missing="m*", wals=True, jobs=1), 2)
        assert one(fit).scalars["k2"] == 372
        agree(one(fit).estimates[1:], np.full(11, 0.3), 0, "the true slopes", atol=0.04)
        times.append(seconds)
    scratch("gmi_rows.dta").unlink()
    workload, (small, large) = "WALS, 1,000,000 rows, 372 auxiliaries", costs
    growth, met = large.cpu / small.cpu, large.memory < 1000
    yield Row(f"{workload}, whole command", large.cpu, memory=large.memory, growth=growth, target="1 GB", met=met)
    growth = times[1] / times[0]
    yield Row(f"{workload}, fit", times[1], growth=growth, target="linear from 100,000 rows", met=growth < 12)


def measure() -> Iterator[Row]:
    yield from model_averaging()
    yield from best_subset(1, 7)
    yield from best_subset(4, 5)
    yield from many_rows()
