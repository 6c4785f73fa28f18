"""The table of a comparison as plain text, with one column for each fit."""

import textwrap
from math import isnan
from typing import Any

from spider_infer.analysis.summary import NOT_DETECTED
from spider_infer.presentation.notation import rounded, with_unit
from spider_infer.presentation.tables import TextTable
from spider_infer.presentation.terminal import aligned
from spider_infer.presentation.terminal_text import printable

_WIDTH = 100


def describe_comparison(table: Any) -> str:
    body = [("verdict", *(f["verdict"] + ", NOT CONVERGED" * (not f["converged"]) for f in table))]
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
    return printable("\n\n".join([aligned(TextTable("", ("", *table["fit"]), body)), *remarks]))


def _interval(fit: Any, name: str) -> str:
    low, median, high = (fit[f"{name}_{level}"] for level in ("q16", "median", "q84"))
    if isnan(median):
        return ""
    if low == high:
        return f"{median:.5g} (fixed)"
    return "not measured" if fit["verdict"] == NOT_DETECTED else rounded(low, median, high).text()


def _evidence(fit: Any, column: str) -> str:
    value, error = fit[column], fit[f"{column}_error"]
    return "" if isnan(value) else f"{value:.2f} ± {max(error, 0.01):.2f}"
