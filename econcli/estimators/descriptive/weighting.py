"""The rows that a descriptive command counts. Unlike a model's sample, they may be none."""

from __future__ import annotations

from ...arrays import Vector
from ...data.dataset import Dataset
from ...data.sample import Weight, positive_weights
from ...errors import counted
from ..model import Model


def weighted_rows(model: Model, data: Dataset) -> tuple[Dataset, Vector | None, list[str]]:
    """The rows that have a positive weight, those weights, and a note on the others."""
    if not model.weight:
        return data, None, []
    rows, weights = positive_weights(data, Weight.parse(model.weight))
    dropped = data.n - len(weights)
    return (
        data.take(rows),
        weights,
        [f"{counted(dropped, 'observation')} dropped for a zero or missing weight"] * (dropped > 0),
    )
