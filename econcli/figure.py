"""A figure, as data. Layers with the same `series` number have the same colour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from .arrays import Matrix, Vector

Numbers = Sequence[float] | Vector


@dataclass(frozen=True)
class Line:
    """A curve, with a shaded band if it has `lower` and `upper`."""

    x: Numbers
    y: Numbers
    lower: Numbers | None = None
    upper: Numbers | None = None
    label: str = ""
    series: int = 0
    dashed: bool = False
    steps: bool = False
    """Each y holds until the next x."""


@dataclass(frozen=True)
class Points:
    """Markers, with a whisker along y if they have `lower` and `upper`."""

    x: Numbers
    y: Numbers
    lower: Numbers | None = None
    upper: Numbers | None = None
    label: str = ""
    series: int = 0


@dataclass(frozen=True)
class Bars:
    x: Numbers
    y: Numbers
    label: str = ""
    series: int = 0


@dataclass(frozen=True)
class Rule:
    """A reference line at this value of y."""

    y: float


@dataclass(frozen=True)
class HeatMap:
    """A matrix on a colour scale that is centred on zero."""

    values: Matrix
    rows: Sequence[str]
    columns: Sequence[str]
    label: str = ""


Layer = Line | Points | Bars | Rule | HeatMap


@dataclass(frozen=True)
class Panel:
    layers: Sequence[Layer]
    title: str = ""
    xlabel: str = ""
    ylabel: str = ""
    categories: Sequence[str] = ()
    """Names for x = 0, 1, 2, ..."""
    flipped: bool = False
    """Run x down the page, which suits long names of categories."""
    log_x: bool = False


@dataclass(frozen=True)
class Figure:
    panels: Sequence[Panel]
    title: str = ""
    shared_axes: bool = False
