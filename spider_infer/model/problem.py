"""A run made ready to fit: its timing, priors and series."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from spider_infer.errors import InputError, NoModulationError
from spider_infer.model import diagnoses, orbit_checks, synthetic
from spider_infer.model.default_noise import with_common_drift, with_noise_priors
from spider_infer.model.density import SpiderDensity
from spider_infer.model.likelihood import JointLikelihood
from spider_infer.model.prediction import Predictor
from spider_infer.model.preparation import Preparation
from spider_infer.model.prior_set import PriorSet, resolve_priors
from spider_infer.model.priors import Prior
from spider_infer.model.series import Series
from spider_infer.model.space import Space
from spider_infer.readers.run.run_file import Run
from spider_infer.readers.run.settings import Distribution, Settings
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
    #: Empty if the series share no drift.
    drift_priors: Mapping[str, float | Distribution] = field(default_factory=dict)
    #: Where the default prior of the phase offset starts. None if there is no default.
    phase_window: float | None = None

    @property
    def name(self) -> str:
        return self.settings.system.name or self.timing.name

    @property
    def tests_mechanism(self) -> bool:
        """Whether a second fit, with ΔL = 0, stands against this one."""
        return self.settings.model.is_roche and self.settings.model.applegate

    @cached_property
    def priors(self) -> PriorSet:
        return resolve_priors(self.settings, self.timing, self.phase_window)

    @cached_property
    def space(self) -> Space:
        return self._space(self.priors)

    @cached_property
    def dark_space(self) -> Space:
        """The parameters that are left when ΔL = 0."""
        return self._space(resolve_priors(self.settings, self.timing, self.phase_window, dark=True))

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self.series, self.timing.orbit, self.settings.model)

    @cached_property
    def likelihood(self) -> JointLikelihood:
        return JointLikelihood(self.predictor, self.drift_priors)

    @property
    def density(self) -> SpiderDensity:
        return SpiderDensity(self.space, self.likelihood)

    @cached_property
    def truth(self) -> dict[str, float]:
        if self.settings.truth is None:
            return {}
        return synthetic.complete_truth(self.settings.truth, self.priors, self.timing.orbit.period)

    def _space(self, priors: PriorSet) -> Space:
        wavelengths = (series.wavelength for series in self.series if series.wavelength)
        return Space(priors, self.timing.orbit.period, wavelengths)


def prepare(run: Run, *, need_values: bool = True) -> Problem:
    """Read the data, and make from [truth] those that have a `simulate` table.

    Without `need_values` only times and errors matter, so a plan with an `error` needs no truth.
    """
    settings, model = run.settings, run.settings.model
    with _advising_orbit_alone(model.is_roche and model.applegate):
        timing = run.timing()
        if model.is_roche:
            orbit_checks.require_circular(timing)
        if settings.needs_modulation:
            timing.require_modulation()
    orbit = timing.orbit
    problem = Problem(settings, timing, ())
    try:
        priors, truth = problem.priors, problem.truth
        if priors.has_velocities and any(isinstance(p, Prior) for p in priors.base.values()):
            orbit_checks.require_possible_velocities(problem.space)
    except InputError as error:
        raise InputError(f"{run.source}: {error}") from None
    makers = [Preparation(settings, n, label, timing) for n, label in enumerate(_labels(settings))]
    series = [
        one
        for maker in makers
        for one in (_planned(maker) if maker.entry.file is None else _observed(maker, run))
    ]
    series = _simulated(makers, series, truth, need_values=need_values)
    series = [with_noise_priors(one, settings.data[one.entry], orbit) for one in series]
    notes = [*timing.notes, *priors.notes, *(note for maker in makers for note in maker.notes)]
    warnings = [
        *run.warnings,
        *timing.warnings,
        *(text for maker in makers for text in maker.warnings),
    ]
    warnings += diagnoses.check_magnetic_period(priors, orbit)
    if model.is_roche:
        warnings += orbit_checks.phase_warnings(series, orbit)
    if truth.get("fill", 0) > 1:
        warnings.append(f"The truth overfills its Roche lobe (fill = {truth['fill']:.3g}).")
    clipped = {one.label: [mjd for mjd, _ in one.outliers] for one in series if one.outliers}
    series, drift = with_common_drift(series, settings)
    window = orbit_checks.phase_window(series, orbit)
    return Problem(settings, timing, series, notes, warnings, clipped, drift, window)


@contextmanager
def _advising_orbit_alone(applies: bool) -> Iterator[None]:
    try:
        yield
    except NoModulationError as error:
        if applies:
            raise InputError(f"{error} To fit the orbit alone, set applegate = false.") from None
        raise


def _labels(settings: Settings) -> list[str]:
    names = [
        entry.name or (Path(entry.file).stem if entry.file else entry.observable)
        for entry in settings.data
    ]
    return [name if names.count(name) == 1 else f"{name} ({n})" for n, name in enumerate(names, 1)]


def _observed(maker: Preparation, run: Run) -> list[Series]:
    entry, timing = maker.entry, maker.timing
    with _advising_orbit_alone(maker.is_roche and maker.needs_span):
        rows = read_rows(
            run.table(maker.index),
            run.settings.observable(entry.observable),
            entry,
            need_errors=entry.noise_model == "white",
            span=timing.span if maker.needs_span else run.settings.system.wanted_span,
            position=timing.position,
        )
    maker.notes += rows.notes
    maker.warnings += rows.warnings
    return maker.from_rows(rows)


def _planned(maker: Preparation) -> list[Series]:
    plan = maker.entry.simulate
    assert plan is not None
    random = random_stream(maker.settings.seed, Purpose.TIMES, maker.index)
    series = []
    for band in dict.fromkeys(plan.bands) if maker.entry.is_photometry else [""]:
        times = synthetic.planned_times(plan, maker.timing.span, random, bound=maker.needs_span)
        for mjd in (times[rows] for rows in maker.stretches(times)):
            series.append(maker.blank(mjd, np.full_like(mjd, plan.error or 0.0), band))
    return series


def _simulated(
    makers: list[Preparation], series: list[Series], truth: dict[str, float], *, need_values: bool
) -> list[Series]:
    settings, orbit, made = makers[0].settings, makers[0].orbit, []
    # All the data sets see one star, with the same spots and the same ΔP(t).
    star = synthetic.TrueStar.draw(
        truth, series, orbit, settings.model, random_stream(settings.seed, Purpose.STAR, 0)
    )
    for maker in makers:
        plan, own = maker.entry.simulate, [one for one in series if one.entry == maker.index]
        if plan is None or not (need_values or plan.error is None):
            made += own
            continue
        if not truth:
            raise InputError(f"{maker.label}: to simulate it, give m_p, m_c and R_c under [truth].")
        random = random_stream(settings.seed, Purpose.NOISE, maker.index)
        made += synthetic.observe(star, own, plan, random, maker.warnings.append)
        what = "has a synthetic signal injected" if plan.inject else "is synthetic"
        maker.notes.append(
            f"{maker.label} {what}, made from [truth] with the timing of the real pulsar."
        )
    return made
