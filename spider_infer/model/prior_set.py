"""The priors of a run, with the defaults filled in and their combinations checked."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import cos, radians

from spider_infer.errors import InputError
from spider_infer.model.components.base import Component, Inputs
from spider_infer.model.priors import (
    Normal,
    Prior,
    companion_mass_limit,
    make_prior,
    median,
    reach,
    table_default,
)
from spider_infer.physics import binary
from spider_infer.physics.heating import STILL_HEAT
from spider_infer.physics.observables import PERIOD
from spider_infer.physics.parameters import (
    ECLIPSE,
    FREE_ZERO,
    LINE_INDEX,
    PARAMETERS,
    POSITIVE,
    SHEAR_NAMES,
    family,
)
from spider_infer.physics.timing import Orbit
from spider_infer.readers.run.priors import Distribution, Truth

#: No mass, length, period or temperature lies outside this range, and powers of one overflow.
_SANE = (1e-12, 1e12)
#: In kpc. No companion that can be seen is farther.
_FARTHEST = 100.0


@dataclass(frozen=True)
class PriorSet:
    #: A number for each fixed base parameter, a distribution for each free one.
    base: Mapping[str, float | Prior]
    #: Outside measurements of derived quantities.
    measurements: Mapping[str, Prior]
    #: When given, R_c follows from the Roche lobe.
    fill: float | None
    #: None when m_c is a base parameter.
    mass_function: float | None
    notes: tuple[str, ...]
    #: Whether K_c and v sin i are worked out and reported.
    has_velocities: bool
    #: The hard limit on m_c.
    heaviest: float
    #: What is only known to be so or not, as an eclipse may be.
    switches: Mapping[str, bool]

    @property
    def fixed(self) -> dict[str, float]:
        known = {name: p for name, p in self.base.items() if not isinstance(p, Prior)}
        return known if self.fill is None else known | {"fill": self.fill}

    @property
    def has_free(self) -> bool:
        return any(isinstance(prior, Prior) for prior in self.base.values())

    @property
    def shear_name(self) -> str:
        """The one under which the run gives the shear, and under which it is reported."""
        return next((name for name in SHEAR_NAMES if name in self.base), "shear")

    def describe(self) -> dict[str, str]:
        priors = {**self.base, **self.measurements, **({"fill": self.fill} if self.fill else {})}
        words = {
            n: str(p) if isinstance(p, Prior) else f"fixed at {p:g}" for n, p in priors.items()
        }
        return words | {
            name: "above 0" if is_so else "none" for name, is_so in self.switches.items()
        }


def resolve_priors(inputs: Inputs, components: Sequence[Component]) -> PriorSet:
    owners = {name: owner for owner in reversed(components) for name in owner.parameters}
    stated, mass_function = inputs.settings.priors, _mass_function(inputs)
    optional = {n for n, p in PARAMETERS.items() if p.of_signal or p.of_brightness} - owners.keys()
    optional |= {LINE_INDEX} - owners.keys()  # With several sets of lines, it is their default.
    switches = {name: setting for name, setting in stated.items() if isinstance(setting, bool)}
    given = {
        name: setting for name, setting in stated.items() if name not in {*optional, *switches}
    }
    star, notes = ("m_p", "cos_i" if mass_function else "m_c", "R_c"), []
    for name in dict.fromkeys([*star, *(n for owner in components for n in owner.parameters)]):
        if name not in given:
            setting, note = (owners[name].default_prior if name in owners else table_default)(name)
            given |= {} if setting is None else {name: setting}
            notes += [note] if note else []

    base = {name: _checked_prior(name, setting) for name, setting in given.items()}
    _check_distance(base)
    derived = [n for n in base if PARAMETERS[n].place is None or (n == "m_c" and mass_function)]
    measurements, fill = {}, None
    for name in derived:
        prior = base.pop(name)
        if isinstance(prior, Prior):
            measurements[name] = prior
        elif name == "inclination" and "cos_i" not in stated:
            base["cos_i"] = cos(radians(prior))
        elif name == "parallax" and "distance" not in stated:
            base["distance"] = 1 / prior
        elif name == "fill" and isinstance(base["R_c"], Prior):
            fill = prior
        else:
            other = ", or set mass_function = false under [model]" if name == "m_c" else ""
            other = ", or true or false" if name == ECLIPSE else other
            raise InputError(
                f"priors.{name} follows from the other parameters, so it cannot be fixed too. Give "
                f'its measurement as {{ dist = "normal", mean = {prior:g}, sigma = … }}{other}.'
            )
    if base.get("cos_i") == 1:
        raise InputError("priors: a face-on orbit needs an infinite m_c, which leaves no room.")
    has_velocities = bool({"K_c", "v_sin_i"} & {*owners, *measurements})
    heaviest = companion_mass_limit(stated.get("m_c"))
    return PriorSet(
        base, measurements, fill, mass_function, tuple(notes), has_velocities, heaviest, switches
    )


def complete_truth(truth: Truth, priors: PriorSet, orbit: Orbit) -> dict[str, float]:
    """Every parameter that follows from [truth] and from what [priors] fixes."""
    known, period = priors.fixed, orbit.period
    known = {name: still for name, still in STILL_HEAT.items() if name in priors.base} | known
    if isinstance(cycle := priors.base.get("P_ma"), Normal):
        known["P_ma"] = cycle.mean
    if FREE_ZERO in priors.base:
        known.setdefault(FREE_ZERO, orbit.with_zero("epoch").zero_shift / PERIOD.unit_in_cgs)
    for name in (name for name in priors.base if family(name) == LINE_INDEX):
        known[name] = truth.get(LINE_INDEX, median(priors.base[name]))
    if priors.mass_function and {"m_c", "cos_i"} <= truth.keys():
        raise InputError("truth: give m_c or cos_i, not both: with A1, each fixes the other.")
    if truth.keys() & SHEAR_NAMES:
        known = {name: value for name, value in known.items() if name not in SHEAR_NAMES}
    try:
        star = binary.completed(known | truth, period, priors.mass_function)
    except InputError as error:
        raise InputError(
            f"truth.{error} Raise it, or set mass_function = false under [model]."
        ) from None
    if priors.has_velocities and {"a", "R_c", "cos_i"} <= star.keys():
        star |= binary.velocities(star, period)
    return {name: float(value) for name, value in star.items()}


def _checked_prior(name: str, setting: float | Distribution) -> float | Prior:
    key, parameter = f"{PARAMETERS[name].section}.{name}", PARAMETERS[name]
    prior = make_prior(setting, parameter.domain, key)
    middle = median(prior)
    if parameter.domain == POSITIVE and not _SANE[0] < middle < _SANE[1]:
        raise InputError(f"{key}: {middle:g} is unphysical. Check its unit.")
    return prior


def _check_distance(priors: Mapping[str, float | Prior]) -> None:
    """A normal prior is nowhere zero, so the sampler would settle for its far tail."""
    if "distance" not in priors:
        return
    nearest, farthest = reach(priors["distance"])
    if nearest > _FARTHEST:
        raise InputError(f"priors.distance is in kpc, and {nearest:.3g} is too far. Is it in pc?")
    least, most = reach(priors.get("parallax", priors["distance"]))
    if "parallax" in priors and (most * farthest < 1 or least * nearest > 1):
        unit = "arcseconds" if most * farthest < 1 else "µas"
        raise InputError(
            f"priors.parallax is in mas, and no distance from {nearest:.3g} to {farthest:.3g} kpc "
            f"gives {least:.2g} to {most:.2g}. Is it in {unit}? If not, widen priors.distance."
        )


def _mass_function(inputs: Inputs) -> float | None:
    wanted, timing = inputs.settings.model.mass_function, inputs.timing
    if wanted:
        timing.require_mass_function("mass_function = true")
    mass_function = None if wanted is False else timing.mass_function
    for name in inputs.settings.priors:
        if PARAMETERS[name].of_inclination and not (
            mass_function or inputs.settings.model.is_roche
        ):
            raise InputError(
                f"priors.{name} has no effect without the mass function. Remove it, or set "
                "mass_function = true with a timing file that has A1."
            )
    return mass_function
