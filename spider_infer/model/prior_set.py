"""The priors of a run, with the defaults filled in and their combinations checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import cos, radians

from spider_infer.errors import InputError
from spider_infer.model.priors import Prior, make_prior
from spider_infer.physics.constants import DEFAULT_ETA
from spider_infer.physics.observables import Signal
from spider_infer.physics.parameters import PARAMETERS, POSITIVE
from spider_infer.readers.run.settings import Distribution, Settings
from spider_infer.readers.timing.par import Timing

MAX_COMPANION_MASS = 1.0
#: No mass, length, period or temperature lies outside this range, and powers of one overflow.
_SANE = (1e-12, 1e12)
_DERIVED = ("a", "fill", "inclination", "mass_ratio", "K_c", "v_sin_i")
_VELOCITIES = ("K_c", "v_sin_i")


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

    @property
    def is_roche(self) -> bool:
        return "T_irr" in self.base

    @property
    def has_velocities(self) -> bool:
        return self.is_roche or any(name in self.measurements for name in _VELOCITIES)

    @property
    def fixed(self) -> dict[str, float]:
        known = {name: p for name, p in self.base.items() if not isinstance(p, Prior)}
        return known if self.fill is None else known | {"fill": self.fill}

    def describe(self) -> dict[str, str]:
        priors = {**self.base, **self.measurements, **({"fill": self.fill} if self.fill else {})}
        return {n: str(p) if isinstance(p, Prior) else f"fixed at {p:g}" for n, p in priors.items()}


def resolve_priors(
    settings: Settings, timing: Timing, phase_window: float | None = None, *, dark: bool = False
) -> PriorSet:
    """With a `phase_window`, the phase offset is free by default over the orbit that starts there.

    With `dark`, ΔL is zero, and the parameters that only it needs are left out.
    """
    model, dark = settings.model, dark or not settings.model.applegate
    given = dict(settings.priors)
    mass_function = _mass_function(settings, timing, given)
    signals = [
        Signal(settings.observable(entry.observable), 1.0, model.spin) for entry in settings.data
    ]
    needed = {name for s in signals if not (dark and s.is_light) for name in s.parameters}
    notes = []
    defaults = ["m_p", "cos_i" if mass_function else "m_c", "R_c"]
    if ("T_eff" in needed or model.is_roche) and "T_eff" not in given:
        defaults.append("T_eff")
        notes.append("T_eff was not given, so it has a prior uniform from 2500 to 8000 K.")
    if model.is_roche:
        defaults += ["T_irr", "model_error"]
        if model.model_error is not None:
            given["model_error"] = model.model_error
        if phase_window is not None:
            window = Distribution(dist="uniform", min=phase_window, max=phase_window + 1)
            given.setdefault("phase_offset", window)
    if dark:
        given = {n: s for n, s in given.items() if n not in {"eta", "shear", "P_ma"} - needed}
    elif not given.keys() & {"eta", "shear"}:
        if any(entry.is_photometry for entry in settings.data):
            defaults.append("shear")
        else:
            given["eta"] = DEFAULT_ETA
    for name in defaults:
        given.setdefault(name, _default(name))
    if "P_ma" not in given and ("P_ma" in needed or (timing.orbit.magnetic_period and not dark)):
        years = given["P_ma"] = magnetic_period(timing, "P_ma (years) under [priors]")
        if error := timing.orbit.magnetic_period_error:
            given["P_ma"] = Distribution(dist="normal", mean=years, sigma=error, min=years / 10)
        shown = f"{years:.3g}" + (f" ± {error:.2g}" if error else "")
        notes.append(f"P_ma = {shown} yr was taken from the spacing of ΔP's extremes.")

    base = {name: _checked_prior(name, setting) for name, setting in given.items()}
    derived = [*_DERIVED, *(["m_c"] if mass_function else [])]
    measurements, fill = {}, None
    for name in derived:
        prior = base.pop(name, None)
        if isinstance(prior, Prior):
            measurements[name] = prior
        elif prior is None:
            continue
        elif name == "inclination" and "cos_i" not in settings.priors:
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
    keys = dict(zip(("dist", "min", "max"), PARAMETERS[name].default or (), strict=True))
    return Distribution.model_validate(keys)


def _checked_prior(name: str, setting: float | Distribution) -> float | Prior:
    key, parameter = f"{PARAMETERS[name].section}.{name}", PARAMETERS[name]
    prior = make_prior(setting, parameter.domain, key)
    middle = float(prior.quantile(0.5)) if isinstance(prior, Prior) else prior
    if parameter.domain == POSITIVE and not _SANE[0] < middle < _SANE[1]:
        raise InputError(f"{key}: {middle:g} is unphysical. Check its unit.")
    return prior


def _mass_function(settings: Settings, timing: Timing, given: Mapping[str, object]) -> float | None:
    wanted = settings.model.mass_function
    if (wanted or settings.model.is_roche) and timing.mass_function is None:
        asked = "mass_function = true" if wanted else 'orbit = "roche"'
        raise InputError(f"{timing.source} has no A1, which {asked} needs. Add it to that file.")
    mass_function = None if wanted is False else timing.mass_function
    for name in ("cos_i", "inclination", *_VELOCITIES):
        if name in given and mass_function is None:
            raise InputError(
                f"priors.{name} has no effect without the mass function. Remove it, or set "
                "mass_function = true with a timing file that has A1."
            )
    return mass_function
