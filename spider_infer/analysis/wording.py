"""Numbers and formulae, as the sentences and the tables both write them."""

from collections.abc import Mapping
from math import floor, log10

from spider_infer.analysis.summary import Finding


def power_law(exponents: Mapping[str, float]) -> str:
    shorter = {1: "", 2: "²", 3: "³", 4: "⁴"}
    return " ".join(
        name + (shorter[int(power)] if power in shorter else f"^{power:g}".replace("-", "−"))
        for name, power in exponents.items()
    )


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:.0f}%"


def chance(p_value: float) -> str:
    if 1e-99 < p_value <= 0.99:
        return f"p = {p_value:.2g}"
    return "p > 0.99" if p_value > 0.99 else "p < 1e-99"


def limits_of(found: Finding) -> list[tuple[str, float]]:
    """Each sign with its limit, to the digits that the posterior's width supports."""
    step = 10.0 ** floor(log10((found.q84 - found.q16) / 10 or 1.0))
    ends = (">", found.lower_limit), ("<", found.upper_limit)
    return [
        (sign, float(f"{end:.2g}") if abs(end) < 10 * step else round(end / step) * step)
        for sign, end in ends
        if end is not None
    ]


def in_digits(value: float, digits: int = 3) -> str:
    """With no exponent below a million."""
    return f"{float(f'{value:.{digits}g}'):g}"
