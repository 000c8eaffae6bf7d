"""Start-up, and a long bootstrap on two cores."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from econcli.data.files.source import bundled

from .harness import Row, agree, econcli, run

ONE_LINER = (
    "import sys, pandas, statsmodels.formula.api as smf; "
    "print(smf.ols('foodexp ~ income', pandas.read_stata(sys.argv[1])).fit().summary())"
)
BOOTSTRAP = (
    "probit",
    "sample:share",
    "particip",
    "age",
    "age_iv",
    "educ_iv",
    "delay",
    "i.country",
    "--vce",
    "bootstrap",
)


def measure() -> Iterator[Row]:
    engel = bundled()["engel"]
    ours, peer = (
        econcli("regress", engel, "foodexp", "income", repeats=7),
        run([sys.executable, "-c", ONE_LINER, engel], 7),
    )
    target = "half its time; aim a third"
    yield Row(
        "regress on a small .dta",
        ours.cpu,
        peer.cpu,
        "statsmodels",
        ours.memory,
        None,
        target,
        ours.cpu <= peer.cpu / 2,
    )
    ours, peer = econcli("--help", repeats=15), run([sys.executable, "-c", "import click"], 15)
    yield Row("--help", ours.cpu, peer.cpu, "import click", ours.memory, None, "2x its time", ours.cpu <= 2 * peer.cpu)

    trial = [econcli(*BOOTSTRAP, "--reps", reps, "--jobs", 1).cpu for reps in (2, 202)]
    reps = round(35 * 200 / (trial[1] - trial[0]), -2)
    one, two = (econcli(*BOOTSTRAP, "--reps", int(reps), "--format", "json", *jobs) for jobs in (["--jobs", 1], []))
    agree(two.json["vcov"], one.json["vcov"], 1e-9, "variances")
    workload = f"probit, {reps:,.0f} replications on all cores (wall time)"
    yield Row(
        workload, two.wall, one.wall, "--jobs 1", two.memory, None, "1.6x faster on two", one.wall >= 1.6 * two.wall
    )
