"""The files of a fit's folder, and the state that they show."""

import os
from pathlib import Path
from typing import Any

from spider_infer.storage.files import read_json
from spider_infer.storage.lock import live_writer

PathLike = str | os.PathLike[str]
CHAIN, SUMMARY, REPORT, LATEX = "chain.h5", "summary.json", "report.html", "table.tex"
FIGURE_NAMES = ("corner", "fit", "trace", "bands", "mass_radius")
DRAWN = (*(f"{name}.png" for name in FIGURE_NAMES), LATEX, REPORT)
DERIVED = (SUMMARY, *DRAWN, *(f"{name}.pdf" for name in FIGURE_NAMES))

DONE, AT_LIMIT, FAILED = "done", "not converged", "failed"
RUNNING, INTERRUPTED, PENDING = "running", "interrupted", "pending"


def is_drawn(folder: Path) -> bool:
    return all((folder / name).exists() for name in DRAWN)


def fit_state(folder: Path) -> tuple[str, dict[str, Any] | None]:
    """The state, and the summary if there is one. It opens no chain and takes no lock."""
    if live_writer(folder):
        return RUNNING, None
    summary = read_json(folder / SUMMARY)
    if summary is not None and "converged" in summary:
        return DONE if summary["converged"] else AT_LIMIT, summary
    return INTERRUPTED if (folder / CHAIN).exists() else PENDING, None
