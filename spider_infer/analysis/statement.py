"""A fit's conclusions as sentences that can go into a paper, the gravest first."""

from collections.abc import Mapping
from typing import Any

from spider_infer.analysis import budget, goodness, information

DETECTED, NOT_DETECTED, REJECTED = "detected", "not detected", "model rejected"
DETECTION_LN_B = 5.0
_FAILURES = {
    "scatter": "the data scatter about the best fit by more than their errors",
    "trend": "the residuals drift with time",
    "amplitude": "the priors do not reach the amplitude that the data show",
}
_WORTHWHILE = 0.8


def verdict(fits: bool, ln_bayes_factor: float) -> str:
    if not fits:
        return REJECTED
    return DETECTED if ln_bayes_factor > DETECTION_LN_B else NOT_DETECTED


def power_law(exponents: Mapping[str, float]) -> str:
    shorter = {1: "", 2: "²", 3: "³", 4: "⁴"}
    return " ".join(
        name + (shorter[int(power)] if power in shorter else f"^{power:g}".replace("-", "−"))
        for name, power in exponents.items()
    )


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:.0f}%"


def not_converged(summary: Mapping[str, Any]) -> str:
    return (
        f"NOT CONVERGED: sampling stopped at its limit of {summary['stopped_by']}, so no number "
        "here can be trusted. Raise the limit under [sampler] and run again to continue."
    )


def conclusions(summary: Mapping[str, Any]) -> list[str]:
    sentences = [] if summary["converged"] else [not_converged(summary)]
    found = [_verdict(summary)]
    if budget.overdrawn(summary["energy"]):
        found.insert(summary["verdict"] == REJECTED, budget.describe_budget(summary["energy"]))
    sentences += found
    if summary["verdict"] == DETECTED:
        sentences += _measurements(summary) + _advice(summary["advice"])
    return sentences


def _verdict(summary: Mapping[str, Any]) -> str:
    fit, ln_b = summary["goodness_of_fit"], summary["ln_bayes_factor"]
    size = f"{ln_b:.2f}" if abs(ln_b) < 1e9 else f"{ln_b:.4g}"
    evidence = f"ln B = {size} ± {max(summary['ln_bayes_factor_error'], 0.01):.2f}"
    if summary["verdict"] == DETECTED:
        return (
            f"The signal is detected ({evidence}), and the model fits (p = {fit['p_value']:.2g})."
        )
    tests = fit["tests"]
    if summary["verdict"] == NOT_DETECTED:
        found = f"The signal is not detected ({evidence})"
        if ln_b < -DETECTION_LN_B and tests["amplitude"]["p_value"] < goodness.FALSE_ALARM:
            return (
                f"{found}, and that rules out every model in the priors: all predict more than the "
                "data allow. The upper limits only mark the priors' edge. Widen them, or free the "
                "shear."
            )
        return f"{found}, so the data give only upper limits."
    strained = tests["amplitude"]["chi2"] > 0.5 * (
        tests["scatter"]["chi2"] - tests["scatter"]["dof"]
    )
    worst = min(("scatter", "trend"), key=lambda name: tests[name]["p_value"])
    cause = _FAILURES[worst]
    gravest = tests["amplitude"]["p_value"] <= tests[worst]["p_value"]
    if fit["signal_present"] and strained and gravest:
        cause = _FAILURES["amplitude"]
    p_value = f"p = {fit['p_value']:.2g}" if fit["p_value"] > 1e-99 else "p < 1e-99"
    return f"The model is rejected ({p_value}): {cause}. Its parameters do not describe the star."


def _measurements(summary: Mapping[str, Any]) -> list[str]:
    combinations = summary["measured_combinations"]
    count = len(combinations)
    listed = "; ".join(one["text"] for one in combinations)
    sentences = [
        f"The data measure {count} independent combination{'s' * (count != 1)}"
        + (f": {listed}." if count else " to 3σ.")
    ]
    groups = {
        information.MEASURED: "Measured by the data alone",
        information.PARTLY_MEASURED: "Partly measured, and so dependent on the priors",
        information.FROM_PRIOR: "Set by the priors",
    }
    for label, opening in groups.items():
        names = [n for n, found in summary["parameters"].items() if found["constraint"] == label]
        if names:
            sentences.append(f"{opening}: {', '.join(names)}.")
    return sentences


def _advice(options: list[dict[str, Any]]) -> list[str]:
    if not options or min(options[0]["error_factor"].values()) > _WORTHWHILE:
        return []
    best = options[0]
    left = " and ".join(
        f"{percent(f)} of the error on {n}" for n, f in best["error_factor"].items()
    )
    return [f"Measuring {best['measure']} would help most: it would leave {left}."]
