"""The result as a LaTeX table that needs no package."""

import re
from collections.abc import Mapping
from typing import Any

from spider_infer.analysis import budget, statement
from spider_infer.presentation.notation import TEX_NAMES, estimate, tex_unit

_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "Δ": r"$\Delta$",
    **{character: f"\\{character}" for character in "{}$&#%_"},
}


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in re.sub(r"\s", " ", text))


def latex_table(summary: Mapping[str, Any]) -> str:
    caption = [] if summary["converged"] else [r"\textbf{Not converged.}"]
    caption.append(f"{escape(summary['name'])}: {summary['verdict']}.")
    if budget.overdrawn(summary["energy"]):
        caption.append("The model needs more light than the star has.")
    caption.append(f"Data: {escape(', '.join(series['label'] for series in summary['data']))}.")
    if summary["verdict"] == statement.NOT_DETECTED:
        head = ["Quantity", r"95\% upper limit", "Unit"]
        rows = [
            [escape(one["quantity"]), f"${_scientific(one['limit'])}$", _unit(one["unit"])]
            for one in summary["upper_limits"]
        ]
    else:
        head = ["Parameter", r"Median and 68\% interval", "Unit", "Constraint"]
        rows = [
            [f"${TEX_NAMES[name]}$", f"${estimate(p).tex()}$", _unit(p["unit"]), p["constraint"]]
            for name, p in summary["parameters"].items()
        ]
    first, *others = (" & ".join(row) + r" \\" for row in (head, *rows))
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{' '.join(caption)}}}",
        rf"\begin{{tabular}}{{{'l' * len(head)}}}",
        *(r"\hline", first, r"\hline", *others, r"\hline"),
        r"\end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _unit(name: str) -> str:
    return f"${tex_unit(name)}$" if name else ""


def _scientific(value: float) -> str:
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return rf"{mantissa}\times10^{{{int(exponent)}}}" if exponent else mantissa
