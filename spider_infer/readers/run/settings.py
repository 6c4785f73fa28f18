"""The tables of a run file, and the checks that span them.

The comment above a key is its entry in the manual: `make reference` copies it there.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from spider_infer.errors import suggest
from spider_infer.physics.atmosphere import Atmosphere
from spider_infer.physics.heating import GRAVITY_DARKENING
from spider_infer.physics.observables import BUILT_IN, FITTED, LUMINOSITY, VELOCITY, Observable
from spider_infer.physics.parameters import FRACTION, K_LIGHT, LINE_INDEX, PARAMETERS, family
from spider_infer.physics.star import Spin
from spider_infer.readers.run.data_keys import ROCHE_KEYS, Data, Lines
from spider_infer.readers.run.key_types import NotNegative, Positive, changed_keys
from spider_infer.readers.run.priors import Priors, PriorSetting, Truth
from spider_infer.readers.run.system import System
from spider_infer.readers.section import Section

MAX_SEED = 2**63 - 1
_ROCHE_PARAMETERS = ("T_irr", "heat_spread", "heat_lag", "phase_offset", K_LIGHT)


def _series_count(value: Any) -> Any:
    if not (isinstance(value, bool) or (isinstance(value, int) and value >= 2)):
        raise ValueError("is true, false, or the most series that may share a drift, from 2 up")
    return value


class Model(Section):
    #: `synchronous` or `keplerian`, which is the default without the Roche model. It changes only
    #: the Applegate signal.
    spin: Spin = "synchronous"
    #: Whether m_c follows from m_p and cos i. Default: True if the timing has A1.
    mass_function: bool | None = None
    #: `roche` fits the orbital light curve, and `harmonics` removes it. Default: `roche` for
    #: photometry or velocities, given a circular orbit.
    orbit: Literal["harmonics", "roche"] | None = None
    #: The Roche model's spectra and limb darkening: `phoenix` or `blackbody`.
    atmosphere: Atmosphere = "phoenix"
    #: False fits the orbit alone. Default: True if the timing has a ΔP(t) that the data can test.
    applegate: bool | None = None
    #: The size of the star's departures: a number or a prior. Default: Log-uniform, 0.02 to 0.2.
    model_error: PriorSetting | None = None
    #: The exponent β. The default suits a convective envelope.
    gravity_darkening: Annotated[float, Field(ge=0, le=0.5)] = GRAVITY_DARKENING
    #: Whether bands share a drift, or the most that may. True means six.
    common_drift: Annotated[bool | int, BeforeValidator(_series_count)] = True
    #: Which gave `K_light`: `balmer`, `metal` or `mixed`.
    lines: Lines = "mixed"

    @property
    def is_roche(self) -> bool:
        return self.orbit == "roche"

    @property
    def states_spin(self) -> bool:
        return "spin" in self.model_fields_set


class Declared(Section):
    """A user's own observable. The keys are the arguments of `Observable`."""

    #: Its title in a data file. Default: Its name.
    column: str = ""
    #: For figures. Default: Its name.
    symbol: str = ""
    #: As astropy spells it.
    unit: str = ""
    #: `delta_P` or `u` (in seconds), `x` (Δr/a), or `root`, the signed square root that ΔB follows.
    curve: str = "u"
    #: A table for the curve, and perhaps one for its square. Each holds a `coefficient`, and
    #: exponents of `m_c`, `R_c`, `a`, `m_p`, `P_ma`, `T_eff`, `shear` or `omega` (Ω in rad/s).
    #: The others' units are as under priors.
    amplitudes: list[dict[str, float]]


class SamplerSettings(Section):
    #: Effective draws of every parameter. A chain holds at most 5,000,000 draws.
    ess: Annotated[float, Field(ge=1)] = 10_000
    #: A limit on reading, preparing and sampling. The sampling of earlier runs counts too.
    max_seconds: Positive = 3600.0
    #: A limit on the chain's steps. It acts at the end of a block of 16.
    max_steps: Annotated[int, Field(ge=1)] | None = None
    #: The time between checkpoints.
    checkpoint_seconds: NotNegative = 30.0


