"""Synthetic data: the observing plan, and the values that a star gives."""

from dataclasses import replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array, Real
from spider_infer.errors import InputError
from spider_infer.linear.noise import Noise, random_walk
from spider_infer.model.components.base import Stars
from spider_infer.model.least_squares import orbital_harmonics
from spider_infer.model.placement import Placement
from spider_infer.model.problem import Problem
from spider_infer.model.series import Series
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.physics.timing import Span
from spider_infer.readers.run.plan import Plan


def planned_times(plan: Plan, span: Span, random: RandomState, *, bound: bool) -> Array:
    """Random times in the first `season` share of each year; if `bound`, within the span."""
    start, finish = plan.span or span
    if not start < finish:
        raise InputError("simulate needs a span, as [first, last] in MJD.")
    if bound and not span[0] <= start < finish <= span[1]:
        raise InputError(f"simulate.span must lie within MJD {span[0]:.3f} to {span[1]:.3f}.")
    year = YEAR / DAY
    years, rest = divmod((finish - start) / year, 1.0)
    open_time = random.uniform(0, years + min(rest / plan.season, 1.0), plan.points or 0)
    return np.sort(start + year * (np.floor(open_time) + plan.season * (open_time % 1)))


class TrueStar:
    """The parameters, and the unit Gaussians that all the series share."""

    def __init__(self, problem: Problem, values: dict[str, float], random: RandomState) -> None:
        self.orbit, self._stars = problem.timing.orbit, Stars(values)
        self._every, self._fitted = problem.design.components, problem.fitted.components
        self._shared = {part: random.standard_normal(part.gaussians) for part in self._fitted}
        self._random, self._departures = random, dict[str, Array]()

    def blank(self, series: Series) -> Series:
        """The series without its values, in a unit that suits this star."""
        places, values = Placement(series, self._every, self.orbit).places, self._stars.values
        present = [component for component in self._fitted if component in places]
        needed = {name for component in present for name in component.needs(series)}
        if missing := sorted(needed - values.keys() - {"a"} or {"a"} - values.keys()):
            names = " and ".join("m_p and m_c" if name == "a" else name for name in missing)
            raise InputError(f"To simulate {series.observable}, give {names} under [truth].")
        blank = series.blank()
        for component in present:
            blank = component.scaled_to(self._stars, blank)
        return blank

    def curves(self, series: Series) -> tuple[Array, Array]:
        """A `blank` series' signal and its orbital curve, without noise."""
        placement = Placement(series, self._every, self.orbit)
        (fast,), (slow,) = placement.predict(self._fitted, self._stars)
        orbital, signal = placement.curves(fast + self._departure(placement), series)
        signal += series.curves(self.orbit) @ slow
        for component, gaussians in self._shared.items():
            if component.acts_on(series):
                signal += component.drawn_perturbation(series, slow, gaussians)
                if not series.has_predicted_level:  # Else the orbital curve holds it.
                    signal += component.constant(self._stars, series)
        return signal, orbital

    def _departure(self, placement: Placement) -> Real:
        """Of the fast coefficients. The zero point is exact, as is a star with no model error."""
        size = self._stars.values.get("model_error", 0.0)
        departures = placement.departures(self._fitted, self._stars) if size else []
        total: Real = 0.0
        for name, loadings, is_sized in departures:
            if name != placement.series.zero_point_name:
                drawn = self._random.standard_normal(len(loadings))
                change = self._departures.setdefault(name, drawn) @ loadings
                total += size * change if is_sized else change
        return total


def observe(
    star: TrueStar, templates: list[Series], plan: Plan, random: RandomState, warnings: list[str]
) -> list[Series]:
    """The series with synthetic values, or with the signal added to theirs if the plan injects."""
    noise = Noise(plan.jitter, plan.red_amplitude, plan.red_timescale)
    drifts = [np.zeros_like(series.mjd) for series in templates]
    if plan.red_shared:
        times = np.unique(np.concatenate([series.mjd for series in templates]))
        walk = plan.red_amplitude * random_walk(times, plan.red_timescale, random)
        noise = Noise(plan.jitter)
        drifts = [np.interp(series.mjd, times, walk) for series in templates]
    made = []
    for series, drift in zip(templates, drifts, strict=True):
        blank = star.blank(series.for_injection() if plan.inject else series)
        signal, orbital = star.curves(blank)
        series = series if plan.inject else blank
        if np.ptp(signal) > series.LARGEST_SIGNAL:
            warnings.append(
                f"{series.label}: the simulated signal swings by {np.ptp(signal):.3g} times the "
                "star's own flux. Lower the shear, or raise R_c."
            )
        series = _with_errors(series, signal + orbital - series.has_predicted_level, plan)
        orbit, pairs = star.orbit, (len(plan.orbital) + 1) // 2
        error, member = series.error * (not plan.inject), np.zeros(len(signal), dtype=np.intp)
        value = noise.draw(series.mjd, error, member, random) + drift + plan.offset
        harmonics = orbital_harmonics(orbit.phase(series.mjd), pairs)
        value += harmonics[:, : len(plan.orbital)] @ plan.orbital
        signal, orbital = series.as_prepared(signal, orbital, orbit)
        beneath = series.value if plan.inject else orbital
        made.append(replace(series, value=value + signal + beneath))
    return made


def _with_errors(series: Series, signal: Array, plan: Plan) -> Series:
    if plan.error or plan.snr:
        size = plan.error or float(np.linalg.norm(signal)) / (plan.snr or 1.0)
        if not size > 0:
            raise InputError(f"{series.label}: the signal is zero, so give 'error' and not 'snr'.")
        return replace(series, error=np.full_like(series.error, size))
    if not (plan.inject or series.error.any() or plan.jitter):
        raise InputError(f"{series.label}: the file has no errors. Give simulate an 'error'.")
    return series
