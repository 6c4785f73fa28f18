"""The rows that the terminal and the report both show."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from spider_infer.analysis import statement
from spider_infer.presentation.notation import estimate, unit


class Rows(NamedTuple):
    title: str
    head: tuple[str, ...]
    body: list[tuple[str, ...]]


def result_table(summary: Mapping[str, Any]) -> Rows:
    """Estimates, or upper limits when there is no detection."""
    if summary["verdict"] == statement.NOT_DETECTED:
        body: list[tuple[str, ...]] = [
            (one["quantity"], f"< {one['limit']:.3g}", unit(one["unit"]))
            for one in summary["upper_limits"]
        ]
        return Rows("Upper limits", ("quantity", "95% limit", "unit"), body)
    truth = summary["truth"]
    body = [
        (
            name,
            estimate(found).text(),
            unit(found["unit"]),
            f"{found['information_bits']:.1f}",
            found["constraint"],
            *([f"{truth[name]:.5g}" if name in truth else ""] if truth else []),
        )
        for name, found in summary["parameters"].items()
    ]
    head = ("parameter", "median, 68%", "unit", "bits", "constraint", *(["truth"] if truth else []))
    rejected = summary["verdict"] == statement.REJECTED
    return Rows("Parameters of a rejected model" if rejected else "Parameters", head, body)


def noise_table(summary: Mapping[str, Any]) -> Rows:
    body: list[tuple[str, ...]] = [
        (series["label"], name, estimate(found).text(), unit(found["unit"]) or "of the flux")
        for series in summary["data"]
        for name, found in series["noise_parameters"].items()
    ]
    return Rows("Noise", ("data", "noise", "median, 68%", "unit"), body)


def combination_table(summary: Mapping[str, Any]) -> Rows:
    body: list[tuple[str, ...]] = []
    for one in summary["measured_combinations"]:
        value, error = one["value"], one["error"]
        shown = estimate({"median": value, "q16": value - error, "q84": value + error})
        body.append((statement.power_law(one["exponents"]), shown.text(), one["origin"]))
    return Rows("Measured combinations", ("combination", "value (M☉, R☉, yr, K)", "from"), body)


def advice_table(summary: Mapping[str, Any]) -> Rows:
    advice = summary["advice"] if summary["verdict"] == statement.DETECTED else []
    goals = advice[0]["error_factor"] if advice else {}
    body = [
        (one["measure"], *(f"× {f:.2f}" for f in one["error_factor"].values())) for one in advice
    ]
    head = ("if one measured", *(f"error of {name}" for name in goals))
    return Rows("What would help most", head, body)


def goodness_table(summary: Mapping[str, Any]) -> Rows:
    body: list[tuple[str, ...]] = [
        (name, f"{test['chi2']:.5g}", str(test["dof"]), f"{test['p_value']:.2g}")
        for name, test in summary["goodness_of_fit"]["tests"].items()
    ]
    return Rows("Goodness of fit", ("test", "χ²", "degrees of freedom", "p"), body)


def convergence_table(summary: Mapping[str, Any]) -> Rows:
    body: list[tuple[str, ...]] = [
        (
            name,
            f"{found['ess'] or 0:,.0f}",
            f"{found['rhat']:.4f}" if found["rhat"] else "undefined",
        )
        for name, found in summary["parameters"].items()
    ]
    return Rows("Convergence", ("parameter", "effective draws", "split R-hat"), body)


def data_table(summary: Mapping[str, Any]) -> Rows:
    body: list[tuple[str, ...]] = [
        (s["label"], s["observable"], f"{s['points']:,}", s["noise"], f"{s['signal_to_noise']:.3g}")
        for s in summary["data"]
    ]
    return Rows("Data", ("data", "observable", "points", "noise", "signal-to-noise"), body)
