"""A finished fit: loading it and reading it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from spider_infer.analysis import curves
from spider_infer.analysis.posterior import Posterior
from spider_infer.analysis.summary import NOT_DETECTED, Summary
from spider_infer.arrays import Array
from spider_infer.errors import InputError, suggest
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.latex import latex_table
from spider_infer.presentation.terminal import describe_fit
from spider_infer.storage.chain_file import read_chain
from spider_infer.storage.migration import read_summary
from spider_infer.workflows import prediction
from spider_infer.workflows.arguments import choose
from spider_infer.workflows.folder import CHAIN, PathLike
from spider_infer.workflows.messages import tell

if TYPE_CHECKING:
    from astropy.table import Table
    from matplotlib.figure import Figure


class FitResult:
    """What `fit` and `load` return. Printing it gives the verdict and the table."""

    def __init__(
        self, summary: dict[str, Any], posterior: Posterior | None, folder: Path | None
    ) -> None:
        #: The content of `summary.json`.
        self.summary: dict[str, Any] = summary
        spin = posterior.problem.settings.model.spin if posterior else "unknown"
        self._outline, self._any_posterior = read_summary(summary, spin), posterior
        #: Where it is stored, if anywhere.
        self.folder = folder

    def __str__(self) -> str:
        return describe_fit(self._outline)

    def __repr__(self) -> str:
        return f"<FitResult of {self._outline.name!r}: {self.verdict}>"

    @property
    def _summary(self) -> Summary:
        if not isinstance(self._outline, Summary):
            raise InputError(f"{self.folder or self._outline.name}: {self._outline.conclusions[0]}")
        return self._outline

    @property
    def _posterior(self) -> Posterior:
        _ = self._summary  # It refuses a fit with no draws.
        assert self._any_posterior is not None
        return self._any_posterior

    @property
    def converged(self) -> bool:
        """False if sampling stopped at a limit. No number can then be trusted."""
        return self._outline.converged

    @property
    def verdict(self) -> str:
        """One of "detected", "not detected", "orbit fitted" and "model rejected".

        It is "no draws yet" if time ran out before the chain began. Only `summary` then works.
        """
        return self._outline.verdict

    @property
    def parameter_names(self) -> list[str]:
        """The names along the last axis of `chain`."""
        return list(self._posterior.names)

    @property
    def chain(self) -> Array:
        """The draws after burn-in, shaped (steps, walkers, parameters) as in emcee."""
        return self._posterior.chain

    @property
    def samples(self) -> "Table":
        """One row for each draw, with units.

        A Roche fit of light curves also has `T_day`, `T_night`, `density` and `L_irr`, and
        `heating_efficiency` if the timing gives the pulsar's spin-down.
        """
        from astropy.table import Table

        samples = self._with_quoted.samples
        return Table(samples, units={name: PARAMETERS[name].unit or None for name in samples})

    @cached_property
    def _with_quoted(self) -> Posterior:
        return self._posterior.with_quoted()

    def _showing(self, parameters: Sequence[str] | None) -> Posterior:
        """With draws of these, if it can have any. The quoted figures take time."""
        is_enough = {*(parameters or ())} <= {*self._posterior.names}
        return self._posterior if is_enough else self._with_quoted

    def reweight(self, priors: Mapping[str, Any]) -> "FitResult":
        """The result under other priors, from this one's draws. Nothing is written.

        The intervals, labels, limits and figures are new. The verdict and p remain this fit's,
        and there is no ln B and no advice.

        Args:
            priors: Keys as under [priors], such as
                `{"m_p": {"dist": "normal", "mean": 1.8, "sigma": 0.1}}`. Each replaces the run's
                own, and None removes that. The others stay.

        Raises:
            InputError: If under 200 effective draws would count, if over 3% of the result would
                lie where the old priors allowed no draws, or if a fixed parameter would change.
        """
        from spider_infer.analysis.reweighting import reweighted
        from spider_infer.readers.run.run_file import with_priors

        problem = self._posterior.problem
        problem = replace(problem, settings=with_priors(problem.settings, priors))
        summary, posterior = reweighted(self._summary, self._posterior, problem)
        tell(warnings=[text for text in summary.warnings if text not in self._summary.warnings])
        return FitResult(summary.model_dump(), posterior, None)

    def predict(
        self,
        observable: str,
        mjd: Any = None,
        band: PathLike | None = None,
        *,
        phase: Any = None,
        unit: str | None = None,
    ) -> Array:
        """Posterior draws of the model's curve, shaped (draws, times). There are up to 2,000 draws.

        Args:
            observable: Any observable, in its own unit, whether or not it was fitted. For
                "photometry" it is ΔF/F; with the Roche model it is the whole flux over its mean.
                That includes the star's spots and its other departures. "velocity" must have been
                fitted, and includes γ.
            mjd: Barycentric times, as numbers or an astropy `Time`. Whatever follows ΔP(t) needs
                them within the timing span.
            band: For photometry, if the fit has several: a band's name, or a series' label.
                The Roche model also takes any other passband, by its name or its file, and then
                gives the companion's light alone. For velocities, the NAME of a gamma_NAME.
            phase: For the Roche model, orbital phases in place of the times. They count from the
                timing's ascending node, so any phase_offset shows. The slow signal is left out.
            unit: For a calibrated band: "uJy", or "mag" in the band's own system.
        """
        anchor = self._summary.orbit.anchor if self._summary.orbit else {}
        return prediction.predict(self._posterior, anchor, observable, mjd, phase, band, unit)

    @property
    def residuals(self) -> "Table":
        """One row for each fitted point, against the mean of the posterior.

        The columns are `data`, `band`, `mjd`, `value`, `error`, `model`, `residual` and `pull`.
        The model includes the offsets and orbital terms, and no signal that was not detected. The
        pull is the residual in σ, and under red noise only what the earlier points did not predict.
        So a good fit's pulls are independent, with a scatter of 1. If some rows are only limits,
        the column `limit` holds them, and their value and error are those of their stand-ins.
        """
        from astropy.table import Table, vstack

        tables, has_limits = [], any(series.limits for series in self._summary.data)
        for fit in curves.decompose(self._posterior, detected=self.verdict != NOT_DETECTED):
            series, rows = fit.series, len(fit.pulls)
            labels = np.array([part.label for part in series.files])[series.column("part")]
            columns = {"data": labels, "band": [series.band] * rows}
            observed = {"mjd": series.mjd, "value": series.value, "error": series.error}
            fitted = {"model": fit.model, "residual": series.value - fit.model, "pull": fit.pulls}
            limits = {"limit": np.where(series.is_limit, series.column("limit"), np.nan)}
            tables.append(Table(columns | observed | fitted | (limits if has_limits else {})))
        return vstack(tables)

    def to_arviz(self) -> Any:
        """The posterior and the prior for ArviZ, which it needs. Each walker is a chain."""
        try:
            with warnings.catch_warnings(action="ignore"):  # ArviZ announces its own plans.
                import arviz
        except ImportError:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from None
        groups: dict[str, Any] = {
            "posterior": dict(zip(self.parameter_names, self.chain.T, strict=True)),
            "prior": {name: draws[None] for name, draws in self._posterior.prior.items()},
        }
        with warnings.catch_warnings(action="ignore"):  # It doubts more walkers than steps.
            if arviz.__version__.startswith("0."):
                return arviz.from_dict(**groups)
            return arviz.from_dict(groups)

    def figure(
        self, name: str = "corner", *, title: bool = True, parameters: Sequence[str] | None = None
    ) -> "Figure":
        """A matplotlib figure, to restyle or to save. Your matplotlibrc does not affect it.

        Args:
            name: That of a PNG in the fit's folder, such as "corner", "fit" or "trace".
            title: False leaves out the headline, which holds the name, the verdict and caveats.
                Synthetic data stay marked.
            parameters: For "corner" and "trace": any columns of `samples`. A corner plot has m_c,
                R_c, a, m_p, the inclination and the filling by default.
        """
        from spider_infer.presentation.corner_figures import fill_square
        from spider_infer.presentation.report import OF_PARAMETERS, draw_figure, figure_names

        if name not in (names := figure_names(self._posterior)):
            raise InputError(f"This fit has no figure '{name}'. {suggest(name, names)}")
        if parameters is not None and name not in OF_PARAMETERS:
            raise InputError(f"Only {' and '.join(OF_PARAMETERS)} take parameters, and not {name}.")
        shown = chosen_parameters(parameters, [self])
        figure = draw_figure(
            name, self._showing(shown), self._summary, title=title, parameters=shown
        )
        if name == "corner":
            fill_square(figure)
        return figure

    def latex(self) -> str:
        """The table of results, as LaTeX that needs no package.

        It holds each parameter with its prior and its label, any limits, ln B and the measured
        combinations. Its notes give the data, their noise, what was assumed, and the warnings.
        """
        return latex_table(self._summary, self._posterior.problem)


def load(folder: PathLike) -> FitResult:
    """Open a finished fit, from its folder or its `chain.h5`."""
    path = Path(folder) if Path(folder).is_file() else Path(folder) / CHAIN
    if not path.exists():
        raise InputError(f"{path}: no such file. Name the folder that a fit wrote.")
    record = read_chain(path)
    if record.summary is None:
        raise InputError(f"{path}: the fit has not ended. Wait for it, or run it again to resume.")
    return FitResult(record.summary, record.posterior, path.parent)


def chosen_parameters(names: Sequence[str] | None, fits: Sequence[FitResult]) -> list[str] | None:
    """Each must vary in one of the fits. Commas and spaces both part names."""
    if names is None:
        return None
    words = " ".join(map(str, [names] if isinstance(names, str) else names)).replace(",", " ")
    if not (chosen := list(dict.fromkeys(words.split()))):
        raise InputError("Name at least one parameter.")
    known = [name for fit in fits for name in fit._showing(chosen).names]
    for name in chosen:
        choose(name, known, "parameter with draws in the chain")
    return chosen
