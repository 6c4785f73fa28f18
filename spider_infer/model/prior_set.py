"""The priors of a run, with the defaults filled in and their combinations checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import cos, inf, radians

from spider_infer.errors import InputError
from spider_infer.model.priors import POSITIVE, Prior, make_prior
from spider_infer.physics.constants import DEFAULT_ETA
from spider_infer.physics.observables import FITTED, Signal
from spider_infer.readers.run.settings import Distribution, Settings
from spider_infer.readers.timing.par import Timing

MAX_COMPANION_MASS = 1.0
DOMAINS = {
    "cos_i": (0.0, 1.0),
    "inclination": (0.0, 90.0),
    "eta": (-inf, inf),
    "shear": (-inf, inf),
}

_DEFAULTS = {
    "m_p": ("uniform", 1.1, 2.5),
    "cos_i": ("uniform", 0.0, 1.0),
    "m_c": ("loguniform", 0.005, 1.0),
    "R_c": ("loguniform", 0.02, 1.0),
    "shear": ("loguniform", 1e-5, 1.0),
    "T_eff": ("uniform", 2500.0, 8000.0),
}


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

    def describe(self) -> dict[str, str]:
        priors = {**self.base, **self.measurements, **({"fill": self.fill} if self.fill else {})}
        return {n: str(p) if isinstance(p, Prior) else f"fixed at {p:g}" for n, p in priors.items()}


def resolve_priors(settings: Settings, timing: Timing) -> PriorSet:
    given = {name: setting for name, setting in settings.priors if setting is not None}
    mass_function = _mass_function(settings, timing, given)
    needed = {
        name
        for entry in settings.data
        for name in Signal(FITTED[entry.observable], 1.0, settings.model.spin).parameters
    }
    notes = []
    defaults = ["m_p", "cos_i" if mass_function else "m_c", "R_c"]
    if "T_eff" in needed and "T_eff" not in given:
        defaults.append("T_eff")
        notes.append("T_eff was not given, so it has a prior uniform from 2500 to 8000 K.")
    if not given.keys() & {"eta", "shear"}:
        if any(entry.is_photometry for entry in settings.data):
            defaults.append("shear")
        else:
            given["eta"] = DEFAULT_ETA
    for name in defaults:
        given.setdefault(name, _default(name))
    if "P_ma" not in given and ("P_ma" in needed or timing.orbit.magnetic_period):
        given["P_ma"] = magnetic_period(timing, "P_ma (years) under [priors]")
        notes.append(f"P_ma = {given['P_ma']:.3g} yr was taken from the spacing of ΔP's extremes.")

    base = {n: make_prior(s, DOMAINS.get(n, POSITIVE), f"priors.{n}") for n, s in given.items()}
    derived = ["a", "fill", "inclination", "mass_ratio", *(["m_c"] if mass_function else [])]
    measurements, fill = {}, None
    for name in derived:
        prior = base.pop(name, None)
        if isinstance(prior, Prior):
            measurements[name] = prior
        elif prior is None:
            continue
        elif name == "inclination" and settings.priors.cos_i is None:
            base["cos_i"] = cos(radians(prior))
        elif name == "fill" and isinstance(base["R_c"], Prior):
            fill = prior
        else:
            other = ", or set mass_function = false under [model]" if name == "m_c" else ""
            raise InputError(
                f"priors.{name} follows from the other parameters, so it cannot be fixed too. Give "
                f'its measurement as {{ dist = "normal", mean = {prior:g}, sigma = … }}{other}.'
            )
    if base.get("cos_i") == 1:
        raise InputError("priors: a face-on orbit needs an infinite m_c, which leaves no room.")
    return PriorSet(base, measurements, fill, mass_function, tuple(notes))


def magnetic_period(timing: Timing, how_to_give: str) -> float:
    if timing.orbit.magnetic_period is None:
        raise InputError(
            f"{timing.source}: ΔP has fewer than two maxima or minima, so the magnetic period "
            f"P_ma cannot be read from it. Give {how_to_give}."
        )
    return timing.orbit.magnetic_period


def _default(name: str) -> Distribution:
    keys = dict(zip(("dist", "min", "max"), _DEFAULTS[name], strict=True))
    return Distribution.model_validate(keys)


def _mass_function(settings: Settings, timing: Timing, given: Mapping[str, object]) -> float | None:
    wanted = settings.model.mass_function
    if wanted and timing.mass_function is None:
        raise InputError(f"{timing.source} has no A1, which mass_function = true needs.")
    mass_function = None if wanted is False else timing.mass_function
    for name in ("cos_i", "inclination"):
        if name in given and mass_function is None:
            raise InputError(
                f"priors.{name} has no effect without the mass function. Remove it, or set "
                "mass_function = true with a timing file that has A1."
            )
    return mass_function
