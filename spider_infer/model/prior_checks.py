"""Warnings and errors that name the likely cause of priors that look wrong."""

import numpy as np
from numpy.random import RandomState

from spider_infer.errors import InputError
from spider_infer.model.hypothesis import Hypothesis
from spider_infer.model.prior_set import PriorSet
from spider_infer.model.priors import Normal, Prior
from spider_infer.physics.constants import DAY, YEAR
from spider_infer.physics.parameters import ECLIPSE, K_LIGHT
from spider_infer.physics.timing import Orbit
from spider_infer.sampling.sampler import draw_from_prior

#: No Applegate cycle that timing could show is longer, in years.
_LONGEST_CYCLE = 300.0
_SIGMAS = 5
#: The most by which the centre of light changes an amplitude, as a share of it.
_OFF_CENTRE = 0.3


def check_magnetic_period(priors: PriorSet, orbit: Orbit) -> list[str]:
    prior, shown = priors.base.get("P_ma"), orbit.magnetic_period
    if prior is None:
        return []
    low, high = prior.quantile(np.array([0.01, 0.99])) if isinstance(prior, Prior) else (prior,) * 2
    if (shown is None and low < _LONGEST_CYCLE) or (shown and low / 5 < shown < 5 * high):
        return []
    against = f"the {shown:.3g} yr that ΔP(t) shows" if shown else "any cycle that timing can show"
    in_days = low > 30 * (shown or 1)
    hint = f" If you meant days, that is {low * DAY / YEAR:.3g} yr." if in_days else ""
    return [f"P_ma = {low:.4g} is in years, and is far from {against}.{hint}"]


def require_possible_velocities(hypothesis: Hypothesis) -> None:
    """A normal prior is nowhere zero, so the sampler would settle for its far tail."""
    priors = hypothesis.priors
    normal = {n: p for n, p in priors.measurements.items() if isinstance(p, Normal)}
    given = {name: prior for name, prior in normal.items() if name in ("K_c", K_LIGHT, "v_sin_i")}
    if not (given and priors.has_free):
        return
    with np.errstate(all="ignore"):
        values = hypothesis.space.values(hypothesis.space.draw(RandomState(0), 20_000))
    for name, prior in given.items():
        speeds, m_c, fill = np.broadcast_arrays(
            values["K_c" if name == K_LIGHT else name], values["m_c"], values["fill"]
        )
        speeds = speeds[(m_c <= priors.heaviest) & (fill <= 1)]
        reach = _SIGMAS * prior.sigma + (_OFF_CENTRE if name == K_LIGHT else 0.01) * abs(prior.mean)
        if speeds.size and not speeds.min() - reach < prior.mean < speeds.max() + reach:
            raise InputError(
                f"priors.{name}: no allowed mass gives {prior.mean:g} km/s. This orbit and the "
                f"priors give {speeds.min():.0f} to {speeds.max():.0f} km/s. Check the unit, the "
                "timing file's A1 and the prior on m_p."
            )


def require_possible_eclipse(hypothesis: Hypothesis) -> None:
    """An eclipse ties the tilt to the size, so it is tried together with all else that is known."""
    if not (hypothesis.design.inputs.settings.priors.get(ECLIPSE) and hypothesis.priors.has_free):
        return
    space = hypothesis.space
    values = space.with_measured(space.values(draw_from_prior(hypothesis, RandomState(0))))
    for name, prior in {**space.priors.measurements, **space.free}.items():
        middle = float(np.median(values[name]))
        if isinstance(prior, Normal) and prior.sigmas_to(middle) > _SIGMAS:
            raise InputError(
                f"priors.eclipse: no allowed star makes such an eclipse. The nearest has {name} = "
                f"{middle:.3g}, against {prior.mean:g} ± {prior.sigma:g}. The eclipse is a share "
                "of the orbit, in gamma rays: a radio eclipse is the wind's, and far longer."
            )
