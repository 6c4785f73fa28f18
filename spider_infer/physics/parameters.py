"""Every parameter, declared once. Run files, priors, coordinates, summaries and figures read it."""

import re
from math import inf
from typing import NamedTuple

from spider_infer.arrays import Real, Values
from spider_infer.errors import InputError


class Domain(NamedTuple):
    low: float
    high: float
    #: Whether the parameter may be fixed at zero.
    takes_zero: bool = True

    def require(self, value: float, key: str, *, as_bound: bool = False) -> None:
        if not (self.low <= value <= self.high and (value or self.takes_zero or as_bound)):
            allowed = "positive" if self == POSITIVE else f"from {self.low:g} to {self.high:g}"
            raise InputError(f"{key}: {value:g} is unphysical; it must be {allowed}.")


POSITIVE = Domain(0.0, inf, takes_zero=False)
NOT_NEGATIVE = Domain(0.0, inf)
_ANY, _SHARE = Domain(-inf, inf), Domain(0.0, 1.0)


class Parameter(NamedTuple):
    #: What a paper's table calls it.
    words: str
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
    #: The table of the run file that gives its prior. One of "truth" has a flat prior, and
    #: one of "" is only quoted.
    section: str = "priors"
    #: Whether the user is told when the default prior is taken.
    announced: bool = False
    #: Whether it acts through the Applegate signal alone, and so is absent without one.
    of_signal: bool = False
    #: Whether it has no meaning unless the mass function or the Roche model gives an inclination.
    of_inclination: bool = False
    #: Whether it has no meaning without a calibrated band.
    of_brightness: bool = False
    #: Whether its posterior may span decades, and is then looked at in its logarithm.
    wide: bool = False
    #: Whether it is fitted only to widen the others' intervals, and so is no finding.
    nuisance: bool = False


FRACTION, FREE_ZERO = "companion_fraction", "delta_P_zero"
LINE_INDEX, K_LIGHT, GAMMA, ECLIPSE = "line_index", "K_light", "gamma", "eclipse"
#: A run may have several of each, whose names end in that of a band, lines or an instrument.
_OF_FAMILY = re.compile(rf"({FRACTION}|{LINE_INDEX}|{K_LIGHT}|{GAMMA})_([A-Za-z0-9_]+)")
#: A run gives the shear under one of these. The model reads only the second.
SHEAR_NAMES = ("eta", "shear")


def with_shear(known: Values) -> dict[str, Real]:
    """With the shear under both of its names, if either is known: η + shear = 1."""
    values = dict(known)
    for given, other in (SHEAR_NAMES, SHEAR_NAMES[::-1]):
        if given in values and other not in values:
            values[other] = 1 - values[given]
    return values


def family(name: object) -> str:
    """The declared name that this one is a case of: gamma for gamma_keck, and for gamma."""
    return found[1] if (found := _OF_FAMILY.fullmatch(str(name))) else str(name)


def as_suffix(text: str) -> str:
    """Fit to end a parameter's name, which goes into HDF5 paths, TeX and table headings."""
    return re.sub(r"[^A-Za-z0-9]", "_", text)[:30]


class _Table(dict[str, Parameter]):
    """It also knows the members of each `family`, whose names depend on the data."""

    def __missing__(self, name: str) -> Parameter:
        if not (found := _OF_FAMILY.fullmatch(name)):
            raise KeyError(name)
        symbol, _, index = self[found[1]].tex.partition(r"_\mathrm")
        indices = filter(None, [index.strip("{}"), *found[2].split("_")])
        return self[found[1]]._replace(tex=rf"{symbol}_\mathrm{{{','.join(indices)}}}")


