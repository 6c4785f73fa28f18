"""The rows that the terminal and the report both show."""

import re
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from spider_infer.analysis.summary import (
    BOUNDED,
    FROM_PRIOR,
    GIVEN,
    MEASURED,
    PARTLY_MEASURED,
    REJECTED,
    UNRELIABLE,
    Finding,
    SeriesSummary,
    Summary,
    UpperLimit,
)
from spider_infer.analysis.wording import chance, in_digits, power_law
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.notation import (
    estimate,
    number,
    prior_in_words,
    quoted,
    symmetric,
    unit,
)

Row = Sequence[str]
MAIN_PARAMETERS = ("m_c", "R_c", "a", "m_p", "inclination", "fill")
MEANINGS = {
    MEASURED: "another prior on m_p, T_eff or A_V would move it by less than its error",
    PARTLY_MEASURED: "the data narrow it, but it depends on the priors",
    BOUNDED: "the data give only a limit",
    GIVEN: "it follows a measurement that was supplied",
    FROM_PRIOR: "the data add almost nothing",
    UNRELIABLE: "the model was rejected, or the chain has not converged",
}


class TextTable(NamedTuple):
    title: str
    head: Row
    body: Sequence[Row]


def result_table(summary: Summary, *, described: bool = False) -> TextTable:
    truth, body = summary.truth or {}, []
    for name, found in shown_findings(summary).items():
        known = number(truth[name], 5) if name in truth else ""
        rests_on = ", ".join(found.rests_on)
        title = (
            f"{PARAMETERS[name].words}, {name}"
            if described and re.match(r"[A-Za-z](_|$)", name)
            else name
        )
        body.append([title, quoted(found), unit(found.unit), found.constraint, rests_on, known])
    head = ("parameter", "68%, or 95% limit", "unit", "constraint", "rests on", "truth")
    title = "Parameters of a rejected model" if summary.verdict == REJECTED else "Parameters"
    return _without_empty_columns(TextTable(title, head, body))


def shown_findings(summary: Summary) -> dict[str, Finding]:
    """The nuisance parameters come last. Nothing is derived from a model that was rejected."""
    found = dict(summary.parameters if summary.verdict == REJECTED else summary.findings)
    names = sorted(found, key=lambda name: PARAMETERS[name].nuisance)
    return {name: found[name] for name in names if summary.has_estimates}


def label_key(summary: Summary) -> str:
    """What the labels of its table mean."""
    used = {found.constraint for found in shown_findings(summary).values()}
    return " ".join(
        f"{label.capitalize()}: {MEANINGS[label]}." for label in MEANINGS if label in used
    )


def _without_empty_columns(table: TextTable) -> TextTable:
    kept = [k for k in range(len(table.head)) if any(row[k] for row in table.body)]
    head, *body = ([row[k] for k in kept] for row in (table.head, *table.body))
    return TextTable(table.title, head, body)


def limits_in_order(summary: Summary) -> list[UpperLimit]:
    """From blue to red, and last that on the shear."""
    labels = [series.pooled_as or series.label for series in blue_to_red(summary)]
    places = {label: place for place, label in enumerate(labels)}
    return sorted(
        summary.upper_limits,
        key=lambda upper: places.get(upper.quantity.partition("| in ")[2], inf),
    )


def limit_table(summary: Summary) -> TextTable:
    body = []
    for upper in limits_in_order(summary):
        over = in_digits(upper.share_of_predicted, 2) if upper.share_of_predicted else ""
        size = f"< {in_digits(upper.limit, 2)}", unit(upper.unit), over
        size = ("no limit", "", "") if upper.excludes_nothing else size
        body.append((upper.quantity, *size, prior_in_words(upper.prior or "none")))
    head = ("quantity", "95% limit", "unit", "over predicted", "prior that it rests on")
    return TextTable("Upper limits", head, body)


