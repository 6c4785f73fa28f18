"""Along which functions of the coordinates the posterior's ridges run straight."""

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import prod

import numpy as np

from spider_infer.arrays import Array, Values
from spider_infer.model.components.base import Component
from spider_infer.model.coordinates import SIGN, Coordinates, place
from spider_infer.model.priors import median
from spider_infer.physics import binary
from spider_infer.physics.parameters import FRACTION, LINE_INDEX, family

_LINEAR_SLOPES = ("cos_i", "T_irr", "A_V")


def ridge_predictors(
    space: Coordinates, components: Sequence[Component], x: Array, index: int
) -> Iterator[Array]:
    """Functions of the earlier coordinates, in which any ridge in this one is linear.

    The ones that are needed least often come last, and are worked out only if asked for.
    """
    name = space.coordinates[index]
    # Nothing is predicted before the masses.
    if index == 0 or name == SIGN or place(name) < place("m_c"):
        return
    if name == "distance":
        stars = space.values(x)
        yield np.zeros(len(x)) + sum(c.ln_brightening(stars) for c in components)
    if family(name) == LINE_INDEX:
        yield from _of_line_index(space.values(x))
        return
    values = space.leading(x, index)
    factors = [values[n] for n in ("T_eff", "P_ma", "R_c") if n in values]
    factors += [values[n] for n in values if family(n) == FRACTION]
    factors += [f for component in components for f in component.ridge_factors(values)]
    if name == "m_p" and "mass_ratio" in values:
        factors += [1 + values["mass_ratio"], 1 - values["cos_i"] ** 2, values["mass_ratio"]]
    elif name == "m_p":
        factors.append(values["m_c"] if "m_c" in values else 1 - values["cos_i"] ** 2)
        factors.append(space.total_mass(median(space.priors.base["m_p"]), values))
        if space.is_roche and not space.priors.mass_function:
            factors.append(1 - values["cos_i"] ** 2)
    elif name != "m_c":
        total, m_c = space.masses(values)
        factors += [total, m_c]
        if name in ("R_c", "T_irr") or space.priors.fill is not None:
            factors.append(binary.roche_radius(1.0, m_c / (total - m_c)))
    logs = [np.log(np.asarray(factor)) for factor in factors if np.ndim(factor)]
    yield from logs
    if space.is_roche:
        # Its curve is no power law. The sampler follows its turns, and needs only the slopes.
        known = (n for n in _LINEAR_SLOPES if n in space.free and n in values)
        yield from (np.asarray(values[n]) for n in known)
    elif name == "T_eff":
        # A band's response is no power law, so a ridge in T_eff bends a little.
        for degree in (2, 3):
            yield from map(prod, combinations_with_replacement(logs, degree))


def _of_line_index(stars: Values) -> Iterator[Array]:
    """Velocities fix K_c − ρ v sin i, where ρ depends on the index and on the heating.

    Whatever that amplitude is, ρ is a sum of the first two.
    """
    ratios = stars["K_c"] / stars["v_sin_i"], 1 / stars["v_sin_i"]
    heating = stars["T_irr"] / stars["T_eff"], stars["heat_spread"], np.log(stars["T_eff"])
    yield from (
        np.asarray(own)
        for own in (*ratios, *heating, stars["fill"], stars["cos_i"])
        if np.ndim(own)
    )
