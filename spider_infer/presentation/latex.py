"""A fit as a LaTeX table that needs no package, and that says all that it rests on."""

import re
from collections.abc import Iterable, Iterator, Sequence

from spider_infer.analysis import statement
from spider_infer.analysis.summary import NO_SIGNAL, NOT_DETECTED, Finding, SeriesSummary, Summary
from spider_infer.errors import abridged
from spider_infer.model.problem import Problem
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import notation, tables
from spider_infer.presentation.tex_text import escape, sentence
from spider_infer.readers.run.key_types import for_band

#: Of the line. They leave room for the gaps between the columns.
_WIDTHS = (0.33, 0.25, 0.17, 0.19)
#: Of data sets and of warnings. More would not fit on the page.
_MOST_NOTES = 8
_ATMOSPHERES = {"phoenix": "PHOENIX atmospheres", "blackbody": "a black body"}


def framed(
    caption: str,
    widths: Sequence[float],
    blocks: Iterable[Sequence[tables.Row]],
    notes: Iterable[str],
) -> str:
    """Each block is a head and its rows. The columns' widths are shares of the line."""
    columns = r"@{\hspace{0.012\linewidth}}".join(
        rf"p{{{width:.3f}\linewidth}}" for width in widths
    )
    lines = [r"\begin{table}", rf"\caption{{{caption}}}", r"\scriptsize"]
    lines += [r"\renewcommand{\arraystretch}{1.25}", rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"]
    for block in blocks:
        # In the last cell, \raggedright would take over the \\ that ends the row.
        head, *rows = (
            " & ".join([*(rf"\raggedright {cell}" for cell in row[:-1]), row[-1]]) + r" \\"
            for row in block
        )
        lines += [r"\hline", head, r"\hline", *rows] if rows else []
    lines += [r"\hline", r"\end{tabular}", r"\par\smallskip\raggedright"]
    return "\n".join([*lines, *(rf"{note}\par" for note in notes if note), r"\end{table}", ""])


def symbol(name: str) -> str:
    """With its unit."""
    unit = notation.tex_unit(PARAMETERS[name].unit)
    return f"${PARAMETERS[name].tex}$" + (f" (${unit}$)" if unit else "")


def latex_table(summary: Summary, problem: Problem) -> str:
    blocks = (list(part(summary)) for part in (_parameters, _limits, _combinations))
    labels = [summary.name, *(series.label for series in summary.data)]
    notes = (sentence(note, labels) for note in _notes(summary, problem))
    return framed(_caption(summary), _WIDTHS, blocks, notes)


def _caption(summary: Summary) -> str:
    caption = [] if summary.converged else [r"\textbf{Not converged.}"]
    caption.append(f"{escape(summary.title)}: {summary.verdict}.")
    if summary.applegate_ruled_out:
        caption.append(
            r"The Applegate mechanism is ruled out, so the star is fitted with $\Delta L=0$."
        )
    elif summary.verdict == NOT_DETECTED and summary.star_from == NO_SIGNAL:
        caption.append(r"The star is fitted with $\Delta L=0$.")
    if (ln_b := summary.ln_bayes_factor) is not None:
        size = f"{ln_b:z.2f}" if abs(ln_b) < 1e9 else notation.tex_number(ln_b, 3)
        error = max(summary.ln_bayes_factor_error or 0.0, 0.01)
        caption.append(
            rf"The evidence for the Applegate signal is $\ln B = {size} \pm {error:.2f}$."
        )
    chance = re.sub(
        r"\S+e-\d+",
        lambda found: notation.tex_number(float(found[0])),
        statement.chance(summary.goodness_of_fit.p_value),
    )
    caption.append(f"The goodness of fit is ${chance}$.")
    return " ".join([*caption, r"Intervals hold 68\%, and limits 95\%."])


def _parameters(summary: Summary) -> Iterator[list[str]]:
    yield ["Parameter", "Prior", "Posterior", "Constraint"]
    shown = tables.shown_findings(summary)
    for name in dict.fromkeys([*shown, *summary.priors]):
        found: Finding | None = shown.get(name)
        words = PARAMETERS[name].words
        prior = notation.prior_in_words(summary.priors.get(name, ""))
        yield [
            f"{escape(words[0].upper() + words[1:])}, {symbol(name)}",
            _with_numbers(prior),
            f"${notation.tex_quoted(found)}$" if found else "",
            found.constraint if found else "",
        ]


def _with_numbers(text: str) -> str:
    """With any signs and powers of ten set as mathematics."""
    pieces = re.split(r"(?<![\w.])(-?\d[\d.]*e[+-]?\d+|-\d[\d.]*)", text)
    return (
        " ".join(
            f"${notation.tex_number(float(piece))}$" if k % 2 else sentence(piece)
            for k, piece in enumerate(pieces)
        )
        .replace(" ,", ",")
        .strip()
    )


def _limits(summary: Summary) -> Iterator[list[str]]:
    yield ["Size of the signal", "Prior", r"95\% upper limit", "Over the prediction"]
    for upper in tables.limits_in_order(summary)[-2 * _MOST_NOTES :]:
        unit = (
            f" (${notation.tex_unit(upper.unit)}$)"
            if upper.unit in notation.UNITS
            else escape(f"({upper.unit})" if upper.unit else "")
        )
        size, share = (
            f"${notation.tex_number(value, 2)}$" if value and not upper.excludes_nothing else ""
            for value in (upper.limit, upper.share_of_predicted)
        )
        prior = _with_numbers(notation.prior_in_words(upper.prior or "none"))
        yield [f"{escape(upper.quantity)} {unit}", prior, size or "no limit", share]


def _combinations(summary: Summary) -> Iterator[list[str]]:
    yield ["Measured combination", "From", "Value", "Unit"]
    for combination in summary.measured_combinations if summary.is_sound else ():
        symbols = (PARAMETERS[name].tex for name in combination.exponents)
        factors = (f"({symbol})" if "-" in symbol else symbol for symbol in symbols)
        powers = (
            "" if power == 1 else f"^{{{power:g}}}" for power in combination.exponents.values()
        )
        law = r"\,".join(map(str.__add__, factors, powers))
        value = notation.symmetric(combination.value, combination.error).tex()
        yield [f"${law}$", escape(combination.origin), f"${value}$", "solar, yr, K"]


def _notes(summary: Summary, problem: Problem) -> Iterator[str]:
    findings, model = tables.shown_findings(summary), problem.settings.model
    if summary.reweighted:
        yield statement.reweighted(summary)
    yield tables.label_key(summary)
    if resting := [n for n in tables.MAIN_PARAMETERS if n in findings and findings[n].rests_on]:
        listed = "; ".join(f"{name} on {', '.join(findings[name].rests_on)}" for name in resting)
        yield f"What rests on which prior: {listed}."
    if summary.modes and summary.has_estimates:
        yield f"The intervals mix {len(summary.modes)} modes."
    for upper in summary.upper_limits[:1]:
        yield f"The prediction is for {upper.predicted_for}." if upper.predicted_for else ""
    scales = {
        file.label: for_band(problem.settings.data[file.entry].error_scale, series.band)
        for series in problem.series
        for file in series.files
    }
    data = [_described(own, scales.get(own.label)) for own in tables.blue_to_red(summary)]
    yield f"Data: {abridged(data, _MOST_NOTES)}."
    if model.is_roche:
        yield (
            f"The star has {_ATMOSPHERES[model.atmosphere]} and a gravity darkening of "
            f"{model.gravity_darkening:g}. {statement.assumed(summary)}"
        )
    else:
        yield statement.assumed(summary)
    # The rest of a warning says what to do about it.
    if said := [re.split(r"(?<=[.?]) (?=[A-Z])", text)[0] for text in summary.warnings]:
        more = [f"There are {len(said) - _MOST_NOTES} more."] if len(said) > _MOST_NOTES else []
        yield " ".join(["Warnings:", *(f"{text:.300}" for text in said[:_MOST_NOTES]), *more])


def _described(series: SeriesSummary, error_scale: float | None) -> str:
    facts = [f"{series.points:,} points"]
    facts += [f"passband {series.passband}"] if series.passband else []
    facts += [f"zero point {zero}"] if (zero := tables.zero_point(series)) else []
    sizes = ", ".join(
        f"{name.replace('_', ' ')} {found.median:.2g} {notation.unit(found.unit)}".strip()
        for name, found in series.noise_parameters.items()
    )
    facts.append(f"{series.noise} noise" + (f" with {sizes}" if sizes else ""))
    facts += [f"error_scale {error_scale:g}"] if error_scale else []
    facts += [f"errors × {series.error_factor:.2g}"] if series.error_factor != 1 else []
    if (fraction := series.companion_fraction) and fraction != 1:
        facts.append(f"a blend, with companion_fraction {fraction:g}")
    return f"{series.label} ({'; '.join(facts)})"
