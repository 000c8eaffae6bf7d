"""Ordinary and two-stage least squares."""

from .ols import Regress, regress

__all__ = ["Regress", "regress"]
