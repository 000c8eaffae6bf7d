import functools
import operator
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import econcli
from econcli.data.frames import from_frame

METHODS = [
    ("cc", {}),
    ("naive", {}),
    ("smi", {}),
    ("sw", {"pr": 0.2, "pe": 0.1}),
    ("vs", {}),
    ("vs", {"best": True, "criterion": "cp1"}),
    ("bma", {}),
    ("wals", {"q": 0.5}),
    ("wals", {"symmetric": True}),
]


@pytest.mark.parametrize("vce", ["ols", "robust", "cluster"])
@pytest.mark.parametrize("method", ["cc", "naive", "smi", "vs"])
def test_compressed_least_squares_is_dense_least_squares(survey, method, vce):
    result = survey.gmi(method, full=True, vce=vce, **({"cluster": "g"} if vce == "cluster" else {}))
    rows = survey.pattern == 0 if method == "cc" else np.ones(survey.n, dtype=bool)
    settings = {
        "ols": {},
        "robust": {"cov_type": "HC1"},
        "cluster": {"cov_type": "cluster", "cov_kwds": {"groups": pd.factorize(survey.frame.g[rows])[0]}},
    }
    dense = sm.OLS(survey.y[rows], survey.design(survey.chosen(result))[rows]).fit(**settings[vce])
    assert_allclose(result.estimates, dense.params, rtol=1e-10)
    assert_allclose(result.vcov, dense.cov_params(), rtol=1e-8, atol=1e-13)
    assert result.df_r == (survey.frame.g[rows].nunique() - 1 if vce == "cluster" else dense.df_resid)
    assert list(result.rows) == list(np.flatnonzero(rows))


@pytest.mark.parametrize("fill", ["noise", "mean", "regression"])
def test_the_grand_model_gives_the_complete_case_estimates_whatever_is_imputed(survey, fill):
    frame = survey.frame.copy()
    values = {"noise": 50 * np.sin(np.arange(survey.n)), "mean": 0.3, "regression": 0.1 + 0.7 * frame.x1}[fill]
    frame["x2"] = frame.x2.mask(frame.m2 == 1, values).astype(np.float32)
    grand = survey.gmi("sw", frame, pr=1 - 1e-12)
    assert len(grand.tables["auxiliary"]) == grand.scalars["k2"]
    assert [row["term"] for row in grand.tables["omitted"]] == ([] if fill == "noise" else ["D2_x2", "D3_x2"])
    assert_allclose(grand.estimates, survey.gmi("cc", frame).estimates, rtol=1e-6)


@pytest.mark.parametrize("vce", ["ols", "bootstrap"])
@pytest.mark.parametrize(("method", "options"), METHODS)
def test_units_and_row_order_change_nothing(survey, method, options, vce):
    options = {**options, "vce": vce, **({"reps": 12} if vce == "bootstrap" else {})}
    frame = survey.frame.sample(frac=1, random_state=1)
    frame = frame.assign(y=frame.y * 1e9, x1=frame.x1 * 1e-11, x3=frame.x3 * 1e13)
    units = np.array([1e9, 1e20, 1e9, 1e-4])
    plain, changed = survey.gmi(method, **options), survey.gmi(method, frame, **options)
    assert_allclose(changed.estimates / units, plain.estimates, rtol=1e-9)
    assert_allclose(changed.vcov / np.outer(units, units), plain.vcov, rtol=1e-7)


def test_patterns_are_numbered_in_the_order_of_missing_and_only_if_present(survey):
    frame = survey.frame[survey.pattern != 1]
    result = econcli.gmi(frame, "y", "x1", imputed="x3 x2", missing="m3 m2")
    table = result.to_frame("patterns")
    assert list(table.pattern) == ["00", "01", "11"]
    assert_allclose(
        table.loc[1, ["n", "mean", "sd"]].astype(float), frame.y[frame.m2 > frame.m3].agg(["size", "mean", "std"])
    )
    assert (result.scalars["patterns"], result.scalars["models"], result.coefficients) == (2, 256, ())


def test_a_pattern_keeps_no_more_columns_than_it_has_rows(survey):
    frame = pd.concat([survey.frame[survey.pattern == 0], survey.frame[survey.pattern == 3][:2]])
    result = survey.gmi("wals", frame, auxiliary="G")
    assert [row["term"] for row in result.tables["auxiliary"]] == ["G1", "G1_x1"]
    assert result.notes == ["G1_x2 G1_x3 omitted because of collinearity"]
    assert survey.gmi("wals", frame, nowarn=True).notes == []


@pytest.mark.parametrize(("method", "options"), [*METHODS, ("bma", {"sampling": True})])
def test_with_nothing_imputed_every_method_is_least_squares(survey, method, options):
    frame = survey.frame.assign(m2=0, m3=0)
    result = survey.gmi(method, frame, vce="bootstrap", reps=3, **options)
    assert_allclose(result.estimates, np.linalg.lstsq(survey.w, survey.y)[0], rtol=1e-10)
    assert "no value in the sample is marked as imputed" in result.notes[-1]
    assert "Bootstrap" in econcli.render(result)


