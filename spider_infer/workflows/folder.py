"""The files of a fit's folder, and the state that they show."""

import os
from math import nan
from pathlib import Path
from typing import Any

from spider_infer.storage.files import read_json
from spider_infer.storage.lock import live_writer

PathLike = str | os.PathLike[str]
CHAIN, SUMMARY, REPORT, LATEX = "chain.h5", "summary.json", "report.html", "table.tex"
#: Of any kind of fit.
FIGURE_NAMES = (
    "corner",
    "fit",
    "trace",
    "folded",
    "colours",
    "velocities",
    "star",
    "timing",
    "bands",
    "mass_radius",
)
#: What every kind has. The report is written last, so it vouches for the other figures.
DRAWN = ("corner.png", "fit.png", "trace.png", LATEX, REPORT)
_FIGURES = [f"{name}.{kind}" for name in FIGURE_NAMES for kind in ("png", "pdf")]
DERIVED = (SUMMARY, LATEX, REPORT, *_FIGURES)

DONE, AT_LIMIT, FAILED = "done", "not converged", "failed"
RUNNING, INTERRUPTED, PENDING = "running", "interrupted", "pending"


def is_drawn(folder: Path) -> bool:
    return all((folder / name).exists() for name in DRAWN)


def fit_state(folder: Path) -> tuple[str, dict[str, Any]]:
    """The state, and the summary, which may be empty. It opens no chain and takes no lock."""
    if live_writer(folder):
        return RUNNING, {}
    if "converged" in (summary := read_json(folder / SUMMARY) or {}):
        return DONE if summary["converged"] else AT_LIMIT, summary
    return INTERRUPTED if (folder / CHAIN).exists() else PENDING, {}


def number_in(summary: dict[str, Any], key: str) -> float:
    """For a table's column: NaN if the summary has none."""
    return nan if summary.get(key) is None else float(summary[key])


def quantile_in(summary: dict[str, Any], name: str, level: str) -> float:
    """Of a parameter that may be free, fixed or absent."""
    if name in summary.get("parameters", {}):
        return float(summary["parameters"][name][level])
    return number_in(summary.get("fixed", {}), name)
