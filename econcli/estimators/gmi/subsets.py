"""The exact best subset, by branch and bound on many nodes, and many responses, at once."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Index, Mask, Matrix, Vector
from .problem import Problem

_BATCH_CELLS = 1 << 17


class _Nodes(NamedTuple):
    """Models that may still lose any of their m free columns."""

    draw: Index
    members: Array
    """The model's columns, as bits."""
    rss: Vector
    free: Array
    """Nodes by m: the numbers of the free columns."""
    slopes: Matrix
    inverse: Matrix
    """Nodes by m by m: the free columns' part of A^-1."""

    @property
    def size(self) -> Index:
        return np.bitwise_count(self.members).astype(np.intp)

    @property
    def costs(self) -> Matrix:
        """What dropping each free column adds to the RSS."""
        costs: Matrix = self.slopes**2 / np.einsum("nii->ni", self.inverse)
        return costs

    def take(self, which: Index | slice) -> _Nodes:
        return _Nodes._make(part[which] for part in self)

    def branch(self, h: Index) -> tuple[_Nodes, _Nodes]:
        """With each node's free column h kept for good, and with it dropped. Overwrites these nodes."""
        each = np.arange(len(h))
        number, slope, row = self.free[each, h], self.slopes[each, h], self.inverse[each, h]
        pivot = row[each, h]
        for part in (self.free, self.slopes, row, self.inverse):  # the last free column takes the place of h
            part[each, h] = part[:, -1]
        self.inverse[each, :, h] = self.inverse[:, :, -1]
        kept = self._replace(free=self.free[:, :-1], slopes=self.slopes[:, :-1], inverse=self.inverse[:, :-1, :-1])
        row = row[:, :-1]
        ratio = row / pivot[:, None]
        return kept, kept._replace(
            members=self.members ^ (np.int64(1) << number),
            rss=self.rss + slope**2 / pivot,
            slopes=kept.slopes - ratio * slope[:, None],
            inverse=kept.inverse - np.einsum("ni,nj->nij", ratio, row),
        )


class _Incumbents:
    """For each response and each size, the least RSS met so far and its model."""

    def __init__(self, draws: int, k2: int, penalty: Vector | None) -> None:
        self.rss = np.full((draws, k2 + 1), np.inf)
        self.members = np.zeros((draws, k2 + 1), dtype=np.int64)
        self.factor = None if penalty is None else np.exp(penalty - penalty.min())
        self.limits = self.rss
        """The RSS that a model of each size must beat to matter."""

    def record(self, nodes: _Nodes) -> None:
        size = nodes.size
        better = np.flatnonzero(nodes.rss < self.limits[nodes.draw, size])
        if not len(better):
            return
        cells = nodes.draw[better], size[better]
        np.minimum.at(self.rss, cells, nodes.rss[better])
        winners = better[nodes.rss[better] == self.rss[cells]]
        self.members[nodes.draw[winners], size[winners]] = nodes.members[winners]
        if self.factor is not None:
            best = (self.rss * self.factor).min(axis=1, keepdims=True)
            self.limits = np.where(np.isinf(self.factor), 0.0, best / np.nan_to_num(self.factor))

    def promising(self, nodes: _Nodes, costs: Matrix) -> Index:
        """Dropping any j columns costs at least the j-th least single cost; some j must leave room."""
        sizes = nodes.size[:, None] - np.arange(1, costs.shape[1] + 1)
        bounds = nodes.rss[:, None] + np.sort(costs, axis=1)
        return np.flatnonzero((bounds < self.limits[nodes.draw[:, None], sizes]).any(axis=1))


def best_by_penalty(problem: Problem, penalty: Vector) -> Mask:
    """For each response, the columns that minimise ln RSS + penalty[size]."""
    found = _search(problem, penalty)
    return _columns(found, (np.log(found.rss) + penalty).argmin(axis=1))


def best_by_cp(problem: Problem, target: str) -> Mask:
    """Of the least-RSS models of each size: the one with Mallows's Cp nearest 0 (`cp1`) or nearest p (`cp2`)."""
    z, found = problem.z, _search(problem, None)
    p = z.k1 + np.arange(z.k2 + 1)
    cp = found.rss / problem.rss[:, None] * (z.n - p[-1]) + 2 * p - z.n
    # The grand model's Cp is p whatever the data, so it cannot compete under cp2.
    distance = np.abs(cp) if target == "cp1" else np.abs(cp - p)[:, : max(z.k2, 1)]
    return _columns(found, distance.argmin(axis=1))


def _columns(found: _Incumbents, sizes: Index) -> Mask:
    members = found.members[np.arange(len(sizes)), sizes]
    columns: Mask = (members[:, None] >> np.arange(found.rss.shape[1] - 1)) & 1 == 1
    return columns


def _grand(problem: Problem) -> _Nodes:
    draws, k2 = len(problem), problem.z.k2
    return _Nodes(
        np.arange(draws),
        np.full(draws, 2**k2 - 1, dtype=np.int64),
        problem.rss,
        np.tile(np.arange(k2, dtype=np.int8), (draws, 1)),
        problem.slopes.copy(),
        np.tile(problem.z.inverse, (draws, 1, 1)),
    )


def _search(problem: Problem, penalty: Vector | None) -> _Incumbents:
    """Depth first from the grand model. Without a penalty, the best model of every size is found."""
    found, nodes = _Incumbents(len(problem), problem.z.k2, penalty), _grand(problem)
    found.record(nodes)
    while nodes.free.shape[1]:  # backward elimination gives the first incumbents
        nodes = nodes.branch(nodes.costs.argmin(axis=1))[1]
        found.record(nodes)

    stack = [_grand(problem)] if problem.z.k2 else []
    while stack:
        nodes = stack.pop()
        costs = nodes.costs
        if not len(alive := found.promising(nodes, costs)):
            continue
        kept, dropped = nodes.take(alive).branch(costs[alive].argmax(axis=1))
        found.record(dropped)
        if not kept.free.shape[1]:
            continue
        if kept.inverse.size > _BATCH_CELLS:
            stack += [dropped, kept]
        else:
            stack.append(_Nodes(*map(np.concatenate, zip(kept, dropped, strict=True))))
    return found
