"""`report.html`: one page that needs no other file and no network."""

import base64
from collections.abc import Callable, Mapping
from typing import NamedTuple

import jinja2
import tomli_w
from matplotlib.figure import Figure

from spider_infer.analysis import budget
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import Summary
from spider_infer.presentation import (
    corner_figures,
    orbit_figures,
    posterior_figures,
    style,
    tables,
    time_figures,
)
from spider_infer.presentation.citations import bibtex
from spider_infer.presentation.typeset import Typesetter, strings_in


class Plot(NamedTuple):
    draw: Callable[[Posterior, Summary], Figure]
    #: Whether a fit has it, even if no component asks for it.
    applies: Callable[[Posterior], bool] = lambda _: True


FIGURES = {
    "corner": Plot(corner_figures.corner_figure),
    "fit": Plot(time_figures.fit_figure),
    "trace": Plot(posterior_figures.trace_figure),
    "folded": Plot(orbit_figures.folded_figure, lambda _: False),
    "star": Plot(orbit_figures.star_figure, lambda _: False),
    "timing": Plot(time_figures.period_figure, lambda fit: fit.problem.timing.has_span),
    "bands": Plot(time_figures.bands_figure, lambda fit: fit.problem.settings.needs_modulation),
    "mass_radius": Plot(posterior_figures.mass_radius_figure),
}


def figure_names(posterior: Posterior) -> list[str]:
    asked = {name for component in posterior.hypothesis.components for name in component.figures}
    return [name for name, plot in FIGURES.items() if name in asked or plot.applies(posterior)]


@style.own_settings()
def draw_figure(name: str, posterior: Posterior, summary: Summary) -> Figure:
    return FIGURES[name].draw(posterior, summary)


def report_page(posterior: Posterior, summary: Summary, pngs: Mapping[str, bytes]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spider_infer.presentation", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    problem, energy = posterior.problem, summary.energy
    settings = problem.settings.model_dump(exclude_unset=True, exclude_none=True)
    labels = [text for series in problem.series for text in (series.label, series.band)]
    users_text = [problem.name, problem.timing.source, *labels, *strings_in(settings)]
    environment.filters["typeset"] = Typesetter(users_text)
    return environment.get_template("report.html.jinja").render(
        summary=summary,
        warnings=[text for text in summary.warnings if text not in summary.conclusions],
        tables=tables,
        energy=[budget.describe_budget(energy), budget.describe_two_zone(energy)] if energy else [],
        images={name: base64.b64encode(png).decode() for name, png in pngs.items()},
        run_file=tomli_w.dumps(settings),
        timing=problem.timing,
        bibtex=bibtex(problem, summary),
    )
