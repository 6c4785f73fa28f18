"""Synthetic data: the truth, the observing plan, and the values they give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import RandomState

from spider_infer.arrays import Array
from spider_infer.errors import InputError
from spider_infer.linear.noise import Noise, random_walk
from spider_infer.model.prediction import MODEL_ERROR_TERMS, Predictor, model_error_terms
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import Normal
from spider_infer.model.series import Series, least_squares, orbital_harmonics
from spider_infer.physics import binary
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.physics.timing import Orbit, Span
from spider_infer.readers.run.settings import Model, Plan, Truth


def complete_truth(truth: Truth, priors: PriorSet, period: float) -> dict[str, float]:
    """Every parameter that follows from [truth] and from what [priors] fixes."""
    known = priors.fixed
    if isinstance(cycle := priors.base.get("P_ma"), Normal):
        known["P_ma"] = cycle.mean
    if truth.keys() & {"eta", "shear"}:
        known = {name: value for name, value in known.items() if name not in ("eta", "shear")}
    try:
        star = binary.completed(known | truth, period, priors.mass_function)
    except InputError as error:
        raise InputError(
            f"truth.{error} Raise it, or set mass_function = false under [model]."
        ) from None
    if priors.has_velocities and {"a", "R_c"} <= star.keys():
        star |= binary.velocities(star, period)
    return {name: float(value) for name, value in star.items()}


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


@dataclass(frozen=True)
class TrueStar:
    """The parameters, and what the model leaves to chance, as unit Gaussians."""

    values: dict[str, float]
    predictor: Predictor
    timing: Array
    #: The shared model error, within the timing span and outside it.
    spots: Array

    @classmethod
    def draw(
        cls,
        values: dict[str, float],
        series: Sequence[Series],
        orbit: Orbit,
        model: Model,
        random: RandomState,
    ) -> "TrueStar":
        timing = np.asarray(
            random.standard_normal(orbit.error_modes(np.array(orbit.span)).shape[1])
        )
        spots = random.standard_normal((2, MODEL_ERROR_TERMS * model.is_roche))
        return cls(values, Predictor(series, orbit, model), timing, spots)

    def curves(self, series: Series, random: RandomState) -> tuple[Array, Array]:
        """The series' Applegate signal and its orbital light curve, without noise."""
        orbit, model = self.predictor.orbit, self.predictor.model
        signal, values = series.signal(orbit, model.spin), self.values
        needed = signal.parameters if series.slow else set()
        needed |= {"a", "R_c", "T_eff", "T_irr"} if series.roche else set()
        if missing := sorted(needed - values.keys() - {"a"} or {"a"} - values.keys()):
            names = " and ".join("m_p and m_c" if name == "a" else name for name in missing)
            raise InputError(f"To simulate {series.observable}, give {names} under [truth].")
        offset = {"phase_offset": self.predictor.phase_offset(series, values)}
        ((orbital, slow, _),) = Predictor([series], orbit, model)({**values, **offset}, 1)
        if series.roche and values.get("model_error"):
            shared, own = model_error_terms(series)
            orbital += values["model_error"] * shared @ self.spots[int(series.extrapolated)]
            orbital += own @ random.standard_normal(MODEL_ERROR_TERMS)
        light = series.orbital(orbit) @ orbital[0]
        if not series.slow:
            return np.zeros_like(light), light
        delta_period = orbit.delta_period(series.mjd) + orbit.error_modes(series.mjd) @ self.timing
        return signal.curves(delta_period) @ slow[0], light


def observe(
    star: TrueStar,
    templates: Sequence[Series],
    plan: Plan,
    random: RandomState,
    warn: Callable[[str], None],
) -> list[Series]:
    """The series with synthetic values, or with the signal added to theirs if the plan injects."""
    noise = Noise(plan.jitter, plan.red_amplitude, plan.red_timescale)
    drifts = [np.zeros_like(one.mjd) for one in templates]
    if plan.red_shared:
        times = np.unique(np.concatenate([one.mjd for one in templates]))
        walk = plan.red_amplitude * random_walk(times, plan.red_timescale, random)
        noise, drifts = Noise(plan.jitter), [np.interp(one.mjd, times, walk) for one in templates]
    made = []
    for series, drift in zip(templates, drifts, strict=True):
        signal, light = star.curves(series, random)
        if series.wavelength is not None and np.ptp(signal) > 1:
            warn(
                f"{series.label}: the simulated signal swings by {np.ptp(signal):.3g} times the "
                "star's own flux. Lower the shear."
            )
        series = _with_errors(series, signal + light - series.roche, plan)
        orbit, pairs = star.predictor.orbit, (len(plan.orbital) + 1) // 2
        error, member = series.error * (not plan.inject), np.zeros(len(signal), dtype=np.intp)
        value = noise.draw(series.mjd, error, member, random) + drift + plan.offset
        harmonics = orbital_harmonics(orbit.phase(series.mjd), pairs)
        value += harmonics[:, : len(plan.orbital)] @ plan.orbital
        if series.wavelength is not None and not series.roche:
            # Fluxes are relative to their mean level, of which the signal's own mean is a part.
            signal = signal - least_squares(series.nuisance(orbit), signal, series.weights)[0]
            light = light + 1
        made.append(
            replace(series, value=value + signal + (series.value if plan.inject else light))
        )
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