#: In the order in which they are reported and stored, so new ones go at the end.
#: `make reference` copies their comments to the manual.
_DECLARED = {
    #: The companion's mass. Default: From the mass function, else log-uniform, 0.005 to 1.
    "m_c": Parameter(
        "companion mass", "solMass", r"m_\mathrm{c}", default=("loguniform", 0.005, 1.0), place=3
    ),
    #: The radius of a sphere of the companion's volume. Default: Uniform, up to the Roche lobe;
    #: with no Roche model, log-uniform, 0.02 to 1.
    "R_c": Parameter(
        "companion radius", "solRad", r"R_\mathrm{c}", default=("loguniform", 0.02, 1.0), place=7
    ),
    #: The separation of the two stars.
    "a": Parameter("separation", "solRad", "a"),
    #: The pulsar's mass.
    "m_p": Parameter(
        "pulsar mass", "solMass", r"m_\mathrm{p}", default=("uniform", 1.1, 2.5), place=4
    ),
    #: The cosine of the inclination.
    "cos_i": Parameter(
        "cosine of inclination",
        "",
        r"\cos i",
        _SHARE,
        ("uniform", 0.0, 1.0),
        place=2,
        linear=True,
        of_inclination=True,
    ),
    #: The paper's efficiency η. Default: 0.66 without photometry.
    "eta": Parameter("efficiency", "", r"\eta", _ANY, place=9, of_signal=True),
    #: 1 − η: how differently the star's layers turn, as a share of its spin. Default: With
    #: photometry, log-uniform, 10⁻⁵ to 1.
    "shear": Parameter(
        "shear", "", r"1-\eta", _ANY, ("loguniform", 1e-5, 1.0), place=10, of_signal=True, wide=True
    ),
    #: The length of the magnetic cycle. Default: The mean spacing of ΔP's maxima, with its error if
    #: known.
    "P_ma": Parameter("magnetic cycle", "yr", r"P_\mathrm{ma}", place=5, of_signal=True),
    #: The companion's temperature without heating. Give yours: a signal in ΔF/F goes roughly as
    #: T⁻⁴. Default: Uniform, 2000 to 9000; with no Roche model, 2500 to 8000.
    "T_eff": Parameter(
        "unheated temperature",
        "K",
        r"T_\mathrm{eff}",
        default=("uniform", 2500.0, 8000.0),
        place=6,
        announced=True,
    ),
    #: The heating: the pulsar's flux at the companion is σT_irr⁴.
    "T_irr": Parameter(
        "heating temperature",
        "K",
        r"T_\mathrm{irr}",
        NOT_NEGATIVE,
        ("uniform", 0.0, 15000.0),
        place=8,
        linear=True,
    ),
    #: The orbit's tilt. 90° is edge-on.
    "inclination": Parameter("inclination", "deg", "i", Domain(0.0, 90.0), of_inclination=True),
    #: m_c / m_p.
    "mass_ratio": Parameter("mass ratio", "", r"m_\mathrm{c}/m_\mathrm{p}"),
    #: The filling: R_c over the Roche lobe's radius.
    "fill": Parameter("Roche-lobe filling", "", r"R_\mathrm{c}/R_\mathrm{L}"),
    #: The velocity amplitude of the companion's centre of mass.
    "K_c": Parameter("centre-of-mass velocity", "km/s", r"K_\mathrm{c}", of_inclination=True),
    #: The rotational broadening of its lines.
    "v_sin_i": Parameter("rotational broadening", "km/s", r"v \sin i", of_inclination=True),
    #: How far the star is ahead of the timing, in orbits. Default: 0 within the timing span.
    "phase_offset": Parameter(
        "phase offset", "", r"\Delta\phi", _ANY, place=1, linear=True, nuisance=True
    ),
    "model_error": Parameter(
        "spots' rms in ln T",
        "",
        "s",
        NOT_NEGATIVE,
        ("loguniform", 0.02, 0.2),
        place=0,
        section="model",
        wide=True,
        nuisance=True,
    ),
    #: From us.
    "distance": Parameter(
        "distance", "kpc", "d", default=("loguniform", 0.05, 30.0), place=12, of_brightness=True
    ),
    #: The extinction: the dimming by dust in the V band. Default: Normal about 0 with σ = 1, and
    #: positive.
    "A_V": Parameter(
        "extinction", "mag", "A_V", NOT_NEGATIVE, place=11, linear=True, of_brightness=True
    ),
    #: 1 / distance. A measurement's mean may be negative.
    "parallax": Parameter("parallax", "mas", r"\varpi", of_brightness=True),
    #: How far the heat spreads past the edge of the day side, in the cosine of the pulsar's angle.
    "heat_spread": Parameter(
        "spread of the heat",
        "",
        "w",
        NOT_NEGATIVE,
        ("uniform", 0.0, 0.25),
        place=1,
        linear=True,
        nuisance=True,
    ),
    #: How far winds carry the heat round the star. A positive lag puts the peak after phase 0.75.
    #: Default: Normal about 0 with σ = 10.
    "heat_lag": Parameter(
        "lag of the heat",
        "deg",
        r"\delta",
        Domain(-180.0, 180.0),
        place=1,
        linear=True,
        nuisance=True,
    ),
    FRACTION: Parameter(
        "share of the light",
        "",
        r"f_\mathrm{c}",
        Domain(0.0, 1.0, False),
        place=1,
        section="data",
        nuisance=True,
    ),
    #: How far a free zero of ΔP lies above the mean period. Default: Normal about 0, with the
    #: standard deviation of ΔP.
    "delta_P_zero": Parameter(
        "zero of ΔP", "ms", r"\Delta P_0", _ANY, place=9, linear=True, of_signal=True, nuisance=True
    ),
    #: The lines' strength goes as T to this power. Default: By `lines`.
    "line_index": Parameter(
        "line-strength index", "", "k", _ANY, place=13, linear=True, nuisance=True
    ),
    #: The amplitude of a sine through the velocities, as observed.
    "K_light": Parameter(
        "centre-of-light velocity", "km/s", r"K_\mathrm{light}", of_inclination=True
    ),
    #: The share of the orbit in which the star hides the pulsar. It also takes `true` or `false`.
    "eclipse": Parameter(
        "eclipse, in orbits", "", r"\Delta\phi_\mathrm{ecl}", _SHARE, of_inclination=True
    ),
    GAMMA: Parameter("systemic velocity", "km/s", r"\gamma", _ANY, section="truth"),
    "T_day": Parameter("day-side temperature", "K", r"T_\mathrm{day}", section=""),
    "T_night": Parameter("night-side temperature", "K", r"T_\mathrm{night}", section=""),
    "density": Parameter("mean density", "g/cm3", r"\bar\rho", section="", wide=True),
    "L_irr": Parameter("heating power", "erg/s", r"L_\mathrm{irr}", section=""),
    "heating_efficiency": Parameter("heating efficiency", "", r"L_\mathrm{irr}/\dot E", section=""),
}
PARAMETERS = _Table(_DECLARED)
UNITS = {name: parameter.unit for name, parameter in PARAMETERS.items()}
