"""What a fit concluded. Each field is a key of `summary.json`, and `Summary` is the whole.

An older format lacks the fields that are marked "Since" a later one. The upper limits of format 1
come from the posterior, so they rest on its priors.

Users script against these names, so a field that the code renames keeps its key as an alias.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from spider_infer.arrays import Array, quantiles
from spider_infer.readers.run.settings import SamplerSettings

SUMMARY_FORMAT = 4
DETECTED, NOT_DETECTED, REJECTED = "detected", "not detected", "model rejected"
ORBIT_FITTED, NO_DRAWS = "orbit fitted", "no draws yet"
SIGNAL, NO_SIGNAL = "signal", "no signal"
MEASURED, PARTLY_MEASURED, BOUNDED = "measured", "partly measured", "bounded by the data"
GIVEN, FROM_PRIOR, UNRELIABLE = "given", "set by the prior", "unreliable"
_LEVELS = {"q05": 0.05, "q16": 0.16, "median": 0.5, "q84": 0.84, "q95": 0.95}


class Statistics(BaseModel):
    """The 5, 16, 50, 84 and 95% quantiles, and the standard deviation."""

    q05: float
    q16: float
    median: float
    q84: float
    q95: float
    sd: float


def statistics(samples: Array, weights: Array | None = None) -> Statistics:
    levels = list(_LEVELS.values())
    if weights is None:
        found = quantiles(samples, levels)
    else:
        found = np.quantile(samples, levels, weights=weights, method="inverted_cdf")
    variance = np.average((samples - np.average(samples, weights=weights)) ** 2, weights=weights)
    return Statistics(**dict(zip(_LEVELS, found, strict=True)), sd=variance**0.5)


def is_synthetic(stored: Mapping[str, Any]) -> bool:
    """Of the JSON of any format."""
    return bool(stored.get("synthetic") or stored.get("truth"))


def marked(name: str, *, synthetic: bool) -> str:
    """So that made-up data never pass for the star's."""
    return f"{name} (synthetic data)" if synthetic and "synthetic" not in name else name


class Quantity(Statistics):
    #: As astropy spells it.
    unit: str


class Finding(Quantity):
    #: The label: "measured", "partly measured", "bounded by the data", "given", "set by the prior"
    #: or "unreliable". Before format 4, those of `orbit.star` read "derived".
    constraint: str = "derived"
    #: At 95%, if it is "bounded by the data". Quote these and not the interval. Since format 4.
    lower_limit: float | None = None
    upper_limit: float | None = None
    #: The parameters whose priors, or fixed values, hold it in place. Since format 4.
    rests_on: list[str] = []


class ParameterSummary(Finding):
    #: Effective draws, and the R-hat that convergence holds below 1.01. Null if not yet known.
    ess: float | None = None
    rhat: float | None = None
    #: The Kullback–Leibler divergence of the posterior from the prior, once the mass function, the
    #: hard limits and the outside measurements have acted on that.
    information_bits: float


class NoiseSummary(Quantity):
    """A noise parameter is not in the chain. It is summed over weighted points, the nodes."""

    #: How many equal nodes its quantiles are worth.
    effective_nodes: float


class ChiSquare(BaseModel):
    """One test: χ², its degrees of freedom, and the chance of one as large."""

    chi2: float
    dof: int
    p_value: float


class Goodness(BaseModel):
    #: That of the worst test, corrected for there being several.
    p_value: float
    #: False below p = 0.001, which rejects the model.
    passed: bool
    #: `scatter`, `trend` and `amplitude`. With the Roche model or an error of ΔP(t), also `shape`.
    tests: dict[str, ChiSquare]
    #: Of what the data hold of the Applegate signal's curves, whatever the priors allow.
    signal_to_noise: float
    #: Whether that is beyond chance, at p < 10⁻⁶. If not, `amplitude` is not counted.
    signal_present: bool


class Combination(BaseModel):
    """A product of powers of the free parameters that differs from zero by 3σ."""

    #: By parameter.
    exponents: dict[str, float]
    #: From least squares, in the parameters' units.
    value: float
    #: 1σ. It allows for weaker curves that resemble this one, and for the error of ΔP(t).
    error: float
    #: The error over the value.
    relative_error: float
    #: The observable whose size it is, its "quadratic term", or the signal's "colour".
    origin: str
    #: As a sentence.
    text: str


