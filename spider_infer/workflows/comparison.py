"""`compare`: several fits in one corner plot and one table."""

import os
from collections.abc import Iterator, Sequence
from math import hypot, nan
from pathlib import Path
from typing import Any, NamedTuple

from astropy.table import Table

from spider_infer.analysis.summary import NOT_DETECTED, Summary
from spider_infer.errors import InputError
from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.terminal_text import one_line
from spider_infer.readers.digest import digest
from spider_infer.storage.differences import is_close
from spider_infer.storage.files import make_folder, write_file
from spider_infer.storage.tables import to_ecsv
from spider_infer.workflows.folder import CHAIN, PathLike, number_in, quantile_in
from spider_infer.workflows.result import FitResult, check_dpi, load, save_figure

#: As many as can be told apart by colour.
_MOST_FITS = 6
_EVIDENCE = ("ln_bayes_factor", "ln_bayes_factor_error")
_DIFFERENCE = ("delta_ln_bayes_factor", "delta_ln_bayes_factor_error", "relative_to")
_LEVELS = ("q16", "median", "q84")


def compare(
    fits: Sequence[PathLike | FitResult],
    out: PathLike | None = None,
    *,
    labels: Sequence[str] | None = None,
    pdf: bool = False,
    dpi: float | None = None,
) -> Table:
    """Overlay the posteriors of finished fits, and tabulate their intervals and evidences.

    A fit's ln B is set against that of the first fit with the same data and the same null
    hypothesis. Only then is the difference the Bayes factor between the two. So the fits
    may differ in the seed, the spin, the zero of ΔP and the priors, but with the Roche model only
    in the priors of the signal. They may not differ in the noise model or its priors, the offsets,
    the orbit model, or the rows, even through clipping or a narrower span. Both must have
    converged, and Roche fits must be of releases with the same model of the star.

    Args:
        fits: Two to six results, or their folders.
        out: A folder for `corner.png` and `comparison.ecsv`. By default nothing is written.
        labels: One for each fit. By default, the names of their folders.
        pdf: Also write the plot as a vector PDF.
        dpi: Dots per inch of the PNG.

    Returns:
        An astropy table with one row for each fit. It has the verdict, ln B, and columns such as
        `R_c_q16`, `R_c_median` and `R_c_q84`. A positive `delta_ln_bayes_factor` favours the fit
        over the one in `relative_to`. Where it is NaN, `meta["remarks"]` says why.
    """
    if isinstance(fits, str | os.PathLike | FitResult) or not 2 <= len(fits) <= _MOST_FITS:
        raise InputError(f"Name from 2 to {_MOST_FITS} fits to compare.")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(fits)):
        raise InputError(f"Give one label for each of the {len(fits)} fits, or none.")
    check_dpi(dpi)
    if out is not None and (Path(out) / CHAIN).exists():
        raise InputError(f"{out} holds a fit, whose corner.png would be lost. Use another folder.")
    results = [fit if isinstance(fit, FitResult) else load(fit) for fit in fits]
    summaries = [result._summary for result in results]
    names = _distinct([one_line(label) for label in labels or _default_labels(results)])
    table = _table(results, names)
    if out is not None:
        from spider_infer.presentation.corner_figures import overlay_figure

        make_folder(Path(out))
        write_file(Path(out) / "comparison.ecsv", to_ecsv(table))
        posteriors = (result._posterior for result in results)
        figure = overlay_figure(list(zip(posteriors, summaries, strict=True)), names)
        save_figure(figure, Path(out) / "corner.png", pdf=pdf, dpi=dpi)
    return table


def _default_labels(results: list[FitResult]) -> list[str]:
    """The folders' names, or if those clash, what sets their paths apart."""
    paths = [result.folder.resolve() for result in results if result.folder]
    if len(paths) < len(results):
        return [r.folder.resolve().name if r.folder else r._summary.name for r in results]
    if len({path.name for path in paths}) == len(set(paths)):
        return [path.name for path in paths]
    return [str(path.relative_to(os.path.commonpath(paths))) for path in paths]


def _distinct(names: list[str]) -> list[str]:
    return [n if n and names.count(n) == 1 else f"{n} ({k})" for k, n in enumerate(names, 1)]


