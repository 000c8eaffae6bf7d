"""`econcli regress`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .options import equation, model_command, noconstant

if TYPE_CHECKING:
    from econcli.estimators.model import Model


@model_command(
    "regress",
    vce="ols (default), robust, cluster or bootstrap",
    reps=200,
    weights="fw, aw or pw",
    example="econcli regress sample:engel foodexp income --vce robust",
)
@equation
@noconstant
def command(**options: Any) -> Model:
    """Linear regression of DEPVAR on VARLIST, by least squares."""
    from econcli.estimators.linear import Regress

    return Regress(**options)
