"""Every parameter, declared once: its unit, symbol, range, default prior and coordinate."""

from math import inf
from typing import NamedTuple


class Domain(NamedTuple):
    low: float
    high: float
    #: Whether the parameter may be fixed at zero.
    takes_zero: bool = True


POSITIVE = Domain(0.0, inf, takes_zero=False)
NOT_NEGATIVE = Domain(0.0, inf)
_ANY = Domain(-inf, inf)


class Parameter(NamedTuple):
    #: As astropy spells it.
    unit: str
    tex: str
    domain: Domain = POSITIVE
    #: The kind of prior and its bounds.
    default: tuple[str, float, float] | None = None
    #: Among the sampled coordinates, each of which may be predicted from those before it. None
    #: for a quantity that is only derived. Stored fits depend on this order.
    place: int | None = None
    #: Whether its coordinate is the parameter itself, and not its logarithm.
    linear: bool = False


#: In the order in which they are reported and stored.
PARAMETERS = {
    "m_c": Parameter("solMass", r"m_\mathrm{c}", default=("loguniform", 0.005, 1.0), place=3),
    "R_c": Parameter("solRad", r"R_\mathrm{c}", default=("loguniform", 0.02, 1.0), place=7),
    "a": Parameter("solRad", "a"),
    "m_p": Parameter("solMass", r"m_\mathrm{p}", default=("uniform", 1.1, 2.5), place=4),
    "cos_i": Parameter("", r"\cos i", Domain(0.0, 1.0), ("uniform", 0.0, 1.0), 2, linear=True),
    "eta": Parameter("", r"\eta", _ANY, place=9),
    "shear": Parameter("", r"1-\eta", _ANY, ("loguniform", 1e-5, 1.0), 10),
    "P_ma": Parameter("yr", r"P_\mathrm{ma}", place=5),
    "T_eff": Parameter("K", r"T_\mathrm{eff}", default=("uniform", 2500.0, 8000.0), place=6),
    "T_irr": Parameter(
        "K", r"T_\mathrm{irr}", NOT_NEGATIVE, ("uniform", 0.0, 15000.0), 8, linear=True
    ),
    "inclination": Parameter("deg", "i", Domain(0.0, 90.0)),
    "mass_ratio": Parameter("", r"m_\mathrm{c}/m_\mathrm{p}"),
    "fill": Parameter("", r"R_\mathrm{c}/R_\mathrm{L}"),
    "K_c": Parameter("km/s", r"K_\mathrm{c}"),
    "v_sin_i": Parameter("km/s", r"v \sin i"),
    "phase_offset": Parameter("", r"\Delta\phi", _ANY, place=1, linear=True),
    "model_error": Parameter("", "s", NOT_NEGATIVE, ("loguniform", 0.01, 0.5), 0),
}
