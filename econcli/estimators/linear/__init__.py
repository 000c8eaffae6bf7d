"""Ordinary and two-stage least squares."""

from .iv import IVRegress, ivregress
from .ols import Regress, regress

__all__ = ["IVRegress", "Regress", "ivregress", "regress"]
