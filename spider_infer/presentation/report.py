"""`report.html`: one page that needs no other file and no network."""

import base64
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
import tomli_w
from matplotlib.figure import Figure

from spider_infer.analysis import budget
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.presentation import folded_figures, style, tables, time_figures
from spider_infer.presentation.citations import bibtex
from spider_infer.presentation.corner_figures import corner_figure
from spider_infer.presentation.mass_radius_figures import mass_radius_figure
from spider_infer.presentation.notation import prior_in_words
from spider_infer.presentation.star_figure import star_figure
from spider_infer.presentation.trace_figure import trace_figure
from spider_infer.presentation.typeset import Typesetter, strings_in
from spider_infer.presentation.velocity_figure import velocity_figure
from spider_infer.readers.run.settings import Settings

#: These figures take a choice of parameters.
OF_PARAMETERS = ("corner", "trace")
FIGURES: dict[str, Callable[..., Figure]] = {
    "corner": corner_figure,
    "fit": time_figures.fit_figure,
    "trace": trace_figure,
    "folded": folded_figures.folded_figure,
    "colours": folded_figures.colours_figure,
    "velocities": velocity_figure,
    "star": star_figure,
    "timing": time_figures.period_figure,
    "bands": time_figures.bands_figure,
    "mass_radius": mass_radius_figure,
}


def figure_names(posterior: Posterior) -> list[str]:
    problem, wanted = posterior.problem, ["corner", "fit", "trace", "mass_radius"]
    hypothesis = problem.null if posterior.is_null else problem.fitted
    wanted += [name for component in hypothesis.components for name in component.figures]
    if problem.timing.has_span:
        wanted.append("timing")
    if problem.settings.needs_modulation:
        wanted.append("bands")
    return [name for name in FIGURES if name in wanted]


@style.own_settings()
def draw_figure(
    name: str, posterior: Posterior, summary: Summary, *, title: bool, parameters: list[str] | None
) -> Figure:
    figure = FIGURES[name](posterior, summary, *([parameters] if name in OF_PARAMETERS else []))
    if not title:
        figure.suptitle("", visible=False, in_layout=False)
        style.mark_if_synthetic(figure, [summary])
    elif not figure.get_suptitle():  # The corner plot places its own.
        style.add_headline(figure, summary)
    return figure


def _run_file(settings: Settings) -> dict[str, Any]:
    """The keys that repeat the fit, with those that were chosen for it."""
    keys = settings.model_dump(exclude_defaults=True, exclude_none=True)
    chosen = {"spin", "atmosphere"} if settings.model.is_roche else {"spin"}
    model = keys.get("model", {}) | settings.model.model_dump(include=chosen)
    return {"seed": settings.seed} | keys | {"model": model}


def report_page(posterior: Posterior, summary: Summary, pngs: Mapping[str, bytes]) -> bytes:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spider_infer.presentation", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    problem, energy = posterior.problem, summary.energy
    settings = _run_file(problem.settings)
    labels = [text for series in problem.series for text in (series.label, series.band)]
    labels += [part.label for series in problem.series for part in series.parts]
    users_text = [problem.name, problem.timing.source, *labels, *strings_in(settings)]
    environment.filters["typeset"] = Typesetter(users_text)
    pieces = environment.get_template("report.html.jinja").generate(
        summary=summary,
        warnings=[text for text in summary.warnings if text not in summary.conclusions],
        tables=tables,
        prior_in_words=prior_in_words,
        caveat=posterior.caveat,
        energy=[budget.describe_budget(energy), budget.describe_two_zone(energy)] if energy else [],
        images={name: base64.b64encode(png).decode() for name, png in pngs.items()},
        run_file=tomli_w.dumps(settings),
        timing=problem.timing,
        bibtex=bibtex(problem, summary),
    )
    # As one string, the images would take up to four bytes a letter.
    return b"".join(piece.encode(errors="replace") for piece in pieces)
