"""The keys of a run file, their types and their defaults.

The comment above a key is its entry in the manual: `make reference` copies it there.
"""

from collections.abc import Callable, Collection, Iterable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from spider_infer.errors import suggest
from spider_infer.physics.atmosphere import Atmosphere
from spider_infer.physics.observables import BUILT_IN, FITTED, LUMINOSITY, PHOTOMETRY, Observable
from spider_infer.physics.parameters import FRACTION, PARAMETERS, Parameter, is_fraction
from spider_infer.physics.passband import MagnitudeSystem
from spider_infer.physics.star import Spin
from spider_infer.physics.temperatures import GRAVITY_DARKENING
from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.section import Section, refuse_unknown_keys
from spider_infer.readers.tables.reading import Reading
from spider_infer.readers.tables.size import MAX_ROWS

MAX_SEED = 2**63 - 1

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
NoiseModel = Literal["white", "jitter", "red"]
T = TypeVar("T")


def for_band(setting: dict[str, T] | T | None, band: str) -> T | None:
    """Of a key that takes one value, or one for each band."""
    return setting.get(band) if isinstance(setting, dict) else setting


def _by_band(kind: Any, own_keys: Collection[str] = ()) -> Any:
    """Told apart by shape, so that an error speaks of the form that was given.

    One value may be a table too, as a prior is. It is known by its `own_keys`.
    """

    def shape(value: Any) -> str:
        return "<table>" if isinstance(value, dict) and not value.keys() & own_keys else "<value>"

    return Annotated[
        Annotated[dict[str, kind], Tag("<table>")] | Annotated[kind, Tag("<value>")],
        Discriminator(shape),
    ]


def _zero_point_error(value: Any) -> Any:
    if not (isinstance(value, int | float) and 0 <= value <= 1):
        raise ValueError("is the error of the zero point, from 0 to 1 mag, or false")
    return value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


if TYPE_CHECKING:
    Scales = dict[str, float] | float
    Calibrations = dict[str, float | bool] | float | bool
    Names = dict[str, str] | str
    Systems = dict[str, MagnitudeSystem] | MagnitudeSystem
else:
    Scales = _by_band(Positive)
    Calibrations = _by_band(Annotated[bool | float, BeforeValidator(_zero_point_error)])
    Names = _by_band(Annotated[str, Field(min_length=1)])
    Systems = _by_band(Annotated[MagnitudeSystem, BeforeValidator(_lower)])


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


class Distribution(Section):
    dist: Literal["uniform", "loguniform", "normal"]
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    sigma: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed = ("mean", "sigma") if self.dist == "normal" else ("min", "max")
        if any(getattr(self, key) is None for key in needed):
            raise ValueError(f"a {self.dist} prior needs {' and '.join(needed)}")
        if self.dist != "normal" and (self.mean, self.sigma) != (None, None):
            raise ValueError(f"a {self.dist} prior takes no mean or sigma")
        if self.min is not None and self.max is not None and self.min >= self.max:
            raise ValueError("min must be below max, or the prior leaves no room")
        if self.dist == "loguniform" and self.min is not None and self.min <= 0:
            raise ValueError("a loguniform prior needs min above 0")
        return self


def _prior_kind(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Distribution) else "<number>"


PriorSetting = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[Distribution, Tag("<table>")],
    Discriminator(_prior_kind),
]


def _possible_fraction(setting: float | Distribution) -> float | Distribution:
    is_prior = isinstance(setting, Distribution)
    ends = (setting.min, setting.max) if isinstance(setting, Distribution) else (setting,)
    if not all(end is None or (0 <= end <= 1 and (end or is_prior)) for end in ends):
        raise ValueError("is the companion's share of the light, above 0 and at most 1")
    return setting


if TYPE_CHECKING:
    Fractions = dict[str, float | Distribution] | float | Distribution
else:
    Fractions = _by_band(
        Annotated[PriorSetting, AfterValidator(_possible_fraction)], Distribution.model_fields
    )


def _by_parameter(accepts: Callable[[Parameter], bool]) -> BeforeValidator:
    """For a table whose keys are the parameters that it accepts. None stands for no key."""

    def ordered(table: object) -> object:
        if not isinstance(table, dict):
            return table
        names = [name for name, parameter in PARAMETERS.items() if accepts(parameter)]
        names += [name for name in table if FRACTION in names and is_fraction(name)]
        refuse_unknown_keys(table, names)
        given = {name: table[name] for name in names if table.get(name) is not None}
        if {"eta", "shear"} <= given.keys():
            raise ValueError("give eta or shear, not both: shear is 1 − eta")
        return given

    return BeforeValidator(ordered)


