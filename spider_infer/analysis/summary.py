"""What a fit concluded. Each field is a key of `summary.json`, which docs/formats.md explains.

Users script against these names, so a field that the code renames keeps its key as an alias.
"""

from typing import Any, Final

import numpy as np
from pydantic import BaseModel

from spider_infer.arrays import Array
from spider_infer.readers.run.settings import SamplerSettings

SUMMARY_FORMAT = 3
DETECTED, NOT_DETECTED, REJECTED = "detected", "not detected", "model rejected"
ORBIT_FITTED, NO_DRAWS = "orbit fitted", "no draws yet"
SIGNAL, NO_SIGNAL = "signal", "no signal"
_LEVELS = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}


class Statistics(BaseModel):
    q05: float
    q16: float
    median: float
    q84: float
    q95: float
    sd: float


def statistics(samples: Array, weights: Array | None = None) -> Statistics:
    method: Final = "linear" if weights is None else "inverted_cdf"
    found = np.quantile(samples, list(_LEVELS.values()), weights=weights, method=method)
    variance = np.average((samples - np.average(samples, weights=weights)) ** 2, weights=weights)
    return Statistics(**dict(zip(_LEVELS, found, strict=True)), sd=variance**0.5)


class Quantity(Statistics):
    unit: str


class ParameterSummary(Quantity):
    ess: float | None
    rhat: float | None
    information_bits: float
    constraint: str


class NoiseSummary(Quantity):
    effective_nodes: float


class ChiSquare(BaseModel):
    chi2: float
    dof: int
    p_value: float


class Goodness(BaseModel):
    p_value: float
    passed: bool
    tests: dict[str, ChiSquare]
    signal_to_noise: float
    signal_present: bool


class Combination(BaseModel):
    exponents: dict[str, float]
    value: float
    error: float
    relative_error: float
    origin: str
    text: str


class Mode(BaseModel):
    share: float
    set_apart_by: list[str]
    parameters: dict[str, Statistics]


class Lopsidedness(ChiSquare):
    lopsided: bool


class OrbitSummary(BaseModel):
    lopsidedness: Lopsidedness
    rest_on_m_p: list[str]
    #: Formats before 3 have none of these.
    follow_m_p: list[str] = []
    star: dict[str, Quantity] = {}
    small_star_share: float | None = None


class SpinSummary(BaseModel):
    kind: str
    shear_factor: float | None = None


class TimingSummary(BaseModel):
    is_used: bool
    is_exact: bool
    median_error_ms: float
    zero: str
    zero_shifts: dict[str, float] = {}


class UpperLimit(BaseModel):
    quantity: str
    limit: float
    unit: str
    level: float
    prior: str | None = None
    share_of_predicted: float | None = None
    predicted_for: str | None = None
    #: Formats before 3 do not say.
    excludes_nothing: bool = False


class EnergyBudget(BaseModel):
    max_delta_L_over_L_c: float
    probability_above_1: float
    L_c: float
    T_eff: float
    T_eff_assumed: bool
    two_zone_ratio: float | None

    @property
    def overdrawn(self) -> bool:
        return self.max_delta_L_over_L_c > 1


class Advice(BaseModel):
    measure: str
    error_factor: dict[str, float]


class SeriesSummary(BaseModel):
    label: str
    observable: str
    points: int
    wavelength: float | None
    signal_to_noise: float
    noise: str
    noise_parameters: dict[str, NoiseSummary]
    clipped_mjd: list[float]
    #: Formats before 3 have none of these.
    passband: str | None = None
    calibration: float | None = None
    limits: int = 0
    pooled_as: str | None = None
    companion_fraction: float | None = None


class Outline(BaseModel):
    """All that is known of a fit which ran out of time before its first draw."""

    format_version: int = SUMMARY_FORMAT
    name: str
    verdict: str
    converged: bool
    stopped_by: str | None
    conclusions: list[str] = []
    warnings: list[str] = []
    notes: list[str] = []
    ln_bayes_factor: float | None = None
    ln_bayes_factor_error: float | None = None
    parameters: dict[str, ParameterSummary] = {}
    seed: int
    sampler: SamplerSettings
    seconds: dict[str, float]
    fingerprint: str
    versions: dict[str, str]


class Summary(Outline):
    applegate_ruled_out: bool
    star_from: str
    goodness_of_fit: Goodness
    measured_combinations: list[Combination]
    modes: list[Mode]
    orbit: OrbitSummary | None
    spin: SpinSummary
    timing: TimingSummary
    fixed: dict[str, float]
    priors: dict[str, str]
    truth: dict[str, float] | None
    upper_limits: list[UpperLimit] = []
    energy: EnergyBudget | None = None
    edge_share: float
    advice: list[Advice]
    data: list[SeriesSummary]
    common_drift: dict[str, NoiseSummary]
    chain: dict[str, int]

    @property
    def has_estimates(self) -> bool:
        """A non-detection leaves only limits, unless the orbit measured the star."""
        return self.verdict != NOT_DETECTED or self.orbit is not None


def read_summary(stored: Any, spin: str = "unknown") -> Outline:
    """From the JSON of any format. Format 1 left the spin to the settings, and had no orbit."""
    if stored["verdict"] == NO_DRAWS:
        return Outline.model_validate(stored)
    if stored["format_version"] == 1:
        prior = f"the priors of this fit: {', '.join(stored['priors'])}"
        stored = stored | {
            **{"applegate_ruled_out": False, "modes": [], "orbit": None, "common_drift": {}},
            "spin": SpinSummary(kind=spin),
            "timing": TimingSummary(is_used=True, is_exact=True, median_error_ms=0, zero="epoch"),
            "upper_limits": [limit | {"prior": prior} for limit in stored["upper_limits"]],
        }
    is_null = stored["applegate_ruled_out"] or stored["ln_bayes_factor"] is None
    return Summary.model_validate({"star_from": NO_SIGNAL if is_null else SIGNAL} | stored)
