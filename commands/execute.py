"""One shell command, from file to table; and the writing of its files, which do-files share."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from econcli import report
from econcli.data.dataset import Dataset
from econcli.data.files import ReadOptions, load
from econcli.data.files.atomic import same_file, writable
from econcli.errors import UsageError
from econcli.estimators.model import Model
from econcli.estimators.run import run
from econcli.inference.workers import Workers
from econcli.report.page import remarks
from econcli.result import Failure, Outcome, Result, ResultSet, results_of

from .options import READING
from .terminal import ProgressBar, say, show_error


def execute(model: Model, values: dict[str, Any], arguments: Sequence[str]) -> int:
    reading = ReadOptions(**{name: values[name] for name in READING})
    check_files(model, values, values["data"])
    hashed = values["format"] == "json" or any(path.lower().endswith(".json") for path in values["export"])
    data = load(values["data"], reading, model.wanted, hashed)
    with ProgressBar(values["quiet"] or values.get("nodots", False)) as progress:
        outcome = stamped(run(model, data, Workers(model.jobs, model.scheduler, progress)), arguments, data)
    for kind, text in remarks(outcome):
        if kind == "warning" or not values["quiet"]:
            say(f"{kind}: {text}", kind)
    try:
        write_files(outcome, values)
    finally:  # a file that fails must not cost the table, nor a closed pipe the files
        sys.stdout.write(report.render(outcome, values["format"]))
    for member in outcome.members if isinstance(outcome, ResultSet) else ():
        if isinstance(member, Failure):
            show_error(f"error: [{member.group}] {member.error.message}", member.error.code)
    if outcome.status == 3:
        show_error("error: convergence not achieved", 430)
    return outcome.status


def check_files(model: Model, values: dict[str, Any], source: str) -> None:
    """Refuse a file that could not be written before any time is spent on estimating."""
    targets = [("--export", path) for path in values["export"]]
    targets += [("--plot", values["plot"])] if values.get("plot") else []
    for option, path in [*targets, *model.files_written().items()]:
        if same_file(path, source):
            raise UsageError(f"{option} {path} would overwrite the data; choose another name")
    for option, path in targets:
        report.format_of(path, report.FORMATS if option == "--export" else report.FIGURE_FORMATS)
    for _, path in [*targets, *model.files_written().items()]:
        writable(path)


def write_files(outcome: Outcome, values: dict[str, Any]) -> None:
    if not results_of(outcome):
        return
    for path in values["export"]:
        report.export(outcome, path)
    if values.get("plot"):
        report.plot(outcome, values["plot"])


def stamped(outcome: Outcome, arguments: Sequence[str], data: Dataset) -> Outcome:
    """With the command line and the file's checksum in the provenance."""

    def one(result: Result) -> Result:
        known = result.provenance
        provenance = {"version": known["version"], "argv": list(arguments), "data_sha256": data.sha256 or None, **known}
        return replace(result, provenance=provenance)

    if isinstance(outcome, Result):
        return one(outcome)
    return replace(outcome, members=[one(member) if isinstance(member, Result) else member for member in outcome])
