"""Stata's expression language, parsed to a tree and evaluated on whole columns."""

from .evaluator import column, condition, evaluate, numbers, single
from .parser import parse
from .scope import Environment, Scope

__all__ = ["Environment", "Scope", "column", "condition", "evaluate", "numbers", "parse", "single"]