def _table(results: list[FitResult], labels: list[str]) -> Table:
    summaries = [result.summary for result in results]
    table = Table({"fit": labels, "source": [summary["name"] for summary in summaries]})
    table.update({key: [summary[key] for summary in summaries] for key in ("verdict", "converged")})
    table.update({key: [number_in(summary, key) for summary in summaries] for key in _EVIDENCE})
    *differences, causes = zip(*_differences(results, labels), strict=True)
    table.add_columns(list(map(list, differences)), names=_DIFFERENCE)
    remarks = zip(labels, causes, strict=True)
    table.meta["remarks"] = [f"No Δ ln B for {label}: {why}." for label, why in remarks if why]
    # Of the others, a fit that detected nothing gives only the prior or a bound.
    table.meta["estimates"] = {
        label: [n for n in result._summary.parameters if _is_estimate(result._summary, n)]
        for label, result in zip(labels, results, strict=True)
    }
    for name in dict.fromkeys(name for summary in summaries for name in summary["parameters"]):
        for level in _LEVELS:
            table[f"{name}_{level}"] = [quantile_in(s, name, level) for s in summaries]
            table[f"{name}_{level}"].unit = PARAMETERS[name].unit or None
    return table


def _is_estimate(summary: Summary, name: str) -> bool:
    unseen = summary.verdict == NOT_DETECTED and PARAMETERS[name].of_signal
    return summary.has_estimates and not unseen


class _Evidence(NamedTuple):
    """A fit's ln B, and what it is relative to. The zero of ΔP moves that by rounding alone."""

    label: str
    ln_b: float
    error: float
    data: list[Any]
    null: list[Any]
    #: The number of the star's model, or 0 without one.
    star: int


def _differences(fits: list[FitResult], labels: list[str]) -> Iterator[tuple[float | str, ...]]:
    """Each fit's columns of Δ ln B, and why they are empty if they are."""
    firsts: list[_Evidence] = []
    for fit, label in zip(fits, labels, strict=True):
        summary, problem = fit._summary, fit._posterior.problem
        ln_b, error = summary.ln_bayes_factor, summary.ln_bayes_factor_error or 0.0
        if ln_b is None or not summary.converged:
            yield nan, nan, "", "it has no ln B" if summary.converged else "it has not converged"
            continue
        star = fit._posterior.star_model if problem.settings.model.is_roche else 0
        data, null = _data(problem), _null_hypothesis(problem, summary)
        alike = [first for first in firsts if is_close(first.data, data)]
        if same := next((f for f in alike if f.star == star and is_close(f.null, null)), None):
            yield ln_b - same.ln_b, hypot(error, same.error), same.label, ""
            continue
        cause = "its data, as fitted, are not those of the fits before it" if firsts else ""
        if stars := {first.star for first in alike}:
            cause = "it has another null hypothesis (noise, offsets or orbit model)"
            if star and stars - {0} and star not in stars:
                cause = "another release fitted it, with another model of the star"
        firsts.append(_Evidence(label, ln_b, error, data, null, star))
        yield nan, nan, "", cause


def _times(series: Series) -> str:
    return digest([series.observable, series.mjd.tobytes().hex()])


def _in_order(problem: Problem) -> list[Series]:
    """Whatever their files' names and order."""
    return sorted(problem.series, key=lambda series: (_times(series), series.value.std()))


def _data(problem: Problem) -> list[Any]:
    return [(_times(series), series.value, series.error) for series in _in_order(problem)]


def _null_hypothesis(problem: Problem, summary: Summary) -> list[Any]:
    """Alike for fits that give the same data the same evidence when there is no signal."""
    model = problem.settings.model.model_dump(exclude={"spin"})
    # Without a signal, the star matters only if another component depends on it.
    has_star, orbit = problem.null.has_parameters, problem.timing.orbit
    ignored = {"label", "entry", "band", "outliers", "definition", "parts"}
    ignored |= set() if has_star else {"wavelength", "companion_fraction"}
    described = [
        [
            series.observable,
            {k: v for k, v in vars(series).items() if k not in {*ignored, *series.ROW_FIELDS}},
            [series.column("site"), series.column("exposure")],
            (has_star or series.removes_orbit) and digest(orbit.phase(series.mjd).tolist()),
        ]
        for series in _in_order(problem)
    ]
    priors = {n: prior for n, prior in summary.priors.items() if not PARAMETERS[n].of_signal}
    star = [model, priors, problem.timing.mass_function] if has_star else None
    return [described, star, problem.drift_priors]
