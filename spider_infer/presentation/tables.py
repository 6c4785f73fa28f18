"""The rows that the terminal and the report both show."""

from typing import NamedTuple

from spider_infer.analysis import statement
from spider_infer.analysis.summary import REJECTED, Summary
from spider_infer.presentation.notation import estimate, symmetric, unit


class TextTable(NamedTuple):
    title: str
    head: tuple[str, ...]
    body: list[tuple[str, ...]]


def result_table(summary: Summary) -> TextTable:
    if not summary.has_estimates:
        return TextTable("Parameters", (), [])
    truth = summary.truth
    body: list[tuple[str, ...]] = [
        (
            name,
            estimate(found).text(),
            unit(found.unit),
            f"{found.information_bits:.1f}",
            found.constraint,
            *([f"{truth[name]:.5g}" if name in truth else ""] if truth else []),
        )
        for name, found in summary.parameters.items()
    ]
    head = ("parameter", "median, 68%", "unit", "bits", "constraint", *(["truth"] if truth else []))
    rejected = summary.verdict == REJECTED
    return TextTable("Parameters of a rejected model" if rejected else "Parameters", head, body)


def limit_table(summary: Summary) -> TextTable:
    body: list[tuple[str, ...]] = [
        (
            one.quantity,
            f"< {one.limit:.3g}",
            unit(one.unit),
            f"{share:.2g}" if (share := one.share_of_predicted) else "",
            one.prior or "none",
        )
        for one in summary.upper_limits
    ]
    return TextTable(
        "Upper limits",
        ("quantity", "95% limit", "unit", "over predicted", "prior that it rests on"),
        body,
    )


def mode_table(summary: Summary) -> TextTable:
    modes = summary.modes if summary.has_estimates else []
    apart = [name for mode in modes for name in mode.set_apart_by]
    names = [
        n for n in summary.parameters if n in ("m_c", "R_c", "a", "inclination", "fill", *apart)
    ]
    body = [(n, *(estimate(mode.parameters[n]).text() for mode in modes)) for n in names if modes]
    head = [f"mode {k} ({mode.share:.0%})" for k, mode in enumerate(modes, 1)]
    return TextTable("Modes of the posterior", ("parameter", *head), body)


def noise_table(summary: Summary) -> TextTable:
    owners = [(series.label, series.noise_parameters) for series in summary.data]
    body: list[tuple[str, ...]] = [
        (
            label,
            name,
            estimate(found).text(),
            unit(found.unit) or "of the flux" * ("common" not in name),
        )
        for label, parameters in [*owners, ("all bands", summary.common_drift)]
        for name, found in parameters.items()
        if found.sd or found.median
    ]
    return TextTable("Noise", ("data", "noise", "median, 68%", "unit"), body)


def combination_table(summary: Summary) -> TextTable:
    body: list[tuple[str, ...]] = []
    for one in summary.measured_combinations:
        shown = symmetric(one.value, one.error)
        body.append((statement.power_law(one.exponents), shown.text(), one.origin))
    return TextTable(
        "Measured combinations", ("combination", "value (M☉, R☉, yr, K)", "from"), body
    )


def advice_table(summary: Summary) -> TextTable:
    advice = summary.advice if summary.has_estimates and summary.goodness_of_fit.passed else []
    goals = advice[0].error_factor if advice else {}
    body = [(one.measure, *(f"× {f:.2f}" for f in one.error_factor.values())) for one in advice]
    head = ("if one measured", *(f"error of {name}" for name in goals))
    return TextTable("What would help most", head, body)


def goodness_table(summary: Summary) -> TextTable:
    body: list[tuple[str, ...]] = [
        (name, f"{test.chi2:.5g}", str(test.dof), f"{test.p_value:.2g}")
        for name, test in summary.goodness_of_fit.tests.items()
    ]
    return TextTable("Goodness of fit", ("test", "χ²", "degrees of freedom", "p"), body)


def convergence_table(summary: Summary) -> TextTable:
    body: list[tuple[str, ...]] = [
        (
            name,
            f"{found.ess or 0:,.0f}",
            f"{found.rhat:.4f}" if found.rhat else "undefined",
        )
        for name, found in summary.parameters.items()
    ]
    return TextTable("Convergence", ("parameter", "effective draws", "split R-hat"), body)


def data_table(summary: Summary) -> TextTable:
    body: list[tuple[str, ...]] = [
        (s.label, s.observable, f"{s.points:,}", s.noise, f"{s.signal_to_noise:.3g}")
        for s in summary.data
    ]
    return TextTable("Data", ("data", "observable", "points", "noise", "signal-to-noise"), body)
