"""Whether velocities can be this companion's: their number, their size and their phase."""

from collections.abc import Sequence

import numpy as np

from spider_infer.errors import InputError, abridged
from spider_infer.model.components import orbital_phase, star_priors
from spider_infer.model.components.base import Inputs
from spider_infer.model.kinds.velocities.sine import Sine, fit_sine
from spider_infer.model.kinds.velocities.velocity_curve import VelocityCurve
from spider_infer.model.priors import companion_mass_limit
from spider_infer.model.series import Series
from spider_infer.physics import binary
from spider_infer.physics.timing import Orbit

#: Beside one for each γ: for the amplitude, the phase and the scatter.
_FEWEST_ROWS = 3
_SIGMAS = 4.0
#: The lines' amplitude is within this factor of K_c, however the star is heated.
_LIGHT_FACTOR = 2.0
#: In km/s. It takes an orbit within a degree of face-on to give less.
_SLOWEST = 2.0
#: In orbits: the most that the centre of light can shift a sine, with part of the orbit seen.
_SHIFT = 0.12
#: A first harmonic of this share of the mean flux is the heating's, and no spot's.
_HEATED = 0.15
_OTHER_STAR = (
    "The epoch may be the other star's: TASC is the pulsar's ascending node, and at the "
    "conjunction the companion is nearest to us. Else the velocities' sign is reversed."
)


def sine_of(curves: Sequence[Series], orbit: Orbit, harmonics: int = 1) -> Sine:
    phase, value, error = np.hstack([(own.phase(orbit), own.value, own.error) for own in curves])
    group = np.repeat(np.arange(len(curves)), [len(own.mjd) for own in curves])
    return fit_sine(phase, value, error, group, harmonics)


def require_enough(curves: Sequence[VelocityCurve]) -> None:
    if (rows := sum(len(own.mjd) for own in curves)) < len(curves) + _FEWEST_ROWS:
        raise too_few(_named(curves), rows, len(curves))


def too_few(name: str, rows: int, instruments: int) -> InputError:
    return InputError(
        f"{name}: too few velocities to fit: {rows} usable, and it takes "
        f"{instruments + _FEWEST_ROWS}, of which one goes to each instrument's γ. Add more, or "
        "give a paper's amplitude as K_light under [priors]."
    )


def check_velocities(curves: Sequence[VelocityCurve], inputs: Inputs) -> list[str]:
    """Of those on one side of the timing span. Gives the warnings."""
    sine, name = sine_of(curves, inputs.timing.orbit), _named(curves)
    _require_possible_amplitude(sine, name, inputs)
    if _SIGMAS * sine.error < sine.amplitude:
        _require_phase(sine, name, curves[0], inputs)
        return []
    return [
        f"{name}: the velocities show no clear swing with the orbit ({sine.amplitude:.3g} ± "
        f"{sine.error:.2g} km/s). Check the period, the times and the phases that they cover."
    ]


def _require_possible_amplitude(sine: Sine, name: str, inputs: Inputs) -> None:
    timing, (lightest, heaviest) = inputs.timing, star_priors.reach_of("m_p", inputs)
    slowest, fastest = _SLOWEST, binary.fastest_companion(heaviest, timing.orbit.period)
    if timing.mass_function and inputs.settings.model.mass_function:
        ratio = companion_mass_limit(inputs.settings.priors.get("m_c")) / lightest
        slowest = binary.fastest_companion(timing.mass_function, timing.orbit.period) / ratio
    reach = _SIGMAS * sine.error
    if not slowest / _LIGHT_FACTOR - reach < sine.amplitude < fastest * _LIGHT_FACTOR + reach:
        raise InputError(
            f"{name}: no allowed mass gives velocities that swing by {sine.amplitude:.3g} km/s. "
            f"This orbit and the priors give {slowest:.0f} to {fastest:.0f} km/s. Check their "
            "'unit' (m/s or km/s), the period and the prior on m_p."
        )


def _require_phase(sine: Sine, name: str, curve: VelocityCurve, inputs: Inputs) -> None:
    slack = _SHIFT + _SIGMAS * sine.error / sine.amplitude / (2 * np.pi)
    alike = [own for own in inputs.series if own.extrapolated == curve.extrapolated]
    if bands := [own for own in alike if own.has_predicted_level and own.value.any()]:
        heating, tide = orbital_phase.light_harmonics(bands, inputs.timing.orbit)
        miss = _apart(sine.offset, float(np.angle(heating)) / (2 * np.pi))
        light = sine_of(bands, inputs.timing.orbit, harmonics=2)
        is_clear = _SIGMAS * light.error < light.amplitude
        if is_clear and abs(heating) > max(_HEATED, 2 * abs(tide)) and miss > 0.25 + slack:
            raise InputError(
                f"{name}: the velocities are half an orbit out of phase with the light. "
                f"{_OTHER_STAR} Or the period is too rough to link their dates."
            )
    low = high = 0.0
    if orbital_phase.is_shifted(curve, inputs.series):
        low, high = star_priors.reach_of("phase_offset", inputs)
    miss = _apart(sine.offset, (low + high) / 2)
    if miss > (high - low) / 2 + slack:
        size, cause = "half an orbit", _OTHER_STAR
        if miss < 0.5 - _SHIFT:
            size = f"{miss:.2f} of an orbit"
            cause = (
                "The epoch may be a node in place of a conjunction, which is a quarter of an orbit "
                "later. Else check the period and the times, or widen the prior on phase_offset."
            )
        raise InputError(f"{name}: the velocities are {size} out of phase with the orbit. {cause}")


def _apart(phase: float, other: float) -> float:
    return abs((phase - other + 0.5) % 1 - 0.5)


def _named(curves: Sequence[VelocityCurve]) -> str:
    return abridged([own.label for own in curves], 3)
