import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special

import econcli
from econcli.estimators.gmi import enumeration
from econcli.estimators.gmi.shrinkage import DEFAULT_Q, Prior


def inclusion(result):
    return np.array([row["pip"] for row in result.tables["pip"]])


def model_by_model(survey):
    a, c, total, *_ = survey.partialled()
    g, df, models = 1 / max(survey.n, 144), survey.n - 4, survey.subsets()
    logs, s2 = np.empty((2, len(models)))
    slopes, second, held = np.zeros((len(models), 12)), np.zeros((len(models), 12, 12)), np.zeros((len(models), 12))
    for i, model in enumerate(map(list, models)):
        inverse = np.linalg.inv(a[np.ix_(model, model)]) / (1 + g)
        slopes[i, model], held[i, model] = inverse @ c[model], 1
        rest = total - c @ slopes[i]
        logs[i], s2[i] = len(model) / 2 * np.log(g / (1 + g)) - df / 2 * np.log(rest), rest / (df - 2)
        second[i][np.ix_(model, model)] = s2[i] * inverse
    weights = special.softmax(logs)
    mean = weights @ slopes
    vcov = np.tensordot(weights, second, 1) + (weights * (slopes - mean).T) @ (slopes - mean)
    return *survey.joint(mean, vcov, weights @ s2), weights @ held


@pytest.mark.parametrize(("cells", "depth"), [(1 << 15, 21), (200, 21), (200, 8)])
def test_enumeration_equals_a_loop_over_the_models(survey, monkeypatch, cells, depth):
    monkeypatch.setattr(enumeration, "_CACHE_CELLS", cells)
    monkeypatch.setattr(enumeration, "_TASK_DEPTH", depth)
    result, (estimates, vcov, pips) = survey.gmi("bma", full=True), model_by_model(survey)
    assert_allclose(result.estimates, estimates, rtol=1e-9)
    assert_allclose(result.vcov, vcov, rtol=1e-8, atol=1e-14)
    assert_allclose(inclusion(result), pips, rtol=1e-9)


@pytest.mark.parametrize("options", [{}, {"sampling": True, "mcmcsize": 4000}])
def test_the_weights_survive_a_nearly_perfect_fit_in_a_large_sample(options):
    random = np.random.default_rng(2)
    frame = pd.DataFrame(random.standard_normal((100_000, 8)), columns=list("abcdefgh"))
    frame["y"] = frame.a + frame.b + 0.014 * random.standard_normal(len(frame))
    result = econcli.bma(frame, "y", auxiliary="a-h", **options)
    assert result.converged
    assert_allclose(inclusion(result), [1, 1, 0, 0, 0, 0, 0, 0], atol=0.03)
    assert result["a"].estimate == pytest.approx(1, abs=2e-4)
    assert result["a"].se == pytest.approx(np.sqrt((0.014**2 + 2e-5) / 1e5), rel=0.02)


def test_sampling_approaches_enumeration(survey):
    exact, sampled = survey.gmi("bma", full=True), survey.gmi("bma", full=True, sampling=True)
    se = np.sqrt(np.diag(exact.vcov))
    assert_allclose(inclusion(sampled), inclusion(exact), atol=0.03)
    assert_allclose(sampled.estimates / se, exact.estimates / se, atol=0.05)
    assert_allclose(sampled.vcov / np.outer(se, se), exact.vcov / np.outer(se, se), atol=0.12)
    assert sampled.converged and sampled.scalars["mcmcsize"] == 20000
    assert "simulated" in sampled.notes[0]


def test_chains_that_disagree_give_status_3(cli):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.standard_normal((400, 1)) + 0.2 * random.standard_normal((400, 8))).add_prefix("x")
    frame.assign(y=frame.sum(axis=1) + 5 * random.standard_normal(400)).to_csv("twins.csv", index=False)
    ran = cli("bma", "twins.csv", "y", "--auxiliary", "x*", "--sampling", "--mcmcsize", 200, "--format", "json")
    assert (ran.status, ran.json["converged"]) == (3, False)
    assert ran.json["scalars"]["rhat"] > 1.1 and "raise --mcmcsize" in ran.err