class Mode(BaseModel):
    #: Of the posterior.
    share: float
    #: The parameters in which a valley parts it from the other modes.
    set_apart_by: list[str]
    #: Within this mode alone.
    parameters: dict[str, Statistics]


class Lopsidedness(ChiSquare):
    """Whether the orbital curve needs sine terms, at whatever phase offset is allowed."""

    #: True below p = 0.001.
    lopsided: bool


class OrbitSummary(BaseModel):
    #: Null without photometry.
    lopsidedness: Lopsidedness | None
    #: The parameters that have m_p in their `rests_on`.
    rest_on_m_p: list[str] = []
    #: `T_day` and `T_night` of the disc seen from the pulsar's side and from behind, the mean
    #: `density`, and the heating power `L_irr` = 4π a² σ T_irr⁴ (1 + π² w² / 3). Since format 3.
    #: Since format 4 also `heating_efficiency`, L_irr over the spin-down power for I = 10⁴⁵ g cm²,
    #: if the timing shows the pulsar slowing.
    star: dict[str, Finding] = {}
    #: The parameters of the one star whose departures served for all. Since format 4.
    anchor: dict[str, float] = {}
    #: K_c / K_light − 1, the correction from the centre of light, by the name of each K_light.
    #: Since format 4.
    velocity_corrections: dict[str, Statistics] = {}


class SpinSummary(BaseModel):
    #: "keplerian" or "synchronous".
    kind: str
    #: By which the other spin would multiply the shear. Null if ΔL is not fitted.
    shear_factor: float | None = None


class TimingSummary(BaseModel):
    #: Whether any data follow ΔP(t).
    is_used: bool
    #: Whether ΔP(t) was given no error.
    is_exact: bool
    #: Of ΔP(t), over the span.
    median_error_ms: float
    #: Where ΔP is zero: "free", "epoch" or "mean".
    zero: str
    #: After a detection in data other than photometry, how many σ each parameter would move if
    #: the zero were the mean.
    zero_shifts: dict[str, float] = {}


class UpperLimit(BaseModel):
    #: The peak of the signal in one series, or "|shear|". It is below `limit`, in `unit`.
    quantity: str
    limit: float
    unit: str
    #: The probability of that: 0.95.
    level: float
    #: The prior that it rests on. Null if it rests on none of the star's.
    prior: str | None = None
    #: The limit over the signal that 95% of the allowed stars exceed. Their shear is the run's if
    #: that is fixed, and else the paper's 0.34.
    share_of_predicted: float | None = None
    #: That signal over the star's own light. Null unless it is photometry. Since format 4.
    predicted_over_light: float | None = None
    #: Those stars, in words.
    predicted_for: str | None = None
    #: True if it is above the star's whole flux or the signal of 95% of the allowed stars, or for
    #: the shear if it excludes under a fifth of the prior. Since format 3.
    excludes_nothing: bool = False


class EnergyBudget(BaseModel):
    #: The posterior's median. Above 1, the model needs more light than the star has.
    max_delta_L_over_L_c: float
    #: The share of the posterior in which it does.
    probability_above_1: float
    #: The star's steady luminosity in L☉, and the temperature behind it in K.
    L_c: float
    T_eff: float
    #: True if the run has no T_eff, so that a typical one stands in.
    T_eff_assumed: bool
    #: ΔE / (L P_ma) of Völschow et al. (2016). Null if their model has no solution.
    two_zone_ratio: float | None

    @property
    def overdrawn(self) -> bool:
        return self.max_delta_L_over_L_c > 1


class Advice(BaseModel):
    #: A further observation, in words.
    measure: str
    #: The share of each error that it would leave: of m_c and R_c, and for the Roche model also
    #: of T_eff and the distance.
    error_factor: dict[str, float]


class SeriesSummary(BaseModel):
    """One band of one file, even where files were pooled."""

    #: Its name in figures and messages.
    label: str
    observable: str
    #: The rows that were fitted.
    points: int
    #: In Å. Null unless it is photometry.
    wavelength: float | None = None
    #: As in `Goodness`, for these rows.
    signal_to_noise: float
    #: "signal", or "orbit" if no signal is tested in them: then it is of their orbital curve. Since
    #: format 4.
    signal_to_noise_of: str = SIGNAL
    #: "white", "jitter" or "red".
    noise: str
    #: Those of `jitter`, `red_amplitude` and `red_timescale` that its noise has.
    noise_parameters: dict[str, NoiseSummary]
    #: The times of the outliers that were set aside.
    clipped_mjd: list[float]
    #: Its name, for the Roche model. Since format 3.
    passband: str | None = None
    #: The zero point's error in mag. Null for a relative band. Since format 3.
    calibration: float | None = None
    #: How many of the points are only limits. Since format 3.
    limits: int = 0
    #: The label of the series that it was pooled into, if any. Since format 3.
    pooled_as: str | None = None
    #: The companion's share of the light, if that is fixed. Since format 3.
    companion_fraction: float | None = None
    #: The factor that was fitted to errors which overstate the scatter, else 1. Since format 4.
    error_factor: float = 1.0
    #: Which gave the velocities. Null for other data. Since format 4.
    lines: str | None = None


