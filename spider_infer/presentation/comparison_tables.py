"""Several fits side by side, for the terminal and for a paper. Both read `compare`'s table."""

import textwrap
from itertools import product
from math import isnan
from typing import Any

from spider_infer.analysis.summary import (
    BOUNDED,
    FROM_PRIOR,
    GIVEN,
    MEASURED,
    PARTLY_MEASURED,
    UNRELIABLE,
    Finding,
)
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import latex, tables
from spider_infer.presentation.notation import quoted, tex_number, tex_quoted, with_unit
from spider_infer.presentation.terminal import WIDTH, aligned
from spider_infer.presentation.terminal_text import printable
from spider_infer.presentation.tex_text import escape, sentence

_LETTERS = {
    MEASURED: "m",
    PARTLY_MEASURED: "p",
    BOUNDED: "b",
    GIVEN: "g",
    FROM_PRIOR: "s",
    UNRELIABLE: "u",
}
#: More fits get a row each in the terminal, and only the main parameters.
_MOST_COLUMNS = 3
#: Of one LaTeX table, which cannot break across pages.
_PAGE_FITS, _PAGE_PARAMETERS = 14, 3


def describe_comparison(table: Any) -> str:
    is_few = len(table) <= _MOST_COLUMNS
    rows = [("", *table["fit"]), ("verdict", *map(_verdict, table))]
    for name in _names(table) if is_few else _main(table)[:_PAGE_PARAMETERS]:
        label = with_unit(name, PARAMETERS[name].unit)
        rows.append((label, *(_plain_cell(fit, name) for fit in table)))
    if any(evidences := [_evidence(fit, "ln_bayes_factor") for fit in table]):
        rows.append(("ln B", *evidences))
    if any(table["relative_to"]):
        rows.append(("Δ ln B", *(_evidence(fit, "delta_ln_bayes_factor") for fit in table)))
        rows.append(("relative to", *table["relative_to"]))
    head, *body = rows if is_few else zip(*rows, strict=True)
    key = ", ".join(f"({_LETTERS[label]}) {label}" for label in _labels(table, _names(table)))
    remarks = [
        textwrap.fill(remark, WIDTH) for remark in filter(None, [key, *table.meta["remarks"]])
    ]
    return printable("\n\n".join([aligned(head, body), *remarks]))


def comparison_latex(table: Any, parameters: list[str] | None) -> str:
    """A row for each fit, in as many tables as it takes."""
    names, pages = parameters or _main(table)[:_PAGE_PARAMETERS], []
    starts = product(range(0, len(table), _PAGE_FITS), range(0, len(names) or 1, _PAGE_PARAMETERS))
    for row, column in starts:
        fits, shown = table[row : row + _PAGE_FITS], names[column : column + _PAGE_PARAMETERS]
        rows = [["Fit", "Verdict", *map(latex.symbol, shown)]]
        for fit in fits:
            ln_b = fit["ln_bayes_factor"]
            evidence = "" if isnan(ln_b) else rf", $\ln B = {tex_number(round(ln_b, 1), 4)}$"
            cells = (_tex_cell(fit, name) for name in shown)
            rows.append([escape(fit["fit"]), _verdict(fit) + evidence, *cells])
        key = (
            f"({_LETTERS[n]}) {n.capitalize()}: {sentence(tables.MEANINGS[n])}."
            for n in _labels(fits, shown)
        )
        symbols = ", ".join(f"{escape(PARAMETERS[n].words)} ${PARAMETERS[n].tex}$" for n in shown)
        caption = rf"The fits' {symbols or 'verdicts'}. Intervals hold 68\%, and limits 95\%."
        widths = [0.165, 0.17, *[0.205] * len(shown)]
        pages.append(latex.framed(caption, widths, [rows], [" ".join(key)]))
    return "\\clearpage\n".join(pages)


def _names(table: Any) -> list[str]:
    return [name.removesuffix("_median") for name in table.colnames if name.endswith("_median")]


def _main(table: Any) -> list[str]:
    return [name for name in tables.MAIN_PARAMETERS if name in _names(table)]


def _labels(table: Any, names: list[str]) -> list[str]:
    used = {fit[f"{name}_constraint"] for fit in table for name in names if _finding(fit, name)}
    return [label for label in _LETTERS if label in used]


def _verdict(fit: Any) -> str:
    caveats = {
        "NOT CONVERGED": not fit["converged"],
        "synthetic data": fit["synthetic"],
        "reweighted": fit["reweighted"],
    }
    return ", ".join([fit["verdict"], *(caveat for caveat, holds in caveats.items() if holds)])


def _finding(fit: Any, name: str) -> Finding | None:
    """None if it has no number to quote."""
    low, median, high, lower, upper = (
        None if isnan(value := fit[f"{name}_{key}"]) else float(value)
        for key in ("q16", "median", "q84", "lower_limit", "upper_limit")
    )
    if low is None or median is None or high is None:
        return None
    is_estimate = low == high or name in fit.meta["estimates"][fit["fit"]]
    if not is_estimate and lower is None and upper is None:
        return None
    levels = {"q05": low, "q16": low, "median": median, "q84": high, "q95": high, "sd": high - low}
    return Finding.model_validate(
        levels
        | {
            "unit": "",
            "constraint": str(fit[f"{name}_constraint"]),
            "lower_limit": lower,
            "upper_limit": upper,
        }
    )


def _plain_cell(fit: Any, name: str) -> str:
    if found := _finding(fit, name):
        return quoted(found) + (
            f" ({_LETTERS[found.constraint]})" if found.constraint in _LETTERS else ""
        )
    return "" if isnan(fit[f"{name}_median"]) else "not measured"


def _tex_cell(fit: Any, name: str) -> str:
    if not (found := _finding(fit, name)):
        return "--"
    return f"${tex_quoted(found)}$ ({_LETTERS.get(found.constraint, found.constraint)})"


def _evidence(fit: Any, column: str) -> str:
    value, error = fit[column], fit[f"{column}_error"]
    return "" if isnan(value) else f"{value:z.2f} ± {max(error, 0.01):.2f}"
