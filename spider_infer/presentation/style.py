"""What all figures share. They never touch pyplot's state, and users' text is never parsed."""

import io
import warnings
from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from spider_infer.analysis import budget

#: From Okabe and Ito's palette, which colour-blind readers can tell apart.
POSTERIOR, TRUTH, PRIOR, DATA, ALARM = "#0072B2", "#D55E00", "#8C8C8C", "#303030", "#B00020"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
TIME_LABEL = "MJD (TDB)"


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def add_headline(figure: Figure, summary: Mapping[str, Any], **placement: Any) -> None:
    """A figure travels alone, so it carries its own caveats."""
    lines = [f"{summary['name']}: {summary['verdict']}"]
    if not summary["converged"]:
        lines.append("NOT CONVERGED")
    if budget.overdrawn(summary["energy"]):
        lines.append("the model needs more light than the star has")
    sound = summary["converged"] and summary["goodness_of_fit"]["passed"]
    figure.suptitle("\n".join(lines), color=DATA if sound else ALARM, **LITERAL, **placement)


def render(figure: Figure, kind: str = "png") -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()
