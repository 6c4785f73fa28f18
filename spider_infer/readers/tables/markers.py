"""Columns that say a value is not the star's light: a difference, a limit, or a bad row."""

import re
from collections.abc import Collection

import numpy as np

from spider_infer.arrays import Mask
from spider_infer.errors import InputError
from spider_infer.readers.tables.cells import NO, TEXT, YES, is_missing, is_value
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.table import Column, Labels, Table, listed, normalise

# Names are matched without case or punctuation.
_LIMIT = re.compile(
    r"(is|mag|flux)?(ul|up?p?e?r?lim(it)?s?|lim(it)?s?|nondet(ect(ion|ed))?|fainterthan|upper)"
    r"(flag)?|l(mag|flux)"
)
_DETECTED = re.compile(r"(is)?det(ect(ed|ion))?(flag)?")
_BAD = re.compile(
    r"(is)?(bad|reject(ed)?|outlier|excluded?|saturated|discrepant|dubious|flagged|ignored?|"
    r"invalid|discard(ed)?|clipped)(row|point|data|flag)?|rejectedby\w+"
)
_GOOD = re.compile(
    r"(is)?(good|ok|valid|used?|usable|keep|included?|accepted)(row|point|data|flag)?"
)
#: These do not say which of their values is the good one.
_FLAG = re.compile(r"\w*(flags?|quality)|qual|dq|mask(ed)?|grade|\w*status|infobits\w*")
_REMARK = re.compile(r"(obs|data|phot|d)?(type|kind|tag|notes?|comments?|remarks?)")
_DEPTH = re.compile(r"(diff)?maglim(it)?|lim(it(ing)?)?(mag(nitude)?)?|mag5sig")
_DIFFERENCE = re.compile(r"(is)?(diff(erence)?(im(age)?)?|(template|host|image)?subtracted)")

_LIMIT_WORDS = re.compile(r"[<>].*|ul|(upper)?[ _-]?lim(it)?|upper|non[ _-]?detect(ion|ed)")
_MEASURED_WORDS = re.compile(r"=|d|det(ect(ion|ed))?|meas(ured|urement)?|0\.0*")
_CHANCE = re.compile(r"0[.,]0*[1-9]")
_BAD_WORDS = re.compile(r"bad[ _]?(quality)?|reject(ed)?|outlier|saturated|discrepant|invalid")
_CLEAN_WORDS = (*NO, "g", "good", "ok", "valid", "clean")
_DIFFERENCE_WORDS = ("difference", "subtracted", "diff")


def mark_rows(layout: Layout, ruled: Collection[Column]) -> None:
    """Adds the limits and bad rows to the layout. The user's own cuts rule their columns."""
    table = layout.table
    signed = table.signed(layout.value)
    layout.limit_marks["upper limits"] = layout.unusable.setdefault("upper limits", signed)
    used = (*layout.used.values(), layout.value, layout.error, *ruled)
    for column in table.columns:
        name = column.key
        if column in used:
            continue
        if _LIMIT.fullmatch(name) or _DEPTH.fullmatch(name):
            _mark_limits(layout, column)
        elif _BAD.fullmatch(name) and not any(map(_CHANCE.match, column.first_words)):
            layout.poor[f"{column.title:.24} set"] = ~_is_clean(table.labels(column))
        elif _DETECTED.fullmatch(name) or _GOOD.fullmatch(name):
            labels = table.labels(column)
            limits = labels.among(NO) & bool(_DETECTED.fullmatch(name))
            _mark(layout, f"{column.title:.24} false", labels.among(NO), limits)
            if not (_is_clean(labels) | labels.among(YES)).all():
                _ask(layout, column, labels)
        elif _BAD.fullmatch(name) or (layout.format == PLAIN and _FLAG.fullmatch(name)):
            _weigh_flags(layout, column)
        elif layout.format == PLAIN and _REMARK.fullmatch(name):
            _mark_words(layout, column, table.labels(column))


def _mark_limits(layout: Layout, column: Column) -> None:
    table, title = layout.table, f"{column.title:.24}"
    if holds_sizes(column):  # How deep each image goes.
        if layout.format == PLAIN or layout.unit == "mag":
            at_limit = table.numbers(column) == table.numbers(layout.value)
            _mark(layout, f"a value equal to {title}", at_limit, at_limit)
        return
    labels = table.labels(column)
    measured = _is_clean(labels) | _matching(labels, _MEASURED_WORDS)
    _mark(layout, f"a limit marked in {title}", ~measured, ~measured)


def _mark(layout: Layout, reason: str, poor: Mask, limits: Mask) -> None:
    layout.poor[reason], layout.limit_marks[reason] = poor, limits


def _mark_words(layout: Layout, column: Column, labels: Labels) -> Mask:
    marked = (limits := _matching(labels, _LIMIT_WORDS)) | _matching(labels, _BAD_WORDS)
    _mark(layout, f"a limit or bad row marked in {column.title:.24}", marked, limits)
    return marked