def test_factor_terms_take_one_indicator_and_equal_their_dummies(survey):
    frame = survey.frame.assign(f=survey.frame.g % 3, sq=survey.frame.x2**2)
    frame = frame.assign(f1=frame.f == 1, f2=frame.f == 2)
    common = {"method": "wals", "full": True}
    by_hand = econcli.gmi(frame, "y", "x1", imputed="x2 sq f1 f2", missing="m2 m2 m3 m3", **common)
    for missing in ("m2 m3", "m2 m2 m3"):
        factors = econcli.gmi(frame, "y", "x1", imputed="c.x2##c.x2 i.f", missing=missing, **common)
        assert_allclose(factors.estimates, by_hand.estimates, rtol=1e-9)
    assert factors["D2_2.f"].estimate == pytest.approx(by_hand["D2_f2"].estimate)


def test_an_imputed_term_may_interact_with_an_observed_one(survey):
    result = econcli.gmi(survey.frame, "y", "x1", imputed="x2 c.x1#c.x2", missing="m2 m2", cc=True)
    assert [row.term for row in result.coefficients] == ["_cons", "x1", "x2", "c.x1#c.x2"]


def test_a_collinear_focus_regressor_is_dropped_everywhere(survey):
    frame = survey.frame.assign(twice=2 * survey.frame.x1 + 1)
    result = econcli.gmi(frame, "y", "x1 twice", imputed="x2 x3", missing="m2 m3", bma=True, full=True)
    assert_allclose(result.estimates, survey.gmi("bma", full=True).estimates, rtol=1e-9)
    assert result.notes == ["twice omitted because of collinearity"]


def test_keep_offers_the_auxiliary_columns_and_predict_uses_the_focus(survey):
    frame = survey.frame.assign(y=survey.frame.y.mask(np.arange(survey.n) == 5))
    result, data = survey.gmi("cc", frame, keep=True), from_frame(frame)
    assert list(result.new_variables) == survey.names
    expected = np.where(np.arange(survey.n)[:, None] == 5, np.nan, survey.z)
    assert_allclose(np.column_stack([column(data) for column in result.new_variables.values()]), expected)
    assert_allclose(result.predictions["xb"](data), survey.w @ result.estimates)


def test_hundreds_of_patterns():
    random = np.random.default_rng(3)
    x, flags = random.standard_normal((1500, 8)), random.random((1500, 8)) < 0.25
    names = [f"x{j}" for j in range(8)], [f"m{j}" for j in range(8)]
    frame = pd.DataFrame(np.hstack([x, flags]), columns=functools.reduce(operator.iadd, names, [])).assign(
        y=x.sum(axis=1) + random.random(1500)
    )
    result = econcli.gmi(frame, "y", imputed="x*", missing="m*", smi=True)
    dummies = pd.get_dummies(flags @ 2 ** np.arange(8)).to_numpy(dtype=float)
    assert_allclose(result.estimates[1:], np.linalg.lstsq(np.hstack([x, dummies]), frame.y)[0][:8], rtol=1e-9)


def test_a_million_rows_and_over_300_auxiliaries_stay_under_a_gigabyte():
    random, n = np.random.default_rng(1), 1_000_000
    columns = {f"{'x' if j < 6 else 'v'}{j}": random.standard_normal(n) for j in range(11)}
    columns["y"] = sum(columns.values()) + random.standard_normal(n)
    frame = pd.DataFrame(columns | {f"m{j}": random.random(n) < 0.3 for j in range(5)})
    tracemalloc.start()
    result = econcli.gmi(frame, "y", "x*", imputed="v*", missing="m*", wals=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.scalars["k2"] == 372
    assert peak + frame.memory_usage().sum() < 0.7e9
    assert_allclose(result.estimates[1:], 1, atol=0.01)


@pytest.mark.parametrize(
    ("noise", "expected"), [(False, [0.089, 0.061, 0.063, 0.062, 0.075]), (True, [0.091, 0.311, 0.132, 0.118, 0.096])]
)
def test_the_trade_off_between_bias_and_precision(noise, expected):
    """RMSE of the slope of x2 for cc, naive, best BIC, BMA and WALS; within three simulation errors of 2,000 runs'."""
    random, errors = np.random.default_rng(5), []
    for _ in range(160):
        x = (random.standard_normal((400, 3)) + random.standard_normal((400, 1))) / np.sqrt(2)
        y, flags = 1 + x.sum(axis=1) + random.standard_normal(400), random.random((400, 2)) < 0.3
        x[:, 1:] = np.where(flags & noise, random.standard_normal((400, 2)), x[:, 1:])
        frame = pd.DataFrame(np.column_stack([y, x, flags]), columns=["y", "x1", "x2", "x3", "m2", "m3"])
        fits = econcli.gmi(frame, "y", "x1", imputed="x2 x3", missing="m2 m3", compare=True, best=True, bic=True)
        errors.append([fit["x2"].estimate - 1 for fit in fits if fit.model != "smi"])
    assert_allclose(np.sqrt(np.mean(np.square(errors), axis=0)), expected, rtol=3 / np.sqrt(2 * len(errors)))
