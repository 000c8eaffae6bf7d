import numpy as np
import pytest
from numpy.testing import assert_allclose

from econcli.estimators.gmi import enumeration
from econcli.inference.resampling import Signs, stream


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("naive", {}),
        ("smi", {"full": True}),
        ("sw", {"pr": 0.2, "pe": 0.1}),
        ("vs", {"forward": True}),
        ("vs", {"best": True}),
        ("vs", {"best": True, "criterion": "cp2"}),
        ("bma", {"full": True}),
        ("bma", {"sampling": True, "mcmcsize": 128, "seed": 7}),
        ("wals", {"q": 0.5, "full": True}),
        ("wals", {"symmetric": True}),
    ],
)
def test_each_draw_is_the_whole_estimator_on_a_new_response(survey, monkeypatch, method, options):
    monkeypatch.setattr(enumeration, "_CACHE_CELLS", 3000)
    x = survey.design({"naive": [], "smi": [0, 4, 8]}.get(method, range(12)))
    fitted = x @ np.linalg.lstsq(x, survey.y)[0]
    errors = np.sqrt(survey.n / (survey.n - x.shape[1])) * (survey.y - fitted)
    signs = Signs(survey.n, survey.frame.g.to_numpy())
    fits = [
        survey.gmi(method, survey.frame.assign(y=fitted + errors * signs(stream(7, r))), **options) for r in range(8)
    ]
    result = survey.gmi(method, vce="bootstrap", cluster="g", reps=8, **{**options, "seed": 7})
    assert_allclose(result.estimates, survey.gmi(method, **options).estimates)
    assert_allclose(result.vcov, np.cov([fit.estimates for fit in fits], rowvar=False), rtol=1e-7, atol=1e-13)
    if method in ("sw", "vs"):
        assert len({survey.chosen(fit) for fit in fits}) > 1
        assert all(np.isnan(row["se"]) for row in result.tables["auxiliary"])


@pytest.mark.parametrize("method", ["cc", "naive"])
def test_the_bootstrap_of_least_squares_tends_to_the_robust_variance(survey, method):
    drawn, robust = survey.gmi(method, vce="bootstrap", reps=3000), survey.gmi(method, vce="robust")
    assert_allclose(np.sqrt(np.diag(drawn.vcov) / np.diag(robust.vcov)), 1, atol=0.04)
    assert (drawn.scalars["reps"], drawn.scalars["reps_failed"]) == (3000, 0)
