"""One shell command, from file to table."""

from __future__ import annotations

import sys
from typing import Any

from econcli.data.files import ReadOptions, load
from econcli.estimators.model import Model
from econcli.estimators.run import run
from econcli.inference.workers import Workers
from econcli.report import render
from econcli.report.page import remarks
from econcli.result import Failure, ResultSet

from .options import READING
from .terminal import ProgressBar, say, show_error


def execute(model: Model, values: dict[str, Any]) -> int:
    data = load(values["data"], ReadOptions(**{name: values[name] for name in READING}), model.wanted)
    with ProgressBar(values["quiet"]) as progress:
        outcome = run(model, data, Workers(model.jobs, model.scheduler, progress))
    for kind, text in remarks(outcome):
        if kind == "warning" or not values["quiet"]:
            say(f"{kind}: {text}", kind)
    sys.stdout.write(render(outcome, values["format"]))
    for member in outcome.members if isinstance(outcome, ResultSet) else ():
        if isinstance(member, Failure):
            show_error(f"error: [{member.group}] {member.error.message}", member.error.code)
    if outcome.status == 3:
        show_error("error: convergence not achieved", 430)
    return outcome.status
