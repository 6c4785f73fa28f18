"""`report.html`: one page that needs no other file and no network."""

import base64
from collections.abc import Callable, Mapping
from typing import Any

import jinja2
import tomli_w
from matplotlib.figure import Figure

from spider_infer.analysis import budget
from spider_infer.analysis.posterior import Posterior
from spider_infer.presentation import posterior_figures, tables, time_figures

FIGURES: dict[str, Callable[[Posterior, Mapping[str, Any]], Figure]] = {
    "corner": posterior_figures.corner_figure,
    "fit": time_figures.fit_figure,
    "trace": posterior_figures.trace_figure,
    "bands": time_figures.bands_figure,
    "mass_radius": posterior_figures.mass_radius_figure,
}


def report_page(posterior: Posterior, summary: Mapping[str, Any], pngs: Mapping[str, bytes]) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("spider_infer.presentation", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    problem, energy = posterior.problem, summary["energy"]
    settings = problem.settings.model_dump(exclude_unset=True, exclude_none=True)
    return environment.get_template("report.html.jinja").render(
        summary=summary,
        warnings=[text for text in summary["warnings"] if text not in summary["conclusions"]],
        tables=tables,
        energy=[budget.describe_budget(energy), budget.describe_two_zone(energy)] if energy else [],
        images={name: base64.b64encode(png).decode() for name, png in pngs.items()},
        run_file=tomli_w.dumps(settings),
        timing=problem.timing,
    )
