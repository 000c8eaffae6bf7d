"""Simulated data, and the grand model written out in full as a check on the compressed one."""

import itertools

import numpy as np
import pandas as pd
import pytest

import econcli


class Survey:
    """y on x1 and on x2 and x3, which are imputed badly where m2 and m3 are 1."""

    def __init__(self, seed=0, n=160, noise=1.0):
        random = np.random.default_rng(seed)
        x = (random.standard_normal((n, 3)) + random.standard_normal((n, 1))) / np.sqrt(2)
        y = 1 + x.sum(axis=1) + noise * random.standard_normal(n)
        flags = random.random((n, 2)) < 0.35
        x[:, 1:] = np.where(flags, 0.6 * x[:, 1:] + 0.7 * random.standard_normal((n, 2)), x[:, 1:])
        self.frame = pd.DataFrame(np.column_stack([y, x, flags]), columns=["y", "x1", "x2", "x3", "m2", "m3"])
        self.frame["g"] = random.integers(25, size=n)
        self.n, self.y, self.w = n, y, np.column_stack([np.ones(n), x])
        self.pattern = 2 * flags[:, 0] + flags[:, 1]
        self.z = np.hstack([self.w * (self.pattern == j)[:, None] for j in (1, 2, 3)])
        self.names = [f"D{j}{suffix}" for j in (1, 2, 3) for suffix in ("", "_x1", "_x2", "_x3")]

    def gmi(self, method, frame=None, **options):
        frame = self.frame if frame is None else frame
        return econcli.gmi(frame, "y", ["x1"], imputed="x2 x3", missing="m2 m3", method=method, jobs=1, **options)

    def design(self, columns):
        return np.hstack([self.w, self.z[:, list(columns)]])

    def rss(self, columns):
        x = self.design(columns)
        return ((self.y - x @ np.linalg.lstsq(x, self.y)[0]) ** 2).sum()

    def subsets(self):
        return [subset for size in range(13) for subset in itertools.combinations(range(12), size)]

    def chosen(self, result):
        return tuple(self.names.index(row["term"]) for row in result.tables["auxiliary"])

    def partialled(self):
        """A, c, y'My, Q and b0."""
        q, b0 = np.linalg.lstsq(self.w, self.z)[0], np.linalg.lstsq(self.w, self.y)[0]
        z, y = self.z - self.w @ q, self.y - self.w @ b0
        return z.T @ z, z.T @ y, y @ y, q, b0

    def joint(self, d, vcov, s2):
        """All the coefficients and their variance, from those of the auxiliary regressors."""
        *_, q, b0 = self.partialled()
        focus = s2 * np.linalg.inv(self.w.T @ self.w) + q @ vcov @ q.T
        return np.concatenate([b0 - q @ d, d]), np.block([[focus, -q @ vcov], [-vcov @ q.T, vcov]])


@pytest.fixture(scope="session")
def make_survey():
    return Survey


@pytest.fixture(scope="session")
def survey():
    return Survey()
