"""A finished fit: loading it, reading it and drawing it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from spider_infer.arrays import Array
from spider_infer.errors import InputError, suggest
from spider_infer.presentation.latex import latex_table
from spider_infer.presentation.terminal import describe_fit
from spider_infer.storage.chain_file import Record, read_chain
from spider_infer.storage.files import to_json, write_file
from spider_infer.storage.lock import writing
from spider_infer.workflows.folder import CHAIN, FIGURE_NAMES, LATEX, REPORT, SUMMARY, PathLike

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure


class FitResult:
    """What `fit` and `load` return. Printing it gives the verdict and the table."""

    def __init__(self, record: Record, folder: Path | None) -> None:
        assert record.summary is not None
        self._posterior = record.posterior
        #: The content of `summary.json`.
        self.summary: dict[str, Any] = record.summary
        #: Where it is stored, if anywhere.
        self.folder = folder

    def __str__(self) -> str:
        return describe_fit(self.summary)

    def __repr__(self) -> str:
        return f"<FitResult of {self.summary['name']!r}: {self.verdict}>"

    @property
    def converged(self) -> bool:
        return bool(self.summary["converged"])

    @property
    def verdict(self) -> str:
        """One of "detected", "not detected" and "model rejected"."""
        return str(self.summary["verdict"])

    @property
    def parameter_names(self) -> list[str]:
        return list(self._posterior.names)

    @property
    def chain(self) -> Array:
        """The draws after burn-in, shaped (steps, walkers, parameters) as in emcee."""
        return self._posterior.chain

    @property
    def samples(self) -> "Table":
        """One row for each draw, with units."""
        from astropy.table import Table

        units = {name: found["unit"] or None for name, found in self.summary["parameters"].items()}
        return Table(self._posterior.samples, units=units)

    def figure(self, name: str = "corner") -> "Figure":
        """One of "corner", "fit", "trace", "bands" and "mass_radius", to restyle or to save."""
        from spider_infer.presentation.report import FIGURES

        if name not in FIGURES:
            raise InputError(f"There is no figure '{name}'. {suggest(name, FIGURES)}")
        return FIGURES[name](self._posterior, self.summary)

    def latex(self) -> str:
        """The table of results."""
        return latex_table(self.summary)


def load(folder: PathLike) -> FitResult:
    """Open a finished fit, from its folder or its `chain.h5`."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / CHAIN
    if not path.exists():
        raise InputError(f"{path}: no such file. Name the folder that a fit wrote.")
    record = read_chain(path)
    if record.summary is None:
        raise InputError(f"{path}: the fit has not ended. Wait for it, or run it again to resume.")
    return FitResult(record, path.parent)


def report(folder: PathLike, *, pdf: bool = False) -> Path:
    """Redraw the figures and the report from `chain.h5` alone. Returns the report's path."""
    result = load(folder)
    assert result.folder is not None
    with writing(result.folder):
        write_file(result.folder / SUMMARY, to_json(result.summary))
        draw(result, result.folder, pdf=pdf)
    return result.folder / REPORT


def draw(result: FitResult, folder: Path, *, pdf: bool = False) -> None:
    from spider_infer.presentation.report import report_page
    from spider_infer.presentation.style import render

    pngs = {}
    for name in FIGURE_NAMES:
        figure = result.figure(name)
        pngs[name] = render(figure)
        write_file(folder / f"{name}.png", pngs[name])
        if pdf:
            write_file(folder / f"{name}.pdf", render(figure, "pdf"))
    write_file(folder / LATEX, result.latex())
    write_file(folder / REPORT, report_page(result._posterior, result.summary, pngs))
