"""A look at the data: `describe`, `summarize` and `tabulate`."""

from .frequencies import Tabulate, tabulate
from .summary import Summarize, summarize
from .variables import Describe, describe

__all__ = ["Describe", "Summarize", "Tabulate", "describe", "summarize", "tabulate"]
