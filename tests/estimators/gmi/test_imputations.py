import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special

import econcli
from econcli.data.frames import from_frame
from econcli.errors import DataError
from econcli.inference.rubin import Pooled, joint_df, single_df

M = 4


@pytest.fixture(scope="module")
def versions(survey):
    """m = 0, and the completed data sets."""
    random, frame = np.random.default_rng(8), survey.frame

    def version(values):
        return frame.assign(x2=frame.x2.mask(frame.m2 == 1, values()), x3=frame.x3.mask(frame.m3 == 1, values()))

    return [version(lambda: np.nan), *(version(lambda: random.standard_normal(len(frame))) for _ in range(M))]


def stored(versions, layout):
    original = versions[0]
    incomplete = original.isna().any(axis=1)
    if layout == "wide":
        wide = {f"_{m}_{x}": versions[m][x] for m in range(1, M + 1) for x in ("x2", "x3")}
        return original.assign(_mi_miss=incomplete, **wide)
    number, identifier = (".imp", ".id") if layout == "mice" else ("_mi_m", "_mi_id")
    parts = [version.assign(**{number: m, identifier: version.index + 1}) for m, version in enumerate(versions)]
    parts[1:] = [part[incomplete] if layout == "mlong" else part for part in parts[1:]]
    return pd.concat(parts).sample(frac=1, random_state=0)


def gmi(frame, **options):
    return econcli.gmi(frame, "y", "x1", **{"imputed": "x2 x3", "mi": True, "jobs": 1, **options})


@pytest.mark.parametrize("layout", ["mlong", "flong", "wide", "mice"])
def test_every_layout_gives_rubins_rules_on_the_completed_data(survey, versions, layout):
    fits = [survey.gmi("bma", version, full=True) for version in versions[1:]]
    estimates = np.array([fit.estimates for fit in fits])
    result = gmi(stored(versions, layout), method="bma", full=True)
    within, between = np.mean([fit.vcov for fit in fits], axis=0), np.cov(estimates, rowvar=False)
    assert_allclose(result.estimates, estimates.mean(axis=0), rtol=1e-10)
    assert_allclose(result.vcov, within + (1 + 1 / M) * between, rtol=1e-8)
    assert result.scalars["rvi_avg"] == pytest.approx((1 + 1 / M) * np.trace(between @ np.linalg.inv(within)) / 16)
    assert_allclose(result.to_frame("pip").pip, np.mean([fit.to_frame("pip").pip for fit in fits], axis=0))
    assert (result.n, result.scalars["df_c"], result.warnings) == (survey.n, survey.n - 16, [])
    row, df = result["x2"], result.tables["mi"][2]["df"]
    assert row.upper - row.estimate == pytest.approx(special.stdtrit(df, 0.975) * row.se)


def test_mices_csv_with_and_without_the_unimputed_data(cli, versions):
    frame = stored(versions, "mice").assign(id=7)
    frame[".id"] = "row " + frame[".id"].astype(str)
    frame.to_csv("long.csv", index=False, na_rep="NA")
    frame[frame[".imp"] > 0].to_csv("short.csv", index=False)
    common = "y", "x1", "--imputed", "x2 x3", "--mi", "--wals", "--format", "json"
    expected = gmi(stored(versions, "wide"), method="wals").vcov
    assert_allclose(cli("gmi", "long.csv", *common).json["vcov"], expected)
    assert_allclose(cli("gmi", "short.csv", *common, "--missing", "m2 m3").json["vcov"], expected)
    ran = cli("gmi", "short.csv", *common)
    assert ran.status == 1 and "--missing" in ran.err
    assert "repeats in the sample" in cli("wals", "short.csv", "y", "--auxiliary", "x1").err


def test_gen_and_if_apply_to_each_completed_data_set(versions):
    derived = gmi(stored(versions, "mlong"), imputed="e x3", gen="e = exp(x2)", if_="x1 > -1", method="smi")
    by_hand = [version.assign(x2=np.exp(version.x2))[version.x1 > -1] for version in versions]
    assert_allclose(derived.vcov, gmi(stored(by_hand, "flong"), method="smi").vcov)


def test_complete_cases_have_no_between_variance(survey, versions):
    result, single = gmi(stored(versions, "mlong"), method="cc"), survey.gmi("cc")
    df = single.df_r
    assert_allclose(result.vcov, single.vcov)
    assert result.scalars["rvi_avg"] == 0
    assert result.scalars["df_min"] == result.tests["model"].df_r == pytest.approx(df * (df + 1) / (df + 3))


