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
        (_QUOTED[name] + f", {name}" * ("_" in name), _quoted(found), unit(found.unit))
        for name, found in quoted_star(summary).items()
    ]
    return TextTable("The star", ("quantity", "median, 68%", "unit"), body)


def _quoted(found: Quantity) -> str:
    return estimate(found).text() if found.q84 > found.q16 else f"{found.median:.4g} (fixed)"


def quoted_star(summary: Summary) -> dict[str, Quantity]:
    """Nothing if the model was rejected."""
    if summary.orbit is None or summary.verdict == REJECTED:
        return {}
    return {**{n: p for n, p in summary.parameters.items() if n in _QUOTED}, **summary.orbit.star}


def limit_table(summary: Summary) -> TextTable:
    body = []
    for one in summary.upper_limits:
        over = f"{one.share_of_predicted:.2g}" if one.share_of_predicted else ""
        size = f"< {one.limit:.3g}", unit(one.unit), over
        size = ("no limit", "", "") if one.excludes_nothing else size
        body.append((one.quantity, *size, one.prior or "none"))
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
    owners = {one.pooled_as or one.label: one.noise_parameters for one in summary.data}
    body = [
        (label, name, estimate(p).text(), unit(p.unit) or "of the flux" * ("common" not in name))
        for label, parameters in [*owners.items(), ("all bands", summary.common_drift)]
        for name, p in parameters.items()
        if p.sd or p.median
    ]
    return TextTable("Noise", ("data", "noise", "median, 68%", "unit"), body)


def combination_table(summary: Summary) -> TextTable:
    body = []
    for one in summary.measured_combinations:
        shown = symmetric(one.value, one.error)
        body.append((statement.power_law(one.exponents), shown.text(), one.origin))
    head = ("combination", "value (M☉, R☉, yr, K)", "from")
    return TextTable("Measured combinations", head, body)


def advice_table(summary: Summary) -> TextTable:
    advice = summary.advice if summary.has_estimates and summary.goodness_of_fit.passed else []
    goals = advice[0].error_factor if advice else {}
    body = [(one.measure, *(f"× {f:.2f}" for f in one.error_factor.values())) for one in advice]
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
        [s.label, s.observable, f"{s.points:,}", s.noise, f"{s.signal_to_noise:.3g}"]
        for s in summary.data
    ]
    head = ["data", "observable", "points", "noise", "signal-to-noise"]
    if any(s.passband for s in summary.data):
        head += ["passband", "zero point"]
        for row, s in zip(body, summary.data, strict=True):
            zero = "relative" if s.calibration is None else f"± {s.calibration:g} mag"
            row += [s.passband, zero] if s.passband else ["", ""]
    if any(s.limits for s in summary.data):
        head.insert(3, "of which limits")
        for row, s in zip(body, summary.data, strict=True):
            row.insert(3, f"{s.limits:,}")
    return TextTable("Data", head, body)
