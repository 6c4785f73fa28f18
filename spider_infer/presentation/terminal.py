"""A fit, or a comparison of fits, as plain text."""

import textwrap
from collections.abc import Sequence
from math import isnan
from typing import Any

from spider_infer.analysis.summary import Outline, Summary
from spider_infer.presentation import tables
from spider_infer.presentation.notation import rounded, with_unit
from spider_infer.presentation.terminal_text import printable

_WIDTH = 100
_SHOWN = (
    tables.result_table,
    tables.star_table,
    tables.limit_table,
    tables.mode_table,
    tables.noise_table,
)


def aligned(head: tables.Row, body: Sequence[tables.Row]) -> str:
    widths = [max(map(len, column)) for column in zip(head, *body, strict=True)]
    lines = [head, ["-" * width for width in widths], *body]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def describe_fit(summary: Outline) -> str:
    sentences = "\n".join(textwrap.fill(sentence, _WIDTH) for sentence in summary.conclusions)
    made = [make(summary) for make in _SHOWN] if isinstance(summary, Summary) else []
    shown = [aligned(head, body) for _, head, body in made if body]
    return printable("\n\n".join([f"{summary.name}: {summary.verdict}\n{sentences}", *shown]))


def describe_comparison(table: Any) -> str:
    """With one column for each fit."""
    body = [("verdict", *map(_verdict, table))]
    for column in table.itercols():
        name, _, level = column.name.rpartition("_")
        if level == "median":
            label = with_unit(name, str(column.unit or ""))
            body.append((label, *(_interval(fit, name) for fit in table)))
    body.append(("ln B", *(_evidence(fit, "ln_bayes_factor") for fit in table)))
    if any(table["relative_to"]):
        body.append(("Δ ln B", *(_evidence(fit, "delta_ln_bayes_factor") for fit in table)))
        body.append(("relative to", *table["relative_to"]))
    remarks = [textwrap.fill(remark, _WIDTH) for remark in table.meta["remarks"]]
    return printable("\n\n".join([aligned(("", *table["fit"]), body), *remarks]))


def _verdict(fit: Any) -> str:
    return str(fit["verdict"]) if fit["converged"] else f"{fit['verdict']}, NOT CONVERGED"


def _interval(fit: Any, name: str) -> str:
    low, median, high = (fit[f"{name}_{level}"] for level in ("q16", "median", "q84"))
    if isnan(median):
        return ""
    if low == high:
        return f"{median:.5g} (fixed)"
    is_estimate = name in fit.meta["estimates"][fit["fit"]]
    return rounded(low, median, high).text() if is_estimate else "not measured"


def _evidence(fit: Any, column: str) -> str:
    value, error = fit[column], fit[f"{column}_error"]
    return "" if isnan(value) else f"{value:.2f} ± {max(error, 0.01):.2f}"