def test_degrees_of_freedom():
    assert round(joint_df(24, 30, 0.1202, 92), 1) == 89.4  # Dardanoni et al. (2011), section 5
    assert single_df(5, 0.25) == pytest.approx(4 * (1 + 1 / 0.25) ** 2)
    assert joint_df(3, 5, 0.25) == pytest.approx(4 + 8 * (1 + (1 - 2 / 12) / 0.25) ** 2)
    assert joint_df(3, 5, 0.25, 1e12) == pytest.approx(joint_df(3, 5, 0.25))
    assert joint_df(2, 3, 0.25, 50) == pytest.approx(1.5 * single_df(3, 0.25, 50))
    assert joint_df(3, 5, 0.25, 4) == pytest.approx(2 * single_df(5, 0.25, 4))
    assert single_df(5, 0.0) == joint_df(3, 5, 0.0) == math.inf


def test_a_fixed_coefficient_stays_fixed_and_a_singular_variance_gives_no_test():
    pooled = Pooled(np.array([[0.1, 1.0], [0.1, 2.0], [0.1, 4.0]]), np.tile(np.diag([0.0, 1.0]), (3, 1, 1)))
    assert (pooled.mean[0], pooled.vcov[0, 0]) == (0.1, 0)
    assert math.isnan(pooled.test().statistic)


def test_test_and_nlcom_are_pooled(versions):
    result = gmi(stored(versions, "wide"), method="naive", test=["x1 x2 x3", "x2"], nlcom="twice: 2 * _b[x2]")
    assert result.tests["test1"].to_dict() == pytest.approx(result.tests["model"].to_dict())
    assert result.tests["test2"].statistic == pytest.approx(result["x2"].statistic ** 2)
    assert (result["twice"].se, result["twice"].p) == pytest.approx((2 * result["x2"].se, result["x2"].p))


def test_another_estimator_shows_nothing_of_a_single_imputation(versions):
    frame = stored(versions, "mlong")
    result = econcli.regress(frame, "y", "x1 x2 x3", mi=True)
    assert_allclose(result.estimates[:3], gmi(frame, method="naive").estimates[1:])
    assert not {"r2", "rss", "ll", "rmse"} & set(result.scalars)
    assert result.scalars["F"] == result.tests["model"].statistic
    assert "R-squared" not in (text := econcli.render(result)) and "Imputations" in text
    data = from_frame(versions[1])
    x = np.column_stack([versions[1][["x1", "x2", "x3"]], np.ones(data.n)])
    assert_allclose(result.predictions["xb"](data), x @ result.estimates)
    assert_allclose(result.predictions["stdp"](data) ** 2, np.einsum("ij,jk,ik->i", x, result.vcov, x))


def test_an_estimator_without_residual_df_gets_the_large_sample_df(versions):
    result = econcli.probit(stored(versions, "mlong"), "high", "x1 x2", gen="high = y > 1", mi=True)
    row = result.tables["mi"][1]
    assert row["df"] == pytest.approx((M - 1) * (1 + 1 / row["rvi"]) ** 2)
    assert result.to_dict()["scalars"]["df_c"] is None and "Large sample" in econcli.render(result)


def test_clusters_set_the_complete_df_and_the_bootstrap_is_pooled(versions):
    result = gmi(stored(versions, "mlong"), method="vs", vce="bootstrap", cluster="g", reps=10)
    assert (result.scalars["df_c"], result.scalars["reps"]) == (24, 10)
    assert not {"auxiliary", "bootstrap"} & set(result.tables) and "criterion" not in result.scalars
    assert "caution" in result.notes[-1]


def test_what_should_not_vary_is_warned_of(versions):
    frame = stored(versions, "flong")
    assert "x3 varies over" in econcli.gmi(frame, "y", "x1 x3", imputed="x2", mi=True).warnings[0]
    # Stata's missing value exceeds every number, so this variable is not missing in m = 0.
    assert "among the complete cases" in gmi(frame, imputed="big", gen="big = x2 > 0", method="cc").warnings[0]
    orphaned = frame[(frame._mi_m > 0) | (frame._mi_id > 1)]
    assert gmi(orphaned, method="cc").warnings[0].startswith("4 imputed rows ignored")


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: f[f._mi_m < 2], {}, "at least 2 imputations"),
        (lambda f: f[:0], {}, "at least 2 imputations"),
        (lambda f: f.drop(columns="_mi_id"), {}, "at least 2 imputations"),
        (lambda f: f, {"if_": "x2 > -1"}, "sample varies"),
        (lambda f: f.assign(x2=f.x2.mask((f._mi_m == 2) & (f.m2 == 1), 0)), {"full": True}, "coefficients varies"),
        (lambda f: pd.concat([f, f[:1]]), {}, "occurs twice"),
        (lambda f: f.assign(_mi_m=f._mi_m / 2), {}, "whole number"),
        (lambda f: f[f._mi_m > 0][1:], {"missing": "m2 m3"}, "_mi_id varies"),
    ],
)
def test_faulty_imputations(versions, change, options, message):
    with pytest.raises(DataError, match=message):
        gmi(change(stored(versions, "flong")), method="wals", **options)
