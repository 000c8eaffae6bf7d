"""Running tasks in other processes, through joblib."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import joblib

Item = TypeVar("Item")
Answer = TypeVar("Answer")


def spread(
    task: Callable[[Item], Answer], items: Sequence[Item], jobs: int | None, scheduler: str | None, each: float | None
) -> Iterator[Answer]:
    """The answers, in order. `each` is the time that one item takes, if that is known."""
    with joblib.parallel_config(backend="loky", inner_max_num_threads=1):
        parallel = joblib.Parallel(n_jobs=jobs or -1, return_as="generator")
        yield from parallel(joblib.delayed(task)(item) for item in items)
