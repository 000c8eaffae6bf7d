"""The errors that a user can cause. Each knows its exit status and Stata's return code."""

from collections.abc import Iterable


class EconError(Exception):
    """A fault with a message that names the cause and the way out."""

    status = 1
    default_code: int | None = None

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.code = self.default_code if code is None else code


class DataError(EconError):
    """The data or the model is at fault."""


class UsageError(EconError):
    """The command is at fault, whatever the data."""

    status = 2
    default_code = 198


class ConvergenceError(EconError):
    """An estimator did not converge, and has no last iterate to show."""

    status = 3
    default_code = 430


class CheckFailed(EconError):
    """An assertion or a replication check does not hold."""

    status = 4
    default_code = 9


def suggestion(typed: str, known: Iterable[str]) -> str:
    """'; did you mean a or b?' with the names nearest to a misspelt one, or '' if none is near."""
    from difflib import get_close_matches

    by_lower = {name.lower(): name for name in known}
    near = get_close_matches(typed.lower(), by_lower, n=3, cutoff=0.6)
    near += [name for name in by_lower if typed and name.startswith(typed.lower()) and name not in near]
    return f"; did you mean {' or '.join(by_lower[name] for name in near[:3])}?" if near else ""


def counted(number: float, noun: str) -> str:
    """'1 observation', '2,500 observations'."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"
