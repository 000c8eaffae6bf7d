import numpy as np
import pytest
from scipy import special

from econcli.estimators.gmi import subsets


def criteria(survey, rss, size):
    n, p = survey.n, 4 + size
    deviance = n * np.log(rss / n) + n + n * np.log(2 * np.pi)
    return {
        "aic": deviance + 2 * p,
        "bic": deviance + p * np.log(n),
        "aicc": deviance + 2 * p + 2 * (p + 1) * (p + 2) / (n - p - 2),
        "r2adj": 1 - rss / (n - p) / survey.y.var(ddof=1),
    }


@pytest.mark.parametrize(("seed", "cells"), [(0, 1 << 17), (1, 50), (2, 50)])
def test_best_is_the_best_of_all_subsets_under_every_criterion(make_survey, monkeypatch, seed, cells):
    monkeypatch.setattr(subsets, "_BATCH_CELLS", cells)
    survey = make_survey(seed, n=90)
    models = survey.subsets()
    rss, size = np.array([survey.rss(model) for model in models]), np.array([len(model) for model in models])
    values = criteria(survey, rss, size)
    winners = {name: (-value if name == "r2adj" else value).argmin() for name, value in values.items()}
    values["cp1"] = values["cp2"] = cp = rss / rss[-1] * (survey.n - 16) + 2 * (4 + size) - survey.n
    least = np.array([np.where(size == k, rss, np.inf).argmin() for k in range(13)])
    winners["cp1"] = least[np.abs(cp[least]).argmin()]
    winners["cp2"] = least[np.abs(cp - 4 - size)[least[:-1]].argmin()]
    for name, winner in winners.items():
        result = survey.gmi("vs", best=True, criterion=name)
        assert survey.chosen(result) == models[winner], name
        assert result.scalars["criterion"] == pytest.approx(values[name][winner], rel=1e-10)


@pytest.mark.parametrize("forward", [False, True])
@pytest.mark.parametrize("criterion", ["aic", "aicc", "bic", "r2adj"])
def test_greedy_search_makes_the_best_move_while_it_helps(survey, criterion, forward):
    def loss(model):
        return criteria(survey, survey.rss(model), len(model))[criterion] * (-1 if criterion == "r2adj" else 1)

    model = set() if forward else set(range(12))
    while (moves := [model ^ {h} for h in range(12) if (h in model) != forward]) and min(map(loss, moves)) < loss(
        model
    ):
        model = min(moves, key=loss)
    assert set(survey.chosen(survey.gmi("vs", criterion=criterion, forward=forward))) == model


def test_aicc_leaves_a_grand_model_for_which_it_is_undefined(survey):
    rows = np.concatenate([np.flatnonzero(survey.pattern == j)[: 4 + (j == 0)] for j in range(4)])
    for options in ({}, {"best": True}):
        assert np.isfinite(survey.gmi("vs", survey.frame.iloc[rows], criterion="aicc", **options).scalars["criterion"])


@pytest.mark.parametrize("lr", [False, True])
@pytest.mark.parametrize(
    "levels", [{"pr": 0.1}, {"pe": 0.3}, {"pr": 0.31, "pe": 0.3}, {"pr": 0.31, "pe": 0.3, "forward": True}]
)
def test_stepwise_ends_where_no_test_asks_for_a_move(make_survey, levels, lr):
    survey = make_survey(4)

    def p_value(smaller, larger):
        ratio, df = survey.rss(smaller) / survey.rss(larger), survey.n - 4 - len(larger)
        return special.chdtrc(1, survey.n * np.log(ratio)) if lr else special.fdtrc(1, df, df * (ratio - 1))

    model = set(survey.chosen(survey.gmi("sw", lr=lr, **levels)))
    assert 2 <= len(model) <= 10
    assert max(p_value(model - {h}, model) for h in model) < levels.get("pr", 1)
    assert min(p_value(model, model | {h}) for h in set(range(12)) - model) >= levels.get("pe", 0)