def _weigh_flags(layout: Layout, column: Column) -> None:
    """Zero usually means good. Where it is not the usual value, only the user can tell."""
    labels = layout.table.labels(column)
    clean, marked = _is_clean(labels), _mark_words(layout, column, labels)
    if 2 * clean.sum() > (~marked).sum():
        _mark(layout, f"{column.title:.24} set", ~clean, _matching(labels, _LIMIT_WORDS))
    elif not marked.all():
        _ask(layout, column, labels)


def _ask(layout: Layout, column: Column, labels: Labels) -> None:
    layout.warnings.append(
        f"{column.title:.24} ({listed(labels.names)}) may mark bad rows, which were kept. "
        f'Name the good values with cuts = {{ "{column.title:.24}" = {{ keep = ["…"] }} }}.'
    )


def check_light(layout: Layout, differences: bool | None, is_vouched_for: bool) -> None:
    """Whether the values are the star's whole light, with its slow changes left in."""
    table, value = layout.table, f"{layout.value.title:.24}"
    marker = "" if is_vouched_for else _marks_differences(table, layout.value)
    if differences is False:
        layout.template_changes = None
    elif marker or differences:
        layout.template_changes = layout.template_changes or ()
    if layout.template_changes is not None and layout.unit == "mag":
        # ATLAS can also measure whole images, and gives a negative difference a minus sign.
        is_certain = is_vouched_for or marker or differences
        if not (is_certain or (table.numbers(layout.value) < 0).any()):
            layout.template_changes = None
            layout.warnings.append(
                f"{value} was taken as the star's light. If it comes from difference images, it is "
                "not: use the fluxes."
            )
    if layout.template_changes is not None and layout.unit == "mag":
        raise InputError(
            f"{table.source}: {value} is the size of a difference from a template"
            f"{f' (see {marker:.24})' if marker else ''}, not the star's light. Use fluxes, or a "
            "download with the template's magnitude. If it is the star's, set differences = false."
        )
    if marker and differences is None:
        layout.warnings.append(
            f"{marker:.24} marks the fluxes as differences from a template, so a fit needs "
            "reference_flux. If they are the star's whole light, set differences = false."
        )
    if value.lower() == "magpsf" and differences is None:
        layout.warnings.append(
            "in ZTF alerts, magpsf is the size of a difference and not the star's light. If it is "
            "the star's here, set differences = false."
        )
    if _is_detrended(table, layout.value):
        raw = table.find("SAP_FLUX")
        remedy = f'Set columns = {{ value = "{raw.title}" }}' if raw else "Use the SAP fluxes"
        layout.warnings.append(
            f"{value} has had slow trends removed (PDCSAP), and the Applegate signal is one, so "
            f"limits on it come out too tight. {remedy}."
        )


def _marks_differences(table: Table, value: Column) -> str:
    """The title of a column that shows the values to be differences from a template, if any."""
    name = value.key
    if re.search(r"corr|tot|^dc", name):
        return ""
    # Differential photometry, against a comparison star, is the star's light.
    if re.search(r"diff(?!erential)|subtracted", name) and "mag" not in name:
        return value.title
    for column in table.columns:
        name = column.key
        if name.endswith("isdiffpos") or name in ("forcediffimflux", "diasourceid"):
            return column.title
        if _DIFFERENCE.fullmatch(name) and table.labels(column).among(YES).any():
            return column.title
        if _REMARK.fullmatch(name) and table.labels(column).among(_DIFFERENCE_WORDS).any():
            return column.title
    return ""


def _is_detrended(table: Table, value: Column) -> bool:
    """Whether the values are Kepler's or TESS's fluxes with the slow trends removed."""
    name = value.key
    origin = str(table.keywords.get("FLUX_ORIGIN", "")) if name == "flux" else name
    if re.match(r"pdc|ksp|det(rended)?flux", normalise(origin)):
        return True
    if name != "flux" or origin or not table.has("pdcsap_flux"):
        return False
    # An export does not say where its flux came from, and may have normalised it.
    ratio = table.numbers(value) / table.numbers("pdcsap_flux")
    ratio = ratio[np.isfinite(ratio)]
    return len(ratio) > 1 and bool(np.median(np.abs(np.diff(ratio) / ratio[1:])) < 1e-6)


def _is_clean(labels: Labels) -> Mask:
    return labels.among([*_CLEAN_WORDS, *filter(is_missing, labels.names)])


def _matching(labels: Labels, pattern: re.Pattern[str]) -> Mask:
    return labels.among(name for name in labels.names if pattern.fullmatch(name.lower()))


def holds_sizes(column: Column) -> bool:
    """As opposed to words, or codes of one digit."""
    pieces = (piece.astype(TEXT).tolist() for _, piece in column.pieces())
    words = next(filter(None, ([w for w in words if not is_missing(w)] for words in pieces)), [])
    is_code = re.compile(r"\s*-?\d(\.0*)?\s*").fullmatch
    return all(map(is_value, words[:200])) and not all(map(is_code, words[:200]))
