"""The keys of a run file, their types and their defaults."""

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeVar

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from spider_infer.errors import suggest
from spider_infer.physics.light_curve import GRAVITY_DARKENING
from spider_infer.physics.observables import BUILT_IN, FITTED, LUMINOSITY, PHOTOMETRY, Observable
from spider_infer.physics.parameters import FRACTION, PARAMETERS, Parameter, is_fraction
from spider_infer.physics.passband import MagnitudeSystem
from spider_infer.physics.star import Spin
from spider_infer.physics.timing import Span, Zero
from spider_infer.readers.section import Section, refuse_unknown_keys
from spider_infer.readers.tables.reading import MAX_ROWS, Reading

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
    timing: str
    span: Pair | None = None
    name: str | None = None
    timing_covariance: str | None = None
    node_times: str | None = None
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

    points: Annotated[int, Field(ge=1, le=MAX_ROWS)] | None = None
    error: Positive | None = None
    snr: Positive | None = None
    span: Pair | None = None
    season: Annotated[float, Field(gt=0, le=1)] = 1.0
    bands: Annotated[list[str], Field(min_length=1)] = ["r"]
    orbital: list[float] = []
    offset: float = 0.0
    jitter: NotNegative = 0.0
    red_amplitude: NotNegative = 0.0
    red_timescale: Positive = 100.0
    red_shared: bool = False
    inject: bool = False


_ROCHE_KEYS = ("limb_darkening", "exposure")
#: Each takes one value, or one for each band.
BAND_KEYS = ("limb_darkening", "passband", "calibration", "magnitudes", "error_scale", FRACTION)
PHOTOMETRY_KEYS = (
    *("harmonics", "wavelength", "companion_fraction", "reference_flux", *_ROCHE_KEYS),
    *("passband", "calibration", "magnitudes", "limit", "instrument"),
)


class Inspection(Reading):
    """Every key of [[data]] that a message about a file may advise."""

    noise: NoiseModel | None = None
    reference_flux: dict[str, NotNegative] | NotNegative | None = None
    error_scale: Scales | None = None
    wavelength: dict[str, Positive] | Positive | None = None
    passband: Names | None = None
    calibration: Calibrations | None = None
    magnitudes: Systems | None = None
    companion_fraction: Fractions = 1.0
    instrument: Annotated[str, Field(min_length=1)] | None = None


class Data(Inspection):
    observable: str
    file: str | None = None
    name: str | None = None
    offset: bool = False
    breaks: list[float] | None = None
    jitter: PriorSetting | None = None
    red_amplitude: PriorSetting | None = None
    red_timescale: PriorSetting | None = None
    clip: Annotated[float, Field(ge=2)] | bool | None = None
    harmonics: Annotated[int, Field(ge=0, le=20)] = 2
    limb_darkening: dict[str, Share] | Share | None = None
    exposure: NotNegative | None = None
    simulate: Plan | None = None

    @property
    def is_photometry(self) -> bool:
        return self.observable == PHOTOMETRY.name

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
        for key in PHOTOMETRY_KEYS:
            if key in self.model_fields_set and not self.is_photometry:
                raise ValueError(f"'{key}' applies to photometry only. Remove it")
        for key in ("jitter", "red_amplitude", "red_timescale"):
            if getattr(self, key) is not None and key not in self.noise_parameters:
                raise ValueError(f"noise = \"{self.noise_model}\" has no '{key}'. Change either")
        if self.file is None and self.simulate is None:
            raise ValueError("needs a 'file', or a 'simulate' table")
        if self.file is None and self.error_scale is not None:
            raise ValueError("error_scale mends the errors of a 'file'. Remove it")
        if self.simulate is not None:
            _check_plan(self.simulate, has_file=self.file is not None)
        return self


def _check_plan(plan: Plan, *, has_file: bool) -> None:
    if plan.error is not None and plan.snr is not None:
        raise ValueError("simulate takes 'error' or 'snr', not both")
    clashes = plan.model_fields_set & {"points", "span", "season", "bands"}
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
    spin: Spin = "keplerian"
    mass_function: bool | None = None
    orbit: Literal["harmonics", "roche"] = "harmonics"
    atmosphere: Literal["blackbody", "phoenix"] = "blackbody"
    applegate: bool = True
    model_error: PriorSetting | None = None
    gravity_darkening: Annotated[float, Field(ge=0, le=0.5)] = GRAVITY_DARKENING
    common_drift: Annotated[bool | int, BeforeValidator(_series_count)] = True

    @property
    def is_roche(self) -> bool:
        return self.orbit == "roche"


class Declared(Section):
    """A user's own observable. The keys are the arguments of `Observable`."""

    column: str = ""
    symbol: str = ""
    unit: str = ""
    curve: str = "u"
    amplitudes: list[dict[str, float]]


class SamplerSettings(Section):
    ess: Annotated[float, Field(ge=1)] = 10_000
    max_seconds: Positive = 3600.0
    max_steps: Annotated[int, Field(ge=1)] | None = None
    checkpoint_seconds: NotNegative = 30.0


class Settings(Section):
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
    def needs_modulation(self) -> bool:
        """Whether any data follow ΔP(t), and so must lie within the timing span."""
        return self.model.applegate or not all(entry.is_photometry for entry in self.data)

    @model_validator(mode="after")
    def _check(self) -> Self:
        model, observables = self.model, {entry.observable for entry in self.data}
        for name in self.observables:
            if name in BUILT_IN:
                raise ValueError(f"observables: '{name}' is built in. Choose another name")
            self.observable(name)
        for name in sorted(observables - {*FITTED, *self.observables}):
            hint = suggest(name, [*FITTED, *self.observables])
            raise ValueError(f"the observable '{name}' cannot be fitted. {hint}")
        for name in self.priors:
            if PARAMETERS[name].of_brightness and model.atmosphere != "phoenix":
                raise ValueError(f'priors.{name} needs atmosphere = "phoenix" under [model]')
        if not model.is_roche:
            used = {
                'model.atmosphere = "phoenix"': model.atmosphere == "phoenix",
                "model.applegate = false": not model.applegate,
                "model.model_error": model.model_error is not None,
                f"a prior on {FRACTION}": any(entry.fits_fraction for entry in self.data),
                "model.gravity_darkening": model.gravity_darkening != GRAVITY_DARKENING,
                **{f"priors.{name}": name in self.priors for name in ("T_irr", "phase_offset")},
                **{k: any(getattr(e, k) is not None for e in self.data) for k in _ROCHE_KEYS},
            }
            for key in filter(used.get, used):
                raise ValueError(f'{key} needs orbit = "roche" under [model]')
        elif PHOTOMETRY.name not in observables:
            raise ValueError('orbit = "roche" needs a [[data]] with observable = "photometry"')
        elif model.mass_function is False:
            raise ValueError('orbit = "roche" needs the mass function, for the inclination')
        elif not model.applegate and LUMINOSITY.name in observables:
            raise ValueError("applegate = false sets ΔL to zero, so it cannot fit a luminosity")
        return self
