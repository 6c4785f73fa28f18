"""Write a fit's figures, its table and its report."""

import gc
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from spider_infer.errors import InputError
from spider_infer.storage.files import to_json, write_file
from spider_infer.storage.lock import writing
from spider_infer.workflows.folder import LATEX, REPORT, SUMMARY, PathLike
from spider_infer.workflows.messages import tell
from spider_infer.workflows.result import FitResult, chosen_parameters, load

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEAST_DPI, _MOST_DPI = 50, 600


def report(
    folder: PathLike,
    *,
    pdf: bool = False,
    dpi: float | None = None,
    titles: bool = True,
    parameters: Sequence[str] | None = None,
) -> Path:
    """Redraw the figures and the report from `chain.h5` alone. Returns the report's path.

    Args:
        folder: The folder that a fit wrote.
        pdf: Also write each figure as a vector PDF.
        dpi: Dots per inch of the PNG files. The default suits a screen; journals ask for 300.
        titles: False leaves the headlines out of the figures' files.
        parameters: Those of the corner plot, as for `FitResult.figure`.
    """
    check_dpi(dpi)
    result = load(folder)
    assert result.folder is not None
    shown = chosen_parameters(parameters, [result])
    if not (titles or result.converged):
        tell(warnings=["This fit has not converged, and figures without titles do not say so."])
    if caveat := result._posterior.caveat:
        tell([caveat])
    with writing(result.folder):
        write_file(result.folder / SUMMARY, to_json(result.summary))
        draw(result, result.folder, pdf=pdf, dpi=dpi, titles=titles, parameters=shown)
    return result.folder / REPORT


def draw(
    result: FitResult,
    folder: Path,
    *,
    pdf: bool,
    dpi: float | None,
    titles: bool,
    parameters: list[str] | None = None,
) -> None:
    from spider_infer.presentation.report import draw_figure, figure_names, report_page
    from spider_infer.presentation.style import render

    def write_figure(name: str) -> bytes:
        shown = parameters if name == "corner" else None
        figure = draw_figure(
            name, result._showing(shown), result._summary, title=titles, parameters=shown
        )
        png = save_figure(figure, folder / f"{name}.png", pdf=pdf, dpi=dpi)
        # The page stays small, whatever the files' resolution.
        return png if dpi is None else render(figure)

    pngs = {}
    for name in figure_names(result._posterior):
        pngs[name] = write_figure(name)
        # A figure's parts refer to each other, so only the collector frees them. The corner
        # plot alone lives long enough to need the slow search of the oldest generation.
        gc.collect(2 if name == "corner" else 1)
    write_file(folder / LATEX, result.latex())
    write_file(folder / REPORT, report_page(result._posterior, result._summary, pngs))


def check_dpi(dpi: float | None) -> None:
    if dpi is not None and not _LEAST_DPI <= dpi <= _MOST_DPI:
        raise InputError(
            f"The dpi must be from {_LEAST_DPI} to {_MOST_DPI}, not {dpi:g}. For more, use --pdf."
        )


def save_figure(figure: "Figure", path: Path, *, pdf: bool, dpi: float | None) -> bytes:
    """Writes the PNG and returns it. A PDF goes beside it."""
    from spider_infer.presentation.style import render

    png = render(figure, dpi=dpi)
    write_file(path, png)
    if pdf:
        write_file(path.with_suffix(".pdf"), render(figure, "pdf"))
    return png
