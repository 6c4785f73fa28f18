"""The keys of [[data]], beside those that say how to read the file.

The comment above a key is its entry in the manual: `make reference` copies it there.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from spider_infer.physics.observables import ORBITAL, PHOTOMETRY, VELOCITY
from spider_infer.physics.parameters import FRACTION
from spider_infer.physics.passband import MagnitudeSystem
from spider_infer.readers.run.key_types import NotNegative, Positive, Share, by_band, changed_keys
from spider_infer.readers.run.plan import Plan, check_plan
from spider_infer.readers.run.priors import Distribution, PriorSetting
from spider_infer.readers.tables.reading import Reading

NoiseModel = Literal["white", "jitter", "red"]
Lines = Literal["balmer", "metal", "mixed"]
ROCHE_KEYS = ("limb_darkening", "exposure")
#: Each takes one value, or one for each band.
BAND_KEYS = ("limb_darkening", "passband", "calibration", "magnitudes", "error_scale", FRACTION)
PHOTOMETRY_KEYS = (
    *("harmonics", "wavelength", "companion_fraction", "reference_flux"),
    *("calibration", "magnitudes", "limit"),
)
#: Those that photometry shares with velocities.
STAR_KEYS = (*ROCHE_KEYS, "passband")
#: The observables that the Roche model predicts.
OF_THE_STAR = (PHOTOMETRY.name, VELOCITY.name)

_OWNERS = {PHOTOMETRY_KEYS: [PHOTOMETRY.name], STAR_KEYS: OF_THE_STAR, ("lines",): [VELOCITY.name]}


def _zero_point_error(value: Any) -> Any:
    if not (isinstance(value, int | float) and 0 <= value <= 1):
        raise ValueError("is the error of the zero point, from 0 to 1 mag, or false")
    return value


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _possible_fraction(setting: float | Distribution) -> float | Distribution:
    is_prior = isinstance(setting, Distribution)
    ends = (setting.min, setting.max) if isinstance(setting, Distribution) else (setting,)
    if not all(end is None or (0 <= end <= 1 and (end or is_prior)) for end in ends):
        raise ValueError("is the companion's share of the light, above 0 and at most 1")
    return setting


if TYPE_CHECKING:
    Scales = dict[str, float] | float
    Calibrations = dict[str, float | bool] | float | bool
    Names = dict[str, str] | str
    Systems = dict[str, MagnitudeSystem] | MagnitudeSystem
    Fractions = dict[str, float | Distribution] | float | Distribution
else:
    Scales = by_band(Positive)
    Calibrations = by_band(Annotated[bool | float, BeforeValidator(_zero_point_error)])
    Names = by_band(Annotated[str, Field(min_length=1)])
    Systems = by_band(Annotated[MagnitudeSystem, BeforeValidator(_lower)])
    Fractions = by_band(
        Annotated[PriorSetting, AfterValidator(_possible_fraction)], Distribution.model_fields
    )


class Inspection(Reading):
    """Every key of [[data]] that a message about a file may advise."""

    #: `white`, `jitter` or `red`. Default: `red` for photometry, `jitter` for velocities or
    #: with no errors, else `white`.
    noise: NoiseModel | None = None
    #: The star's flux in the template of difference photometry, in the file's unit.
    reference_flux: dict[str, NotNegative] | NotNegative | None = None
    #: Multiplies the file's errors. Default: 1, or fitted if they overstate the scatter and the
    #: noise is not `white`.
    error_scale: Scales | None = None
    #: In Å. Default: The passband's, or by the band's name.
    wavelength: dict[str, Positive] | Positive | None = None
    #: A built-in name, or a filter file. Default: The survey's, or by the band's name. For
    #: velocities, `sdss_g`.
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
    #: Which gave the velocities: `balmer`, `metal` or `mixed`.
    lines: Annotated[Lines, BeforeValidator(_lower)] = "mixed"


class Data(Inspection):
    #: `photometry`, `velocity` (km/s), `luminosity` (L☉), `magnetic_field` (kG), `quadrupole`
    #: (M☉ R☉²), `separation` (km), or your own. Default: What the file's titles, units or name say.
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
    def is_orbital(self) -> bool:
        return self.observable in ORBITAL

    @property
    def may_see_star(self) -> bool:
        return self.observable in (*OF_THE_STAR, "")

    @property
    def fits_fraction(self) -> bool:
        given = self.companion_fraction
        settings = given.values() if isinstance(given, dict) else [given]
        return any(isinstance(setting, Distribution) for setting in settings)

    def fraction_of(self, band: str) -> float | Distribution:
        given = self.companion_fraction
        return given.get(band, 1.0) if isinstance(given, dict) else given

    @property
    def noise_parameters(self) -> tuple[str, ...]:
        count = {"white": 0, "jitter": 1, "red": 3}[self.noise or "white"]
        return ("jitter", "red_amplitude", "red_timescale")[:count]

    @model_validator(mode="after")
    def _check(self) -> Self:
        for own, observables in _OWNERS.items():
            if self.observable not in (*observables, "") and (keys := changed_keys(self, own)):
                raise ValueError(
                    f"'{keys[0]}' applies to {' and '.join(observables)} only. Remove it"
                )
        for key in changed_keys(self, ("jitter", "red_amplitude", "red_timescale")):
            if self.noise and key not in self.noise_parameters:
                raise ValueError(f"noise = \"{self.noise}\" has no '{key}'. Change either")
        if self.file is None and self.simulate is None:
            raise ValueError("needs a 'file', or a 'simulate' table")
        if self.file is None and not self.observable:
            raise ValueError("needs an 'observable' to simulate")
        if self.file is None and self.error_scale is not None:
            raise ValueError("error_scale mends the errors of a 'file'. Remove it")
        if self.simulate is not None:
            check_plan(self.simulate, has_file=self.file is not None)
        return self
