"""The rows that the terminal and the report both show."""

from collections.abc import Sequence
from typing import NamedTuple

from spider_infer.analysis import statement
from spider_infer.analysis.summary import REJECTED, Quantity, Summary
from spider_infer.presentation.notation import estimate, symmetric, unit

Row = Sequence[str]
_QUOTED = {
    "distance": "distance",
    "T_day": "day side's temperature",
    "T_night": "night side's temperature",
    "density": "mean density",
    "L_irr": "heating power",
}


class TextTable(NamedTuple):
    title: str
    head: Row
    body: Sequence[Row]


def result_table(summary: Summary) -> TextTable:
    truth, body = summary.truth, []
    for name, found in summary.parameters.items() if summary.has_estimates else ():
        bits = f"{found.information_bits:.1f}"
        body.append([name, estimate(found).text(), unit(found.unit), bits, found.constraint])
        body[-1] += [f"{truth[name]:.5g}" if name in truth else ""] if truth else []
    head = ("parameter", "median, 68%", "unit", "bits", "constraint", *(["truth"] if truth else []))
    rejected = summary.verdict == REJECTED
    return TextTable("Parameters of a rejected model" if rejected else "Parameters", head, body)


def star_table(summary: Summary) -> TextTable:
    body = [
        (_described(name), _quoted(found), unit(found.unit))
        for name, found in quoted_star(summary).items()
    ]
    return TextTable("The star", ("quantity", "median, 68%", "unit"), body)


def _described(name: str) -> str:
    """In words, and with its symbol if the name is one."""
    return f"{_QUOTED[name]}, {name}" if "_" in name else _QUOTED[name]


def _quoted(found: Quantity) -> str:
    return estimate(found).text() if found.q84 > found.q16 else f"{found.median:.4g} (fixed)"


def quoted_star(summary: Summary) -> dict[str, Quantity]:
    """Nothing if the model was rejected."""
    if summary.orbit is None or summary.verdict == REJECTED:
        return {}
    return {**{n: p for n, p in summary.parameters.items() if n in _QUOTED}, **summary.orbit.star}


def limit_table(summary: Summary) -> TextTable:
    body = []
    for upper in summary.upper_limits:
        over = f"{upper.share_of_predicted:.2g}" if upper.share_of_predicted else ""
        size = f"< {upper.limit:.3g}", unit(upper.unit), over
        size = ("no limit", "", "") if upper.excludes_nothing else size
        body.append((upper.quantity, *size, upper.prior or "none"))
    head = ("quantity", "95% limit", "unit", "over predicted", "prior that it rests on")
    return TextTable("Upper limits", head, body)


def mode_table(summary: Summary) -> TextTable:
    modes = summary.modes if summary.has_estimates else []
    apart = [name for mode in modes for name in mode.set_apart_by]
    shown = ("m_c", "R_c", "a", "inclination", "fill", *apart)
    names = [name for name in summary.parameters if name in shown]
    body = [(n, *(estimate(mode.parameters[n]).text() for mode in modes)) for n in names if modes]
    head = [f"mode {k} ({mode.share:.0%})" for k, mode in enumerate(modes, 1)]
    return TextTable("Modes of the posterior", ("parameter", *head), body)


def noise_table(summary: Summary) -> TextTable:
    owners = {series.pooled_as or series.label: series.noise_parameters for series in summary.data}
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
        body.append((statement.power_law(combination.exponents), shown.text(), combination.origin))
    head = ("combination", "value (M☉, R☉, yr, K)", "from")
    return TextTable("Measured combinations", head, body)


def advice_table(summary: Summary) -> TextTable:
    advice = summary.advice if summary.has_estimates and summary.goodness_of_fit.passed else []
    goals = advice[0].error_factor if advice else {}
    body = [
        (option.measure, *(f"× {factor:.2f}" for factor in option.error_factor.values()))
        for option in advice
    ]
    head = ("if one measured", *(f"error of {name}" for name in goals))
    return TextTable("What would help most", head, body)


def goodness_table(summary: Summary) -> TextTable:
    body = [
        (name, f"{test.chi2:.5g}", str(test.dof), f"{test.p_value:.2g}")
        for name, test in summary.goodness_of_fit.tests.items()
    ]
    return TextTable("Goodness of fit", ("test", "χ²", "degrees of freedom", "p"), body)


def convergence_table(summary: Summary) -> TextTable:
    body = [
        (name, f"{found.ess or 0:,.0f}", f"{found.rhat:.4f}" if found.rhat else "undefined")
        for name, found in summary.parameters.items()
    ]
    return TextTable("Convergence", ("parameter", "effective draws", "split R-hat"), body)


def data_table(summary: Summary) -> TextTable:
    body = [
        [
            series.label,
            series.observable,
            f"{series.points:,}",
            series.noise,
            f"{series.signal_to_noise:.3g}",
        ]
        for series in summary.data
    ]
    head = ["data", "observable", "points", "noise", "signal-to-noise"]
    if any(series.passband for series in summary.data):
        head += ["passband", "zero point"]
        for row, series in zip(body, summary.data, strict=True):
            zero = "relative" if series.calibration is None else f"± {series.calibration:g} mag"
            zero = f"free; {series.lines} lines" if series.lines else zero
            row += [series.passband, zero] if series.passband else ["", ""]
    if any(series.limits for series in summary.data):
        head.insert(3, "of which limits")
        for row, series in zip(body, summary.data, strict=True):
            row.insert(3, f"{series.limits:,}")
    return TextTable("Data", head, body)