def prediction_key(summary: Summary) -> str:
    whose = (upper.predicted_for for upper in summary.upper_limits if upper.predicted_for)
    return next((f"The prediction is for {stars}." for stars in whose), "")


def mode_table(summary: Summary) -> TextTable:
    modes = summary.modes if summary.has_estimates and summary.is_sound else []
    apart = [name for mode in modes for name in mode.set_apart_by]
    shown = (*MAIN_PARAMETERS, *apart)
    names = [name for name in summary.parameters if name in shown]
    body = [(n, *(estimate(mode.parameters[n]).text() for mode in modes)) for n in names if modes]
    head = [f"mode {k} ({mode.share:.0%})" for k, mode in enumerate(modes, 1)]
    return TextTable("Modes of the posterior", ("parameter", *head), body)


def noise_table(summary: Summary) -> TextTable:
    owners = {
        series.pooled_as or series.label: series.noise_parameters for series in blue_to_red(summary)
    }
    body = [
        (
            label,
            name,
            estimate(p).text(),
            unit(p.unit) or ("" if "common" in name else "of the flux"),
        )
        for label, parameters in [*owners.items(), ("all bands", summary.common_drift)]
        for name, p in parameters.items()
        if p.sd or p.median
    ]
    return TextTable("Noise", ("data", "noise", "median, 68%", "unit"), body)


def combination_table(summary: Summary) -> TextTable:
    body = []
    for combination in summary.measured_combinations:
        shown = symmetric(combination.value, combination.error)
        body.append((power_law(combination.exponents), shown.text(), combination.origin))
    head = ("combination", "value (M☉, R☉, yr, K)", "from")
    return TextTable("Measured combinations", head, body)


def advice_table(summary: Summary) -> TextTable:
    advice = summary.advice if summary.has_estimates and summary.is_sound else []
    goals = advice[0].error_factor if advice else {}
    body = [
        (option.measure, *(f"× {factor:.2f}" for factor in option.error_factor.values()))
        for option in advice
    ]
    head = ("if one measured", *(f"error of {name}" for name in goals))
    return TextTable("What would help most", head, body)


def goodness_table(summary: Summary) -> TextTable:
    body = [
        (
            name,
            f"{test.chi2:.5g}",
            str(test.dof),
            chance(test.p_value)[2:].removeprefix("= "),
        )
        for name, test in summary.goodness_of_fit.tests.items()
        if test.dof
    ]
    return TextTable("Goodness of fit", ("test", "χ²", "degrees of freedom", "p"), body)


def convergence_table(summary: Summary) -> TextTable:
    body = [
        (name, f"{found.ess or 0:,.0f}", f"{found.rhat:.4f}" if found.rhat else "undefined")
        for name, found in summary.parameters.items()
    ]
    return TextTable("Convergence", ("parameter", "effective draws", "split R-hat"), body)


def blue_to_red(summary: Summary) -> list[SeriesSummary]:
    """Data with no wavelength come last."""
    return sorted(summary.data, key=lambda series: series.wavelength or inf)


def data_table(summary: Summary) -> TextTable:
    body = [
        (
            series.label,
            series.observable,
            f"{series.points:,}",
            f"{series.limits:,}" if series.limits else "",
            series.noise,
            _signal_to_noise(series),
            series.passband or "",
            zero_point(series),
        )
        for series in blue_to_red(summary)
    ]
    head = "data", "observable", "points", "of which limits", "noise", "signal-to-noise"
    return _without_empty_columns(TextTable("Data", (*head, "passband", "zero point"), body))


def _signal_to_noise(series: SeriesSummary) -> str:
    size = in_digits(series.signal_to_noise)
    return f"{size} ({series.signal_to_noise_of})" if series.signal_to_noise else ""


def zero_point(series: SeriesSummary) -> str:
    if series.lines:
        return f"free; {series.lines} lines"
    if series.passband is None:
        return ""
    return "relative" if series.calibration is None else f"± {series.calibration:g} mag"