def quadrature(prior, x):
    """Adaptive, in t = ln |e|."""

    def integrand(t, sign, power):
        e = np.exp(t)
        log_prior = (prior.a + 1) * t - prior.c * (np.exp(prior.q * t) - max(x, 1) ** prior.q)
        return (sign * e - x) ** power * np.exp(log_prior - (sign * e - x) ** 2 / 2)

    edges = np.log([x - 12, x, x + 12]) if x > 14 else [-4e4, -2e3, -100, -10, 0, np.log(x + 2), np.log(x + 12)]
    total, first, second = (
        sum(
            integrate.quad(integrand, a, b, (sign, power), epsabs=1e-20, epsrel=1e-10, full_output=1)[0]
            for a, b in itertools.pairwise(edges)
            for sign in (1, -1)
        )
        for power in range(3)
    )
    return x + first / total, second / total - (first / total) ** 2


@pytest.mark.parametrize(
    "prior", [*map(Prior, DEFAULT_Q, DEFAULT_Q.values()), Prior("subbotin", 0.02), Prior("weibull", 0.01)], ids=str
)
def test_posterior_moments_match_adaptive_quadrature(prior):
    x = np.array([0, 0.3, 1, 2.5, 4, 7, 10.9, 11.1, 15, 40, 1e4])
    mean, variance = prior.moments(-x)
    assert_allclose(np.column_stack([-mean, variance]), [quadrature(prior, one) for one in x], rtol=0, atol=1e-9)


def test_laplace_moments_have_a_closed_form():
    x, c = np.linspace(-20, 20, 161), np.log(2)
    share = special.expit(special.log_ndtr(x - c) - special.log_ndtr(-x - c) - 2 * c * x)
    assert_allclose(Prior("laplace", 1).moments(x)[0], x - c * (2 * share - 1), atol=1e-11)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("name", DEFAULT_Q)
def test_wals_follows_its_formulas(survey, name, symmetric):
    a, c, *_ = survey.partialled()
    scale = np.diag(a) ** -0.5
    values, vectors = np.linalg.eigh(a * np.outer(scale, scale))
    transform = scale[:, None] * vectors / np.sqrt(values) @ (vectors.T if symmetric else np.eye(12))
    s2 = survey.rss(range(12)) / (survey.n - 16)
    mean, variance = Prior(name, DEFAULT_Q[name]).moments(transform.T @ c / np.sqrt(s2))
    estimates, vcov = survey.joint(np.sqrt(s2) * transform @ mean, s2 * transform * variance @ transform.T, s2)
    result = survey.gmi("wals", prior=name, symmetric=symmetric, full=True)
    assert_allclose(result.estimates, estimates, rtol=1e-9)
    assert_allclose(result.vcov, vcov, rtol=1e-8, atol=1e-14)
    assert result.scalars["kappa"] == pytest.approx(np.sqrt(values[-1] / values[0]))


def test_tied_eigenvalues_are_noted():
    frame = pd.DataFrame({"g": np.arange(80) % 4, "y": np.random.default_rng(0).standard_normal(80)})
    assert "tied eigenvalues" in econcli.wals(frame, "y", auxiliary="i.g").notes[0]
    assert not econcli.wals(frame, "y", auxiliary="i.g", symmetric=True).notes


@pytest.mark.parametrize("method", ["wals", "bma"])
def test_the_commands_equal_gmi_on_the_same_columns(survey, method):
    frame = survey.frame.assign(**dict(zip(survey.names, survey.z.T, strict=True)), again=survey.z[:, 0])
    result = getattr(econcli, method)(frame, "y", "x1 x2 x3", auxiliary=[*survey.names, "again"])
    expected = survey.gmi(method, full=True)
    assert_allclose(result.estimates, expected.estimates, rtol=1e-9)
    assert_allclose(result.vcov, expected.vcov, rtol=1e-8, atol=1e-14)
    assert (result.scalars["k1"], result.scalars["k2"], result.tables["omitted"]) == (4, 12, [{"term": "again"}])
