"""What all figures share. They never touch pyplot's state, and users' text is never parsed."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, Literal

import matplotlib
import matplotlib.style
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from spider_infer.analysis.summary import Summary
from spider_infer.presentation.terminal_text import one_line

#: From Okabe and Ito's palette, which colour-blind readers can tell apart.
POSTERIOR, TRUTH, PRIOR, DATA, ALARM = "#0072B2", "#D55E00", "#8C8C8C", "#303030", "#B00020"
OVERLAID = (POSTERIOR, "#000000", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}
TIME_LABEL = "MJD (TDB)"
SCREEN_DPI = 110
#: Of a title, in capitals.
_LETTERS_PER_INCH = 8.5
#: A tick shows its whole number, since a date is not read as 0.2 + 6.0234e4.
_DRAWING = {"legend.frameon": False, "axes.formatter.useoffset": False}
#: Journals refuse the Type 3 fonts that matplotlib would embed.
_SAVING: Any = {"text.usetex": False, "pdf.fonttype": 42, "ps.fonttype": 42}
#: Of zlib. It takes half the time of the usual 6, for files that are a twentieth larger.
_COMPRESSION = 2


@contextmanager
def own_settings() -> Iterator[None]:
    """Sets the user's matplotlibrc aside. Build each figure in it, or decorate its builder."""
    with matplotlib.style.context(["default", _DRAWING, _SAVING]):
        yield


class _Figure(Figure):
    """Ticks and fonts read the settings only when drawn, which may be in the user's own code."""

    def draw(self, renderer: RendererBase) -> None:
        with own_settings():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with matplotlib.rc_context(_SAVING):
            super().savefig(*args, **kwargs)


def new_figure(
    width: float, height: float, layout: Literal["constrained"] | None = "constrained"
) -> Figure:
    figure = _Figure(figsize=(width, height), dpi=SCREEN_DPI, layout=layout)
    # Its one renderer remembers each text's size, from the layout to the PNG.
    FigureCanvasAgg(figure)
    return figure


def wrapped(text: str, inches: float) -> str:
    """A user's text, in at most three lines of that width."""
    width = int(_LETTERS_PER_INCH * inches)
    return textwrap.fill(one_line(text), width, max_lines=3, placeholder=" …")


def add_headline(
    figure: Figure, summary: Summary, inches: float | None = None, **placement: Any
) -> None:
    """A figure travels alone, so it carries its own caveats."""
    lines = [f"{summary.title}: {summary.verdict}"]
    inches = inches or figure.get_figwidth()
    if len(lines[0]) > _LETTERS_PER_INCH * inches:
        lines = [summary.title, summary.verdict]
    if not summary.converged:
        lines.append("NOT CONVERGED")
    if summary.applegate_ruled_out:
        lines.append("the Applegate mechanism is ruled out")
    if summary.energy and summary.energy.overdrawn:
        lines.append("the model needs more light than the star has")
    text = "\n".join(wrapped(line, inches) for line in lines)
    figure.suptitle(text, color=DATA if summary.is_sound else ALARM, **LITERAL, **placement)


def mark_if_synthetic(figure: Figure, summaries: Sequence[Summary]) -> None:
    """For a figure with no headline."""
    if any(summary.synthetic for summary in summaries):
        figure.text(0.995, 0.005, "synthetic data", ha="right", va="bottom", size=8, color=ALARM)


def add_key(figure: Figure, columns: int = 3, title: str | None = None) -> None:
    """Below all the panels, with each of their labels once."""
    found = (zip(*panel.get_legend_handles_labels(), strict=True) for panel in figure.axes)
    if keys := {label: handle for pairs in found for handle, label in pairs}:
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=columns, title=title)


def render(figure: Figure, kind: str = "png", dpi: float | None = None) -> bytes:
    """The first call fixes the layout, which matplotlib would find anew by drawing twice."""
    buffer = io.BytesIO()
    options: dict[str, Any] = {"format": kind, "dpi": dpi or SCREEN_DPI}
    if kind == "png":
        options["pil_kwargs"] = {"compress_level": _COMPRESSION}
    with own_settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        matplotlib.rcParams["pdf.compression"] = _COMPRESSION
        if engine := figure.get_layout_engine():
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, **options)
    return buffer.getvalue()
