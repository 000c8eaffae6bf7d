"""Make the bundled data sets: `python -m econcli.sample_data.make [NAME ...]`."""

from __future__ import annotations

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from econcli.data.dataset import Dataset
from econcli.data.files import save

from . import designs


def names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(designs.__path__)]


def build(name: str) -> Dataset:
    data: Dataset = import_module(f"{designs.__name__}.{name}").build()
    return data


if __name__ == "__main__":
    for name in sys.argv[1:] or names():
        path = Path(__file__).with_name(f"{name}.dta")
        save(build(name), path, replace=True)
        print(f"{path.name}: {path.stat().st_size:,} bytes")
