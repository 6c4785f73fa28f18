"""What the Roche model needs of the orbit and of the times."""

from collections.abc import Sequence

import numpy as np

from spider_infer.arrays import Real, Values
from spider_infer.errors import InputError
from spider_infer.model.components.base import Inputs
from spider_infer.model.series import Series
from spider_infer.physics.constants import DAY
from spider_infer.physics.timing import Orbit
from spider_infer.physics.visibility import COSINES, SINES, harmonic_columns
from spider_infer.readers.timing.solution import Timing

#: The heating then changes by 2% around the orbit. Spiders have 10⁻⁴ or less.
MAX_ECCENTRICITY = 0.01
_MIN_COVERAGE, _BRIDGED_GAP = 0.7, 0.1
#: ΔP/P of a typical redback.
_TYPICAL_WANDER = 1e-6
#: In orbits.
_NOTICEABLE_SLIP, _MAX_SLIP = 0.01, 0.1
#: ΔP/P that a prior allows for, and the slip in orbits past which the phase counts as lost.
_ALLOWED_WANDER, _LOST_SLIP = 2e-6, 0.25


def require_circular(timing: Timing) -> None:
    if timing.eccentricity > MAX_ECCENTRICITY:
        raise InputError(
            f"{timing.source}: the orbit is too eccentric for the Roche model, which is circular: "
            f'e = {timing.eccentricity:.3g}, above {MAX_ECCENTRICITY}. Use orbit = "harmonics".'
        )


def is_shifted(series: Series, every: Sequence[Series]) -> bool:
    """Where some series lie outside the timing span, the phase offset is theirs alone."""
    return series.extrapolated or not any(other.extrapolated for other in every)


def offset_of(series: Series, every: Sequence[Series], values: Values) -> Real:
    return values.get("phase_offset", 0.0) if is_shifted(series, every) else 0.0


def coverage_warnings(bands: Sequence[Series], orbit: Orbit) -> list[str]:
    phases = np.sort(np.concatenate([band.phase(orbit) % 1 for band in bands]))
    gaps = np.diff(phases, append=phases[0] + 1)
    if (covered := 1 - gaps[gaps > _BRIDGED_GAP].sum()) >= _MIN_COVERAGE:
        return []
    return [
        f"The photometry covers only {covered:.0%} of the orbit. That is too little to tell "
        "the star's shape from its heating, so the result leans on the priors."
    ]


def slip_warnings(series: Sequence[Series], orbit: Orbit) -> list[str]:
    if not (outside := [own.mjd for own in series if own.extrapolated]):
        return []
    days = float(np.ptp(np.concatenate(outside)))
    wander = np.ptp(orbit.delta_period(orbit.grid())) / orbit.period or _TYPICAL_WANDER
    slip = wander * days * DAY / orbit.period
    text = (
        f"The rows outside the timing span cover {days:.0f} days, over which the orbit may "
        f"slip by {slip:.2g} of a turn. One phase offset serves them all, so fit a shorter "
        "stretch, with cuts on the time column."
    )
    if slip > _MAX_SLIP:
        raise InputError(text)
    return [text] if slip > _NOTICEABLE_SLIP else []


def likely_slip(inputs: Inputs) -> float | None:
    """σ of the phase offset, in orbits. None if no row needs one, or if the phase is lost.

    σ = N √((σ_P / P)² + wander²), where N counts the orbits from the timing's epoch to the rows.
    The epoch's own error adds in quadrature.
    """
    outside = [series.mjd for series in inputs.series if series.extrapolated]
    orbit = inputs.timing.orbit
    if not outside:
        return None
    orbits = abs(np.concatenate(outside).mean() - orbit.steady_anchor) * DAY / orbit.period
    drift = max(orbits, 1) * np.hypot(inputs.timing.period_error, _ALLOWED_WANDER)
    slip = float(np.hypot(drift, inputs.timing.epoch_error))
    return slip if slip <= _LOST_SLIP else None


def light_harmonics(bands: Sequence[Series], orbit: Orbit) -> tuple[complex, complex]:
    """The first and the second. The angle of the first is 2π times a heated star's phase offset."""
    columns = harmonic_columns(np.concatenate([band.phase(orbit) for band in bands]))
    design = np.hstack([columns[:, COSINES][:, :2], columns[:, SINES][:, :2]])
    value = np.concatenate([band.value for band in bands]) - 1
    fitted = np.linalg.solve(design.T @ design + 0.1 * np.eye(4), design.T @ value)
    heating, tide = fitted[:2] - 1j * fitted[2:]
    return heating, tide


def phase_window(bands: Sequence[Series], orbit: Orbit) -> float | None:
    """By these light curves, if any of them needs an offset."""
    if not (outside := [band for band in bands if band.extrapolated]):
        return None
    heating, tide = light_harmonics(outside, orbit)
    angle = np.angle(heating) if abs(heating) > abs(tide) else np.angle(-tide) / 2
    return window_about(float(angle) / (2 * np.pi))


def window_about(likeliest: float) -> float:
    """Where the orbit of possible phase offsets starts.

    Any start gives the same prior. This one keeps the ends clear of the likeliest offset, and of
    its twin half an orbit on, which a purely tidal curve cannot tell from it.
    """
    return round(likeliest, 1) - 0.25
