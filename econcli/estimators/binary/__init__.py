"""Probit and logit, as Stata fits and reports them."""

from .front import Logit, Probit, logit, probit

__all__ = ["Logit", "Probit", "logit", "probit"]