class Settings(Section):
    """As a run gives them. `model.defaults` then fills in what depends on the timing and data."""

    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 1
    system: System
    data: Annotated[list[Data], Field(min_length=1)]
    model: Model = Field(default_factory=Model)
    priors: Priors = {}
    sampler: SamplerSettings = Field(default_factory=SamplerSettings)
    truth: Truth | None = None
    observables: dict[str, Declared] = {}

    def observable(self, name: str) -> Observable:
        declared = self.observables.get(name)
        return FITTED[name] if declared is None else Observable(name, **declared.model_dump())

    @property
    def may_be_roche(self) -> bool:
        """As far as can be told without reading the timing and the data."""
        if self.model.orbit is not None:
            return self.model.is_roche
        return any(entry.may_see_star for entry in self.data)

    @property
    def line_indices(self) -> dict[str, str]:
        """For each set of lines that the run has, the name of its index."""
        sets = [entry.lines for entry in self.data if entry.observable == VELOCITY.name]
        sets += [self.model.lines] if K_LIGHT in self.priors else []
        return {own: f"{LINE_INDEX}_{own}" if len({*sets}) > 1 else LINE_INDEX for own in sets}

    @property
    def needs_modulation(self) -> bool:
        """Whether any data follow ΔP(t), and so must lie within the timing span."""
        is_orbital = all(entry.is_orbital for entry in self.data)
        return self.model.applegate is not False or not is_orbital

    @property
    def roche_keys(self) -> list[str]:
        """Whatever is given that only the Roche model can use."""
        names = (entry.observable for entry in self.data)
        has_signal = any(name not in FITTED or FITTED[name].has_signal for name in names)
        keys = [f"a fit of {e.observable}" for e in self.data if e.observable == VELOCITY.name]
        keys += ["model.applegate = false"] if self.model.applegate is False and has_signal else []
        keys += [
            f"model.{k}" for k in changed_keys(self.model, ("model_error", "gravity_darkening"))
        ]
        keys += [
            f"priors.{name}"
            for name in self.priors
            if name in _ROCHE_PARAMETERS or PARAMETERS[name].of_brightness
        ]
        for entry in self.data:
            keys += [f"a prior on {FRACTION}"] if entry.fits_fraction else []
            keys += changed_keys(entry, ROCHE_KEYS)
        return keys

    @model_validator(mode="after")
    def _check(self) -> Self:
        model, observables = self.model, {entry.observable for entry in self.data} - {""}
        for name in self.observables:
            if name in BUILT_IN:
                raise ValueError(f"observables: '{name}' is built in. Choose another name")
            self.observable(name)
        for name in sorted(observables - {*FITTED, *self.observables}):
            hint = suggest(name, [*FITTED, *self.observables])
            raise ValueError(f"the observable '{name}' cannot be fitted. {hint}")
        sees_star = any(entry.may_see_star for entry in self.data)
        if not self.may_be_roche and (keys := self.roche_keys):
            remedy = " under [model]" if sees_star else ", and so photometry or velocities"
            raise ValueError(f'{keys[0]} needs orbit = "roche"{remedy}')
        if model.is_roche and not sees_star:
            raise ValueError('orbit = "roche" needs a [[data]] of "photometry" or "velocity"')
        if model.applegate is False and LUMINOSITY.name in observables:
            raise ValueError("applegate = false sets ΔL to zero, so it cannot fit a luminosity")
        if all(entry.observable for entry in self.data):
            self._check_velocities()
        return self

    def _check_velocities(self) -> None:
        entries = [entry for entry in self.data if entry.observable == VELOCITY.name]
        if self.model.applegate and len(entries) == len(self.data):
            raise ValueError("velocities cannot test the mechanism. Remove applegate = true")
        indices = {*self.line_indices.values(), *([LINE_INDEX] if self.line_indices else [])}
        for name in (name for name in self.priors if family(name) == LINE_INDEX):
            if name not in indices:
                hint = suggest(name, indices) if indices else "It needs velocities, or K_light."
                raise ValueError(f"priors.{name} is of no lines in this run. {hint[:-1]}")
        if changed_keys(self.model, ["lines"]) and K_LIGHT not in self.priors:
            raise ValueError("model.lines is for K_light. For velocities, set 'lines' in [[data]]")
        columns = {(entry.file, entry.columns and entry.columns.value) for entry in entries}
        for entry in entries:
            is_one_of_several = sum(file == entry.file for file, _ in columns) > 1
            if is_one_of_several and "lines" not in entry.model_fields_set:
                raise ValueError(
                    f"{entry.file} gives several sets of velocities. Give each 'lines'"
                )