class Outline(BaseModel):
    """All that is known of a fit which ran out of time before its first draw."""

    format_version: int = SUMMARY_FORMAT
    #: The system's, as in titles.
    name: str
    #: Whether the run has a [truth], or a file with the comment "Synthetic data". Since format 4.
    synthetic: bool = False
    #: "model rejected", "orbit fitted", "detected", "not detected" or "no draws yet".
    verdict: str
    converged: bool
    #: The limit that stopped a fit which has not converged.
    stopped_by: str | None
    #: Sentences, as are the warnings and the notes. The gravest comes first.
    conclusions: list[str] = []
    warnings: list[str] = []
    notes: list[str] = []
    #: Against the same fit with no signal. Null with `applegate = false`, or once reweighted.
    ln_bayes_factor: float | None = None
    #: Only that of the numerical integration.
    ln_bayes_factor_error: float | None = None
    #: Free and derived ones. The others are in `fixed`. Each γ has up to 2,000 draws of its own,
    #: and is not in the chain.
    parameters: dict[str, ParameterSummary] = {}
    seed: int
    #: The keys of [sampler], as used.
    sampler: SamplerSettings
    #: `sampling`: the time from the prepared likelihood to the chain's end, over all resumptions.
    seconds: dict[str, float]
    #: A hash of the inputs: the files' contents, and every key but those of [sampler].
    fingerprint: str
    #: Of this program, Python and the main libraries.
    versions: dict[str, str]

    @property
    def title(self) -> str:
        return marked(self.name, synthetic=self.synthetic)


class Summary(Outline):
    #: True if the Roche model has ln B < −5. Since format 2.
    applegate_ruled_out: bool
    #: The fit that gave the star: "signal" or "no signal". Since format 3. Before that, a star with
    #: −5 < ln B < 5 came from the fit with the signal.
    star_from: str
    goodness_of_fit: Goodness
    #: After a detection. Any that follows from the others is left out.
    measured_combinations: list[Combination]
    #: The heaviest first. Empty if there is only one. Since format 2.
    modes: list[Mode] = []
    #: Null without the Roche model. Since format 2.
    orbit: OrbitSummary | None
    #: Since format 2.
    spin: SpinSummary
    #: Since format 2.
    timing: TimingSummary
    #: The values of the fixed parameters.
    fixed: dict[str, float]
    #: As used, in words, with the defaults filled in.
    priors: dict[str, str]
    #: From [truth], with what follows from it. Null if there is none.
    truth: dict[str, float] | None
    #: Empty unless the verdict is "not detected".
    upper_limits: list[UpperLimit] = []
    #: Null if the run does not define ΔL.
    energy: EnergyBudget | None = None
    #: The share of the signal's squared signal-to-noise from the outer 5% at each end of the span.
    edge_share: float
    #: The best first.
    advice: list[Advice]
    data: list[SeriesSummary]
    #: `common_ratio` and `common_colour`. Empty if no drift is shared. Since format 2.
    common_drift: dict[str, NoiseSummary]
    #: Its `walkers`, its stored `steps`, and `thin`, the steps taken for each one stored.
    chain: dict[str, int]
    #: The parameters whose priors `reweight` changed. Since format 4.
    reweighted: list[str] = []

    @property
    def findings(self) -> dict[str, Finding]:
        return {**self.parameters, **(self.orbit.star if self.orbit else {})}

    @property
    def is_sound(self) -> bool:
        return self.converged and self.goodness_of_fit.passed

    @property
    def light_curves(self) -> list[SeriesSummary]:
        return [series for series in self.data if series.wavelength]

    @property
    def has_estimates(self) -> bool:
        """A non-detection leaves only limits, unless the orbit measured the star."""
        return self.verdict != NOT_DETECTED or self.orbit is not None
