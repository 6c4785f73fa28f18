"""A fit as a LaTeX table that needs no package, and that says all that it rests on."""

import re
from collections.abc import Iterable, Iterator, Sequence

from spider_infer.analysis import statement
from spider_infer.analysis.summary import NO_SIGNAL, NOT_DETECTED, Finding, SeriesSummary, Summary
from spider_infer.analysis.wording import chance
from spider_infer.errors import abridged
from spider_infer.model.problem import Problem
from spider_infer.physics.parameters import PARAMETERS
from spider_infer.presentation import notation, tables
from spider_infer.presentation.tex_text import escape, sentence
from spider_infer.readers.run.key_types import for_band

#: Of the line. They leave room for the gaps between the columns.
_WIDTHS = (0.385, 0.19, 0.175, 0.21)
#: Of data sets and of warnings. More would not fit on the page.
_MOST_NOTES = 8
#: In points: a row, a line of the notes, and the room on a page of LaTeX's article.
_ROW, _LINE, _PAGE = 10.8, 8.0, 470.0
_LETTERS_PER_LINE = 90
_RANGE = re.compile(r"(?:\w+ )?(log)?uniform from (\S+) to (\S+)")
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
    lines = [r"\begin{table}", rf"\caption{{{caption}}}", r"\smallskip\scriptsize"]
    lines += [r"\renewcommand{\arraystretch}{1.3}", rf"\begin{{tabular}}{{@{{}}{columns}@{{}}}}"]
    for block in blocks:
        # In the last cell, \raggedright would take over the \\ that ends the row.
        head, *rows = (
            " & ".join([*(rf"\raggedright {cell}" for cell in row[:-1]), row[-1]]) + r" \\"
            for row in block
        )
        lines += [r"\hline", head, r"\hline", *rows] if rows else []
    said = [rf"{note}\par" for note in notes if note]
    height = _ROW * sum(line.endswith(r"\\") for line in lines)
    height += _LINE * sum(1 + len(note) // _LETTERS_PER_LINE for note in said)
    lines += [r"\hline", r"\end{tabular}"]
    # A table cannot break across pages.
    lines += (
        [r"\end{table}", r"\begin{table}", r"\scriptsize Notes to Table~\thetable."]
        if height > _PAGE
        else []
    )
    return "\n".join([*lines, r"\par\smallskip\raggedright", *said, r"\end{table}", ""])


def symbol(name: str) -> str:
    """With its unit."""
    unit = notation.tex_unit(PARAMETERS[name].unit)
    return f"${PARAMETERS[name].tex}$" + (f" (${unit}$)" if unit else "")


def latex_table(summary: Summary, problem: Problem) -> str:
    blocks = (list(part(summary)) for part in (_parameters, _limits, _combinations))
    labels = [summary.name, *(series.label for series in summary.data)]
    notes = (sentence(note, labels) for note in _notes(summary, problem))
    return framed(_caption(summary), _WIDTHS, blocks, [*_key(summary), *notes])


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
    said = chance(summary.goodness_of_fit.p_value)
    said = re.sub(r"\S+e-\d+", lambda found: notation.tex_number(float(found[0])), said)
    caption.append(f"The goodness of fit is ${said}$.")
    return " ".join([*caption, r"Intervals hold 68\%, and limits 95\%."])


def _parameters(summary: Summary) -> Iterator[list[str]]:
    yield ["Parameter", "Prior", "Posterior", "Constraint"]
    shown = tables.shown_findings(summary)
    for name in dict.fromkeys([*shown, *summary.priors]):
        found: Finding | None = shown.get(name)
        words = PARAMETERS[name].words
        yield [
            f"{escape(words[0].upper() + words[1:])}, {symbol(name)}",
            _prior(summary.priors.get(name, "")),
            f"${notation.tex_quoted(found)}$" if found else "",
            found.constraint if found else "",
        ]


def _prior(stored: str) -> str:
    """From its text in the summary. The notes explain U and N."""
    if uniform := _RANGE.fullmatch(stored):
        low, high = (notation.tex_number(float(end)) for end in uniform.groups()[1:])
        return f"{'log ' if uniform[1] else ''}$U({low}, {high})$"
    if normal := notation.normal_prior(stored):
        mean, sigma, cuts = normal
        bounds = (f", ${sign}{notation.tex_number(end)}$" for sign, end in cuts)
        return f"$N({notation.tex_number(mean)}, {notation.tex_number(sigma, 4)})${''.join(bounds)}"
    words, _, value = stored.partition("fixed at ")
    return escape(words) or (value and f"fixed at ${notation.tex_number(float(value))}$")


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
        prior = _prior(upper.prior or "none")
        yield [f"{escape(upper.quantity)} {unit}", prior, size or "no limit", share]


def _combinations(summary: Summary) -> Iterator[list[str]]:
    yield [r"Measured combination ($M_\odot$, $R_\odot$, yr, K)", "", "Value", "From"]
    for combination in summary.measured_combinations if summary.is_sound else ():
        symbols = (PARAMETERS[name].tex for name in combination.exponents)
        factors = (f"({symbol})" if "-" in symbol else symbol for symbol in symbols)
        powers = (
            "" if power == 1 else f"^{{{power:g}}}" for power in combination.exponents.values()
        )
        law = r"\,".join(map(str.__add__, factors, powers))
        value = notation.symmetric(combination.value, combination.error).tex()
        yield [f"${law}$", "", f"${value}$", escape(combination.origin.replace("_", " "))]


def _key(summary: Summary) -> Iterator[str]:
    priors = r"$U$ and log $U$ are uniform priors, and $N$ is normal with that mean and $\sigma$."
    yield f"{priors} {sentence(tables.label_key(summary))}"
    resting: dict[str, list[str]] = {}
    for name, found in tables.shown_findings(summary).items():
        for base in found.rests_on if name in tables.MAIN_PARAMETERS else ():
            resting.setdefault(base, []).extend([PARAMETERS[name].tex] if name != base else [])
    yield " ".join(
        f"Resting on the prior on ${PARAMETERS[base].tex}$: ${'$, $'.join(symbols)}$."
        for base, symbols in resting.items()
        if symbols
    )


def _notes(summary: Summary, problem: Problem) -> Iterator[str]:
    model = problem.settings.model
    if summary.reweighted:
        yield statement.reweighted(summary)
    if summary.modes and summary.has_estimates:
        yield f"The intervals mix {len(summary.modes)} modes."
    yield tables.prediction_key(summary)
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
    # The rest of a warning says what to do about it, and a file's folder is no part of a paper.
    first = (re.split(r"(?<=[.?]) (?=[A-Z])", text)[0] for text in summary.warnings)
    if said := [re.sub(r"^\S*/(?=[^\s/]+\.\w+: )", "", text) for text in first]:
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
    facts.append(f"{series.noise} noise" + (f": {sizes}" if sizes else ""))
    facts += [f"error_scale {error_scale:g}"] if error_scale else []
    facts += [f"errors × {series.error_factor:.2g}"] if series.error_factor != 1 else []
    if (fraction := series.companion_fraction) and fraction != 1:
        facts.append(f"a blend, with companion_fraction {fraction:g}")
    return f"{series.label} ({'; '.join(facts)})"
