"""`python -m benchmarks [NAME ...]`: run each `bench_NAME` beside its peer, and print one table."""

from __future__ import annotations

import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy loads

from .harness import MissingPeer, Row
from .tables import figure, markdown

HEADINGS = ("benchmark", "workload", "ours (s)", "peer (s)", "peer", "peer/ours", "MB", "10x size", "target", "met")


def cells(name: str, row: Row) -> list[str]:
    ratio = None if row.peer is None else row.peer / row.ours
    numbers = [figure(row.ours), figure(row.peer), row.peer_name, figure(ratio), figure(row.memory), figure(row.growth)]
    return [name, row.workload, *numbers, row.target, {True: "yes", False: "NO", None: ""}[row.met]]


def main(chosen: list[str]) -> None:
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    rows, skipped = [], []
    for name in chosen or [module[6:] for module in modules if module.startswith("bench_")]:
        try:
            for row in import_module(f".bench_{name}", __package__).measure():
                rows.append(cells(name, row))
                print(" | ".join(rows[-1]), file=sys.stderr, flush=True)
        except MissingPeer as error:
            skipped.append(f"{name} is incomplete, for want of its peer: {error}")
    print("\n".join([markdown(HEADINGS, rows), *skipped]))


if __name__ == "__main__":
    main(sys.argv[1:])
