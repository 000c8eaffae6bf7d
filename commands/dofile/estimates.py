"""What estimation leaves behind: `e()`, `_b[]` and `_se[]`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from econcli.arrays import Index, Matrix
from econcli.report.page import Row, placed
from econcli.result import Result


@dataclass(frozen=True)
class NamedMatrix:
    values: Matrix
    rows: Sequence[str]
    columns: Sequence[str]

    @classmethod
    def unnamed(cls, values: Matrix) -> NamedMatrix:
        rows, columns = (
            [f"{letter}{i + 1}" for i in range(size)] for letter, size in zip("rc", values.shape, strict=True)
        )
        return cls(values, rows, columns)

    @classmethod
    def of_terms(cls, names: Sequence[str], values: Matrix) -> NamedMatrix:
        """A row of coefficients, or their variance."""
        return cls(np.atleast_2d(values), names if values.ndim == 2 and len(values) == len(names) else ["y1"], names)


Saved = float | str | NamedMatrix


@dataclass
class Estimates:
    result: Result
    command: str
    sample: Index
    """The session's numbers for the rows that were used."""
    lags: Sequence[str] = ()
    """The terms with time-series operators, which `predict` must compute anew."""
    added: dict[str, Saved] = field(default_factory=dict)

    @property
    def saved(self) -> dict[str, Saved]:
        return self._own | self.added

    @cached_property
    def _own(self) -> dict[str, Saved]:
        result = self.result
        scalars = {"N": result.n, **result.scalars, "converged": result.converged}
        scalars |= {"N_clust": scalars["n_clusters"]} if "n_clusters" in scalars else {}
        found: dict[str, Saved] = {name: float(value) for name, value in scalars.items() if value is not None}
        texts = {"cmd": result.command, "cmdline": self.command, "depvar": result.depvar, "vce": result.vce}
        found |= {name: text for name, text in {**texts, "title": result.title}.items() if text}
        return found | self._coefficients() | {name: NamedMatrix.of_terms(*m) for name, m in result.matrices.items()}

    def _coefficients(self) -> dict[str, NamedMatrix]:
        """As in Stata, base levels and omitted terms hold their places as zeros."""
        result = self.result
        equations = dict.fromkeys(row.equation for row in result.coefficients)
        rows = [
            (name, row)
            for name in equations
            for row in placed([c for c in result.coefficients if c.equation == name], result.slots.get(name, ()))
        ]
        position = {id(row): i for i, row in enumerate(result.coefficients)}
        places = np.array([position.get(id(row.coefficient), -1) for _, row in rows], dtype=np.intp)
        names = [f"{equation}:" * (len(equations) > 1) + _marked(row) for equation, row in rows]
        vcov = np.pad(result.vcov, (0, 1))[np.ix_(places, places)]
        return {
            "b": NamedMatrix.of_terms(names, np.append(result.estimates, 0)[places]),
            "V": NamedMatrix(vcov, names, names),
        }


def _marked(row: Row) -> str:
    if row.slot.status == "kept":
        return row.slot.name
    mark = row.slot.status[0]
    return row.slot.name.replace(".", f"{mark}.", 1) if row.slot.name[0].isdigit() else f"o.{row.slot.name}"
