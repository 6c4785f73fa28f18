"""`compare`: any number of fits in one table, and in the same plots."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from math import hypot, nan
from pathlib import Path
from typing import Any, NamedTuple

from astropy.table import Table

from spider_infer.analysis.summary import NOT_DETECTED, Summary
from spider_infer.errors import InputError, abridged
from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.comparison_tables import comparison_latex
from spider_infer.presentation.terminal_text import one_line
from spider_infer.readers.digest import digest
from spider_infer.storage.differences import is_close
from spider_infer.storage.files import make_folder, write_file
from spider_infer.storage.tables import to_ecsv
from spider_infer.workflows.drawing import check_dpi, save_figure
from spider_infer.workflows.folder import CHAIN, LATEX, PathLike, number_in
from spider_infer.workflows.result import FitResult, chosen_parameters, load

#: As many as can be told apart by colour.
_MOST_OVERLAID = 6
_EVIDENCE = ("ln_bayes_factor", "ln_bayes_factor_error")
_DIFFERENCE = ("delta_ln_bayes_factor", "delta_ln_bayes_factor_error", "relative_to")
_LEVELS, _LIMITS = ("q16", "median", "q84"), ("lower_limit", "upper_limit")


def compare(
    fits: Sequence[PathLike | FitResult],
    out: PathLike | None = None,
    *,
    labels: Sequence[str] | None = None,
    parameters: Sequence[str] | None = None,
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
        fits: Results, or their folders.
        out: A folder for `table.tex`, `table.ecsv` and `mass_radius.png`, and for up to six fits
            `corner.png`. `comparison.ecsv` is the same table. By default nothing is written.
        labels: One for each fit. By default, the names of their folders.
        parameters: Those of the corner plot and of `table.tex`, as for `FitResult.figure`.
        pdf: Also write the plots as vector PDF.
        dpi: Dots per inch of the PNG files.

    Returns:
        An astropy table with one row for each fit. It has the verdict, ln B, and columns such as
        `R_c_q16`, `R_c_median`, `R_c_q84`, `R_c_constraint`, `R_c_lower_limit` and
        `R_c_upper_limit`. A positive `delta_ln_bayes_factor` favours the fit over the one in
        `relative_to`. Where it is NaN, `meta["remarks"]` says why.
    """
    if isinstance(fits, str | os.PathLike | FitResult) or not len(fits):
        raise InputError("Give a list of the fits to compare.")
    if labels is not None and (isinstance(labels, str) or len(labels) != len(fits)):
        raise InputError(f"Give one label for each of the {len(fits)} fits, or none.")
    check_dpi(dpi)
    if out is not None and (Path(out) / CHAIN).exists():
        raise InputError(
            f"{out} holds a fit, whose table and figures would be lost. Use another folder."
        )
    results = [fit if isinstance(fit, FitResult) else load(fit) for fit in fits]
    names = _distinct([one_line(label) for label in labels or _default_labels(results)])
    shown, table = chosen_parameters(parameters, results), _table(results, names)
    if out is None:
        return table
    from spider_infer.presentation.corner_figures import overlay_figure
    from spider_infer.presentation.mass_radius_figures import population_figure

    make_folder(folder := Path(out))
    text = to_ecsv(table)
    for name in ("table.ecsv", "comparison.ecsv"):
        write_file(folder / name, text)
    # An earlier comparison's figures would pass for this one's.
    stale = [folder / name for name in ("corner.png", "corner.pdf", "mass_radius.pdf")]
    write_file(folder / LATEX, comparison_latex(table, shown), stale)
    figures = {"mass_radius": population_figure([result._summary for result in results], names)}
    if len(results) <= _MOST_OVERLAID:
        pairs = [(result._showing(shown), result._summary) for result in results]
        figures["corner"] = overlay_figure(pairs, names, shown)
    for name, figure in figures.items():
        save_figure(figure, folder / f"{name}.png", pdf=pdf, dpi=dpi)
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
    counts = Counter(names)
    return [n if n and counts[n] == 1 else f"{n} ({k})" for k, n in enumerate(names, 1)]


def _table(results: list[FitResult], labels: list[str]) -> Table:
    summaries = [result._summary for result in results]
    table = Table({"fit": labels, "source": [summary.title for summary in summaries]})
    table.update({key: [getattr(s, key) for s in summaries] for key in ("verdict", "converged")})
    table.update({key: [number_in(fit.summary, key) for fit in results] for key in _EVIDENCE})
    *differences, causes = zip(*_differences(results, labels), strict=True)
    table.add_columns(list(map(list, differences)), names=_DIFFERENCE)
    remarks = list(zip(labels, causes, strict=True))
    by_cause = {why: [label for label, own in remarks if own == why] for why in causes if why}
    table.meta["remarks"] = [
        f"No Δ ln B for {'each of ' * (len(fits) > 1)}{abridged(fits, _MOST_OVERLAID)}: {why}."
        for why, fits in by_cause.items()
    ]
    # Of the others, a fit that detected nothing gives only the prior or a bound.
    table.meta["estimates"] = {
        label: [name for name in summary.findings if _is_estimate(summary, name)]
        for label, summary in zip(labels, summaries, strict=True)
    }
    for name in dict.fromkeys(name for summary in summaries for name in summary.findings):
        cells = [_cells(summary, name) for summary in summaries]
        for key in (*_LEVELS, *_LIMITS):
            table[f"{name}_{key}"] = [number_in(own, key) for own in cells]
            table[f"{name}_{key}"].unit = PARAMETERS[name].unit or None
        table[f"{name}_constraint"] = [own.get("constraint", "") for own in cells]
    table["synthetic"] = [summary.synthetic for summary in summaries]
    table["reweighted"] = [bool(summary.reweighted) for summary in summaries]
    return table


def _cells(summary: Summary, name: str) -> dict[str, Any]:
    """Of a parameter that may be free, fixed or absent."""
    if name in summary.fixed:
        return dict.fromkeys(_LEVELS, summary.fixed[name]) | {"constraint": "fixed"}
    return dict(summary.findings.get(name, {}))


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
