"""The anchor: the one star whose departures serve for all.

If each star had its own, the likelihood's determinant would reward those whose spots show least,
and those are seen face-on.
"""

from spider_infer.arrays import Real, Values
from spider_infer.physics import binary
from spider_infer.physics.parameters import LINE_INDEX, PARAMETERS, family

#: The posterior is straight in these. The medians of the masses and the radius would give a star
#: off that line.
_STRAIGHT, _FOLLOWING = ("K_c", "mass_ratio", "fill"), ("m_p", "m_c", "R_c")


def anchor_coordinates(values: Values) -> dict[str, Real]:
    """The anchor has the posterior's median of each. Neither the signal nor s is among them."""
    return {
        name: column
        for name, column in values.items()
        if name in _STRAIGHT or _shapes_the_curve(name)
    }


def anchor_star(coordinates: Values, period: float) -> dict[str, float]:
    """With all its parameters. It is empty if there are no coordinates."""
    if not coordinates:
        return {}
    K_c, mass_ratio, cos_i = (float(coordinates[name]) for name in ("K_c", "mass_ratio", "cos_i"))
    masses = binary.from_orbit(K_c, mass_ratio, cos_i, period)
    return {n: float(v) for n, v in binary.completed({**coordinates, **masses}, period).items()}


def _shapes_the_curve(name: str) -> bool:
    parameter = PARAMETERS[name]
    is_base = parameter.place is not None and name not in _FOLLOWING
    return is_base and not parameter.of_signal and family(name) not in ("model_error", LINE_INDEX)
