"""Stata-like econometrics for household survey data.

Each command is a function that takes a pandas DataFrame, prints nothing and returns a `Result`.
The names are resolved on first use, so importing this package imports neither numpy nor pandas.
"""

from importlib import import_module

__version__ = "0.1.0"

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .data.frames import read as read
    from .errors import EconError as EconError
    from .estimators.binary import logit as logit
    from .estimators.binary import probit as probit
    from .estimators.descriptive import describe as describe
    from .estimators.descriptive import summarize as summarize
    from .estimators.descriptive import tabulate as tabulate
    from .estimators.engel import engel3step as engel3step
    from .estimators.gini import eg_regress as eg_regress
    from .estimators.gini import gini as gini
    from .estimators.gmi import bma as bma
    from .estimators.gmi import gmi as gmi
    from .estimators.gmi import wals as wals
    from .estimators.linear import ivregress as ivregress
    from .estimators.linear import regress as regress
    from .estimators.panel import kyriazidou as kyriazidou
    from .estimators.sem import sem_fit as sem_fit
    from .estimators.snp import snp_select as snp_select
    from .report import export as export
    from .report import plot as plot
    from .report import render as render
    from .result import Result as Result
    from .result import ResultSet as ResultSet

_EXPORTS = {
    "data.frames": ("read",),
    "errors": ("EconError",),
    "estimators.binary": ("logit", "probit"),
    "estimators.descriptive": ("describe", "summarize", "tabulate"),
    "estimators.engel": ("engel3step",),
    "estimators.gini": ("eg_regress", "gini"),
    "estimators.gmi": ("bma", "gmi", "wals"),
    "estimators.linear": ("ivregress", "regress"),
    "estimators.panel": ("kyriazidou",),
    "estimators.sem": ("sem_fit",),
    "estimators.snp": ("snp_select",),
    "report": ("export", "plot", "render"),
    "result": ("Result", "ResultSet"),
}
__all__ = [name for names in _EXPORTS.values() for name in names]


def __getattr__(name: str) -> object:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
