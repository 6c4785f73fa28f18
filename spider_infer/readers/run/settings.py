"""The tables of a run file, and the checks that span them.

The comment above a key is its entry in the manual: `make reference` copies it there.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from spider_infer.errors import suggest
from spider_infer.physics.atmosphere import Atmosphere
from spider_infer.physics.heating import GRAVITY_DARKENING
from spider_infer.physics.observables import BUILT_IN, FITTED, LUMINOSITY, Observable
from spider_infer.physics.parameters import FRACTION, PARAMETERS
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.run.data_keys import ROCHE_KEYS, Data
from spider_infer.readers.run.key_types import NotNegative, Pair, Positive, changed_keys
from spider_infer.readers.run.priors import Priors, PriorSetting, Truth
from spider_infer.readers.section import Section

MAX_SEED = 2**63 - 1
_ROCHE_PARAMETERS = ("T_irr", "heat_spread", "heat_lag", "phase_offset")


class System(Section):
    #: A timing file, or a bundled system: `47TucW`, `47TucJ` or `47TucO`.
    timing: str
    #: `[first, last]`, in MJD. Data outside are dropped. It does not move the zero of ΔP. Default:
    #: START and FINISH.
    span: Pair | None = None
    #: For titles. Default: The pulsar's.
    name: str | None = None
    #: A file with the covariance of the timing file's terms.
    timing_covariance: str | None = None
    #: A table of node or eclipse times.
    node_times: str | None = None
    #: Where ΔP is zero: `free`, `mean` or `epoch`. Default: `free` if only photometry tests the
    #: mechanism; else `epoch`, or with node times `mean`.
    zero: Zero | None = None

    @property
    def wanted_span(self) -> Span | None:
        return None if self.span is None else (self.span[0], self.span[1])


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
    #: photometry, given the mass function and a circular orbit.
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
        has_photometry = any(entry.may_be_photometry for entry in self.data)
        return has_photometry and self.model.mass_function is not False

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
        keys = ["model.applegate = false"] if self.model.applegate is False and has_signal else []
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
        has_photometry = any(entry.may_be_photometry for entry in self.data)
        if not self.may_be_roche and (keys := self.roche_keys):
            remedy = " under [model]" if has_photometry else ", and so photometry"
            raise ValueError(f'{keys[0]} needs orbit = "roche"{remedy}')
        if model.is_roche and not has_photometry:
            raise ValueError('orbit = "roche" needs a [[data]] with observable = "photometry"')
        if model.is_roche and model.mass_function is False:
            raise ValueError('orbit = "roche" needs the mass function, for the inclination')
        if model.applegate is False and LUMINOSITY.name in observables:
            raise ValueError("applegate = false sets ΔL to zero, so it cannot fit a luminosity")
        return self
