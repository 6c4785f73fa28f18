"""The result as a LaTeX table that needs no package."""

from collections.abc import Iterator

from spider_infer.analysis.summary import NO_SIGNAL, NOT_DETECTED, Summary
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation.notation import UNITS, estimate, symmetric, tex_unit
from spider_infer.presentation.tables import quoted_star
from spider_infer.presentation.terminal_text import one_line

_ESCAPES = {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "Δ": r"$\Delta$",
    **{character: f"\\{character}" for character in "{}$&#%_"},
}
_DERIVED = {
    "T_day": (r"T_\mathrm{day}", "K"),
    "T_night": (r"T_\mathrm{night}", "K"),
    "density": (r"\bar\rho", "g/cm$^3$"),
    "L_irr": (r"L_\mathrm{irr}", "erg/s"),
}


def escape(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in one_line(text))


def latex_table(summary: Summary) -> str:
    caption = [] if summary.converged else [r"\textbf{Not converged.}"]
    caption.append(f"{escape(summary.name)}: {summary.verdict}.")
    if summary.applegate_ruled_out:
        caption.append(
            r"The Applegate mechanism is ruled out, so the star is fitted with $\Delta L=0$."
        )
    elif summary.verdict == NOT_DETECTED and summary.star_from == NO_SIGNAL:
        caption.append(r"The star is fitted with $\Delta L=0$.")
    if summary.energy and summary.energy.overdrawn:
        caption.append("The model needs more light than the star has.")
    labels = dict.fromkeys(series.pooled_as or series.label for series in summary.data)
    caption.append(f"Data: {escape(', '.join(labels))}.")
    if summary.timing.is_used:
        timing = "is taken as exact" if summary.timing.is_exact else "has its error"
        caption.append(rf"The spin is {summary.spin.kind}, and $\Delta P(t)$ {timing}.")
    else:
        caption.append("The spin is synchronous.")
    if summary.modes and summary.has_estimates:
        caption.append(f"The intervals mix {len(summary.modes)} modes.")
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{' '.join(caption)}}}"]
    lines.append(r"\begin{tabular}{llll}")
    for part in (_estimates, _limits, _evidence, _combinations, _priors):
        head, *rows = (" & ".join(row) + r" \\" for row in part(summary))
        lines += [r"\hline", head, r"\hline", *rows] if rows else []
    return "\n".join([*lines, r"\hline", r"\end{tabular}", r"\end{table}", ""])


def _estimates(summary: Summary) -> Iterator[list[str]]:
    yield ["Parameter", r"Median and 68\% interval", "Unit", "Constraint"]
    for name, p in summary.parameters.items() if summary.has_estimates else ():
        yield [f"${PARAMETERS[name].tex}$", f"${estimate(p).tex()}$", _unit(p.unit), p.constraint]
    for name, found in quoted_star(summary).items():
        if name in _DERIVED:
            symbol, unit = _DERIVED[name]
            yield [f"${symbol}$", f"${estimate(found).tex()}$", unit, "derived"]


def _limits(summary: Summary) -> Iterator[list[str]]:
    yield ["Quantity", r"95\% upper limit", "Unit", "Prior that it rests on"]
    for upper in summary.upper_limits:
        limit = "no limit" if upper.excludes_nothing else f"${_scientific(upper.limit)}$"
        yield [escape(upper.quantity), limit, _unit(upper.unit), escape(upper.prior or "none")]


def _evidence(summary: Summary) -> Iterator[list[str]]:
    yield ["Evidence", "Value", "", ""]
    if (ln_b := summary.ln_bayes_factor) is not None:
        size = f"{ln_b:.2f}" if abs(ln_b) < 1e9 else _scientific(ln_b)
        error = max(summary.ln_bayes_factor_error or 0.0, 0.01)
        yield [r"$\ln B$", rf"${size} \pm {error:.2f}$", "", "under the priors below"]


def _combinations(summary: Summary) -> Iterator[list[str]]:
    yield ["Measured combination", "Value", "Unit", "From"]
    for combination in summary.measured_combinations:
        symbols = (PARAMETERS[name].tex for name in combination.exponents)
        factors = (f"({symbol})" if "-" in symbol else symbol for symbol in symbols)
        powers = (
            "" if power == 1 else f"^{{{power:g}}}" for power in combination.exponents.values()
        )
        law = r"\,".join(map(str.__add__, factors, powers))
        value = symmetric(combination.value, combination.error).tex()
        yield [f"${law}$", f"${value}$", "solar, yr, K", escape(combination.origin)]


def _priors(summary: Summary) -> Iterator[list[str]]:
    yield ["Parameter", r"\multicolumn{3}{l}{Prior}"]
    for name, prior in summary.priors.items():
        yield [f"${PARAMETERS[name].tex}$", rf"\multicolumn{{3}}{{l}}{{{escape(prior)}}}"]


def _unit(name: str) -> str:
    return f"${tex_unit(name)}$" if name in UNITS else escape(name)


def _scientific(value: float) -> str:
    mantissa, _, exponent = f"{value:.3g}".partition("e")
    return rf"{mantissa}\times10^{{{int(exponent)}}}" if exponent else mantissa
