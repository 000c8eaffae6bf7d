"""A Result as text, JSON, CSV, Markdown, LaTeX, HTML, a workbook or a figure."""

from __future__ import annotations

from ..result import Outcome


def render(outcome: Outcome, format: str = "table", *, notes: bool = False) -> str:
    if format == "json":
        import json

        return json.dumps(outcome.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
    from .text import as_text

    return as_text(outcome, notes)