def _possible(truth: dict[str, float]) -> dict[str, float]:
    for name, value in truth.items():
        PARAMETERS[name].domain.require(value, name)
    if {"m_c", "cos_i"} <= truth.keys():
        raise ValueError("give m_c or cos_i, not both: each fixes the other")
    if truth.get("cos_i") == 1:
        raise ValueError("cos_i must be below 1, since a face-on orbit needs an infinite m_c")
    return truth


Priors = Annotated[dict[str, PriorSetting], _by_parameter(lambda p: p.section == "priors")]
#: What synthetic data are made from. A parameter that [priors] fixes may be left out.
Truth = Annotated[
    dict[str, float], _by_parameter(lambda p: p.place is not None), AfterValidator(_possible)
]


class Plan(Section):
    """How to make one synthetic data set."""

    #: How many random times, in each band.
    points: Annotated[int, Field(ge=1, le=MAX_ROWS)] | None = None
    #: Each point's error. For photometry, a share of the mean flux.
    error: Positive | None = None
    #: The whole curve's signal-to-noise, in place of `error`.
    snr: Positive | None = None
    #: The MJDs to cover. Default: The timing's.
    span: Pair | None = None
    #: The share of each year that is observed.
    season: Annotated[float, Field(gt=0, le=1)] = 1.0
    #: For photometry.
    bands: Annotated[list[str], Field(min_length=1)] = ["r"]
    #: Amplitudes to add: the cosine and sine of the phase, of twice the phase, and so on.
    orbital: list[float] = []
    #: A constant to add.
    offset: float = 0.0
    #: White noise to add, in the same unit as `error`.
    jitter: NotNegative = 0.0
    #: A drift to add, likewise.
    red_amplitude: NotNegative = 0.0
    #: Its timescale, in days.
    red_timescale: Positive = 100.0
    #: Whether all bands get the same drift.
    red_shared: bool = False
    #: Add the signal to the values of `file`, keeping their real noise.
    inject: bool = False


_ROCHE_KEYS = ("limb_darkening", "exposure")
_ROCHE_PARAMETERS = ("T_irr", "heat_spread", "heat_lag", "phase_offset")
#: Each takes one value, or one for each band.
BAND_KEYS = ("limb_darkening", "passband", "calibration", "magnitudes", "error_scale", FRACTION)
PHOTOMETRY_KEYS = (
    *("harmonics", "wavelength", "companion_fraction", "reference_flux", *_ROCHE_KEYS),
    *("passband", "calibration", "magnitudes", "limit"),
)


class Inspection(Reading):
    """Every key of [[data]] that a message about a file may advise."""

    #: `white`, `jitter` or `red`. Default: `red` for photometry; else `white`, or `jitter` for a
    #: file with no errors.
    noise: NoiseModel | None = None
    #: The star's flux in the template of difference photometry, in the file's unit.
    reference_flux: dict[str, NotNegative] | NotNegative | None = None
    #: Multiplies the file's errors. Default: 1, or fitted if they overstate the scatter and the
    #: noise is not `white`.
    error_scale: Scales | None = None
    #: In Å. Default: The passband's, or by the band's name.
    wavelength: dict[str, Positive] | Positive | None = None
    #: A built-in name, or a filter file. Default: The survey's, or by the band's name.
    passband: Names | None = None
    #: The zero point's error in mag, or false for a relative band. Default: The survey's, else
    #: false.
    calibration: Calibrations | None = None
    #: `ab` or `vega`. Default: The file's, else the passband's.
    magnitudes: Systems | None = None
    #: The companion's share of blended light. The Roche model also takes a prior. Default:
    #: The file's CROWDSAP for SAP fluxes, else 1.
    companion_fraction: Fractions = 1.0
    #: A name. Files with different ones are fitted apart.
    instrument: Annotated[str, Field(min_length=1)] | None = None


