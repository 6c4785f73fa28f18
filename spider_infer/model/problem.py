"""A run made ready to fit: its timing, priors and series."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from spider_infer.errors import InputError
from spider_infer.model import synthetic
from spider_infer.model.density import SpiderDensity
from spider_infer.model.likelihood import Likelihood
from spider_infer.model.preparation import Preparation
from spider_infer.model.prior_set import resolve_priors
from spider_infer.model.series import Series
from spider_infer.model.space import Space
from spider_infer.physics.observables import FITTED
from spider_infer.readers.run.run_file import Run
from spider_infer.readers.run.settings import Settings
from spider_infer.readers.tables.rows import read_rows
from spider_infer.readers.timing.par import Timing
from spider_infer.sampling.streams import Purpose, random_stream


@dataclass(frozen=True)
class Problem:
    settings: Settings
    timing: Timing
    series: Sequence[Series]
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    #: The times that clipping removed, by the label of their series.
    clipped: dict[str, list[float]] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.settings.system.name or self.timing.name

    @cached_property
    def space(self) -> Space:
        wavelengths = (series.wavelength for series in self.series if series.wavelength)
        priors = resolve_priors(self.settings, self.timing)
        return Space(priors, self.timing.orbit.period, wavelengths)

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.series, self.timing.orbit, self.settings.model.spin)

    @property
    def density(self) -> SpiderDensity:
        return SpiderDensity(self.space, self.likelihood)

    @cached_property
    def truth(self) -> dict[str, float]:
        if self.settings.truth is None:
            return {}
        priors = resolve_priors(self.settings, self.timing)
        return synthetic.complete_truth(self.settings.truth, priors, self.timing.orbit.period)


def prepare(run: Run, *, need_values: bool = True) -> Problem:
    """Read the data, and make from [truth] those that have a `simulate` table.

    Without `need_values` only times and errors matter, so a plan with an `error` needs no truth.
    """
    settings, timing = run.settings, run.timing()
    timing.require_modulation()
    try:
        priors = resolve_priors(settings, timing)
        problem = Problem(settings, timing, ())
        truth = problem.truth
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from None
    series: list[Series] = []
    clipped: dict[str, list[float]] = {}
    notes, warnings = [*timing.notes, *priors.notes], [*timing.warnings]
    for index, (entry, label) in enumerate(zip(settings.data, _labels(settings), strict=True)):
        maker = Preparation(entry, index, label, timing.orbit)
        made = _planned(maker, run, timing) if entry.file is None else _observed(maker, run, timing)
        if entry.simulate is not None and (need_values or entry.simulate.error is None):
            made = _simulated(maker, made, settings, truth)
        series += map(maker.with_noise_priors, made)
        notes += maker.notes
        warnings += maker.warnings
        clipped |= maker.clipped
    if truth.get("fill", 0) > 1:
        warnings.append(f"The truth overfills its Roche lobe (fill = {truth['fill']:.3g}).")
    return replace(problem, series=series, notes=notes, warnings=warnings, clipped=clipped)


def _labels(settings: Settings) -> list[str]:
    names = [
        entry.name or (Path(entry.file).stem if entry.file else entry.observable)
        for entry in settings.data
    ]
    return [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _observed(maker: Preparation, run: Run, timing: Timing) -> list[Series]:
    entry = maker.entry
    rows = read_rows(
        run.table(maker.index),
        FITTED[entry.observable],
        entry,
        need_errors=entry.noise_model == "white",
        span=timing.span,
        position=timing.position,
    )
    maker.notes += rows.notes
    maker.warnings += rows.warnings
    return maker.from_rows(rows)


def _planned(maker: Preparation, run: Run, timing: Timing) -> list[Series]:
    plan = maker.entry.simulate
    assert plan is not None
    random = random_stream(run.settings.seed, Purpose.TIMES, maker.index)
    series = []
    for band in dict.fromkeys(plan.bands) if maker.entry.is_photometry else [""]:
        mjd = synthetic.planned_times(plan, timing.span, random)
        series.append(maker.blank(mjd, np.full_like(mjd, plan.error or 0.0), band))
    return series


def _simulated(
    maker: Preparation, templates: list[Series], settings: Settings, truth: dict[str, float]
) -> list[Series]:
    plan, orbit = maker.entry.simulate, maker.orbit
    assert plan is not None
    if not truth:
        raise InputError(f"{maker.label}: to simulate it, give m_p, m_c and R_c under [truth].")
    random = random_stream(settings.seed, Purpose.NOISE, maker.index)
    noise = synthetic.planned_noise(plan)
    series = []
    for template in templates:
        signal = synthetic.true_signal(template, orbit, settings.model.spin, truth)
        if template.wavelength is not None and np.ptp(signal) > 1:
            maker.warnings.append(
                f"{template.label}: the simulated signal swings by {np.ptp(signal):.3g} times the "
                "star's own flux. Lower the shear."
            )
        series.append(synthetic.with_signal(template, signal, plan, orbit, noise, random))
    what = "has a synthetic signal injected" if plan.inject else "is synthetic"
    maker.notes.append(
        f"{maker.label} {what}, made from [truth] with the timing of the real pulsar."
    )
    return series
