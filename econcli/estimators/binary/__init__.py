"""Probit and logit, as Stata fits and reports them."""

from .front import Logit, Probit, logit, probit
from .separation import subsample

__all__ = ["Logit", "Probit", "logit", "probit", "subsample"]