class Data(Inspection):
    #: `photometry`, `luminosity` (L☉), `magnetic_field` (kG), `quadrupole` (M☉ R☉²), `separation`
    #: (km), or your own. Default: What the file's titles, units or name say.
    observable: str = ""
    #: The data file.
    file: str | None = None
    #: For titles. Default: The file's.
    name: str | None = None
    #: Whether to fit a free constant. In photometry, whether the file has a zero point of its own.
    offset: bool = False
    #: MJDs at which that constant may jump. Default: ATLAS's template changes.
    breaks: list[float] | None = None
    #: A number or a prior, in the observable's unit or as a share of the flux. Default:
    #: Log-uniform, from 1% of the median error to ten times the scatter.
    jitter: PriorSetting | None = None
    #: The drift's size, given like `jitter`. Default: As for `jitter`.
    red_amplitude: PriorSetting | None = None
    #: The drift's timescale, in days: a number or a prior. Default: Log-uniform, from the rows'
    #: spacing (at most a day) to ten times their span.
    red_timescale: PriorSetting | None = None
    #: Whether to set outliers aside, or their limit in σ. Default: True for photometry.
    clip: Annotated[float, Field(ge=2)] | bool | None = None
    #: How many multiples of the orbital frequency `orbit = "harmonics"` removes.
    harmonics: Annotated[int, Field(ge=0, le=20)] = 2
    #: The coefficient u. Default: The atmosphere's.
    limb_darkening: dict[str, Share] | Share | None = None
    #: In seconds. The Roche model is averaged over it. Default: The file's, else 0.
    exposure: NotNegative | None = None
    #: A table of how to make synthetic data.
    simulate: Plan | None = None

    @property
    def is_photometry(self) -> bool:
        return self.observable == PHOTOMETRY.name

    @property
    def may_be_photometry(self) -> bool:
        return self.is_photometry or not self.observable

    @property
    def fits_fraction(self) -> bool:
        given = self.companion_fraction
        settings = given.values() if isinstance(given, dict) else [given]
        return any(isinstance(setting, Distribution) for setting in settings)

    def fraction_of(self, band: str) -> float | Distribution:
        given = self.companion_fraction
        return given.get(band, 1.0) if isinstance(given, dict) else given

    @property
    def noise_model(self) -> NoiseModel:
        return self.noise or ("red" if self.is_photometry else "white")

    @property
    def noise_parameters(self) -> tuple[str, ...]:
        count = {"white": 0, "jitter": 1, "red": 3}[self.noise_model]
        return ("jitter", "red_amplitude", "red_timescale")[:count]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.may_be_photometry and (keys := _changed(self, PHOTOMETRY_KEYS)):
            raise ValueError(f"'{keys[0]}' applies to photometry only. Remove it")
        for key in _changed(self, ("jitter", "red_amplitude", "red_timescale")):
            if self.noise and key not in self.noise_parameters:
                raise ValueError(f"noise = \"{self.noise_model}\" has no '{key}'. Change either")
        if self.file is None and self.simulate is None:
            raise ValueError("needs a 'file', or a 'simulate' table")
        if self.file is None and not self.observable:
            raise ValueError("needs an 'observable' to simulate")
        if self.file is None and self.error_scale is not None:
            raise ValueError("error_scale mends the errors of a 'file'. Remove it")
        if self.simulate is not None:
            _check_plan(self.simulate, has_file=self.file is not None)
        return self


def _changed(section: Section, keys: Iterable[str]) -> list[str]:
    """Those that differ from their defaults. Stored settings state every key."""
    fields = type(section).model_fields
    return [key for key in keys if getattr(section, key) != fields[key].default]


def _check_plan(plan: Plan, *, has_file: bool) -> None:
    if plan.error is not None and plan.snr is not None:
        raise ValueError("simulate takes 'error' or 'snr', not both")
    clashes = _changed(plan, ("points", "span", "season", "bands"))
    if has_file and clashes:
        raise ValueError(f"simulate takes its times from 'file'. Remove '{min(clashes)}' or 'file'")
    if plan.inject and (not has_file or plan.error or plan.snr):
        raise ValueError("simulate.inject takes its noise from a 'file', and no 'error' or 'snr'")
    if not has_file and (plan.points is None or not (plan.error or plan.snr)):
        raise ValueError("simulate needs 'points', and 'error' or 'snr'")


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
        is_photometry = all(entry.is_photometry for entry in self.data)
        return self.model.applegate is not False or not is_photometry

    @property
    def roche_keys(self) -> list[str]:
        """Whatever is given that only the Roche model can use."""
        keys = ["model.applegate = false"] if self.model.applegate is False else []
        keys += [f"model.{k}" for k in _changed(self.model, ("model_error", "gravity_darkening"))]
        keys += [
            f"priors.{name}"
            for name in self.priors
            if name in _ROCHE_PARAMETERS or PARAMETERS[name].of_brightness
        ]
        for entry in self.data:
            keys += [f"a prior on {FRACTION}"] if entry.fits_fraction else []
            keys += _changed(entry, _ROCHE_KEYS)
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
