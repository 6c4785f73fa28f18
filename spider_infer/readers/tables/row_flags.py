"""Columns that say a value is not the star's light: a limit, or a bad row."""

import re
from collections.abc import Collection
from itertools import filterfalse, islice

from astropy.table import Table

from spider_infer.arrays import Mask
from spider_infer.readers.tables.cells import NO, YES, is_missing, is_value
from spider_infer.readers.tables.columns import first_words, labels, numbers, signed
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.titles import bare, listed, title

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
_FLAG = re.compile(r"\w*(flags?|quality)|qual|dq|mask(ed)?|grade|\w*status|infobits\w*|f\w?mag")
REMARK = re.compile(r"(obs|data|phot|d)?(type|kind|tag|notes?|comments?|remarks?)")
_DEPTH = re.compile(r"(diff)?maglim(it)?|lim(it(ing)?)?(mag(nitude)?)?|mag5sig")

_LIMIT_WORDS = re.compile(r"[<>].*|ul|(upper)?[ _-]?lim(it)?|upper|non[ _-]?detect(ion|ed)")
_MEASURED_WORDS = re.compile(r"=|d|det(ect(ion|ed))?|meas(ured|urement)?|0\.0*")
_PROBABILITY = re.compile(r"0[.,]0*[1-9]")
_BAD_WORDS = re.compile(r"bad[ _]?(quality)?|reject(ed)?|outlier|saturated|discrepant|invalid")
_CLEAN_WORDS = (*NO, "g", "good", "ok", "valid", "clean")


def mark_rows(layout: Layout, ruled: Collection[str]) -> None:
    """Adds the limits and bad rows to the layout. The user's own cuts rule their columns."""
    table = layout.table
    has_sign = signed(table, layout.value)
    layout.limit_marks["upper limits"] = layout.unusable.setdefault("upper limits", has_sign)
    used = (*layout.used.values(), layout.value, layout.error, *ruled)
    for column in table.colnames:
        name = bare(column)
        if column in used:
            continue
        if _LIMIT.fullmatch(name) or _DEPTH.fullmatch(name):
            _mark_limits(layout, column)
        elif _BAD.fullmatch(name) and not any(map(_PROBABILITY.match, first_words(table, column))):
            layout.poor[f"{title(column):.24} set"] = ~_is_clean(labels(table, column))
        elif _DETECTED.fullmatch(name) or _GOOD.fullmatch(name):
            words = labels(table, column)
            limits = words.among(NO) & bool(_DETECTED.fullmatch(name))
            _mark(layout, f"{title(column):.24} false", words.among(NO), limits)
            if not (_is_clean(words) | words.among(YES)).all():
                _ask(layout, column, words)
        elif _BAD.fullmatch(name) or (layout.format == PLAIN and _FLAG.fullmatch(name)):
            _weigh_flags(layout, column)
        elif layout.format == PLAIN and REMARK.fullmatch(name):
            _mark_words(layout, column, labels(table, column))


def _mark_limits(layout: Layout, column: str) -> None:
    table, name = layout.table, f"{title(column):.24}"
    if holds_sizes(table, column):  # How deep each image goes.
        if layout.format == PLAIN or layout.unit == "mag":
            at_limit = numbers(table, column) == layout.values
            _mark(layout, f"a value equal to {name}", at_limit, at_limit)
        return
    words = labels(table, column)
    measured = _is_clean(words) | _matching(words, _MEASURED_WORDS)
    _mark(layout, f"a limit marked in {name}", ~measured, ~measured)


def _mark(layout: Layout, reason: str, poor: Mask, limits: Mask) -> None:
    layout.poor[reason], layout.limit_marks[reason] = poor, limits


def _mark_words(layout: Layout, column: str, words: Labels) -> Mask:
    marked = (limits := _matching(words, _LIMIT_WORDS)) | _matching(words, _BAD_WORDS)
    _mark(layout, f"a limit or bad row marked in {title(column):.24}", marked, limits)
    return marked


def _weigh_flags(layout: Layout, column: str) -> None:
    """Zero usually means good. Where it is not the usual value, only the user can tell."""
    words = labels(layout.table, column)
    clean, marked = _is_clean(words), _mark_words(layout, column, words)
    margin = layout.flag_margins.setdefault(column, int(2 * clean.sum() - (~marked).sum()))
    if margin > 0:
        _mark(layout, f"{title(column):.24} set", ~clean, _matching(words, _LIMIT_WORDS))
    elif not marked.all():
        _ask(layout, column, words)


def _ask(layout: Layout, column: str, words: Labels) -> None:
    layout.warnings.append(
        f"{title(column):.24} ({listed(words.names)}) may mark bad rows, which were kept. "
        f'Name the good values with cuts = {{ "{title(column):.24}" = {{ keep = ["…"] }} }}.'
    )


def _is_clean(words: Labels) -> Mask:
    return words.among([*_CLEAN_WORDS, *filter(is_missing, words.names)])


def _matching(words: Labels, pattern: re.Pattern[str]) -> Mask:
    return words.among(name for name in words.names if pattern.fullmatch(name.lower()))


def holds_sizes(table: Table, column: str) -> bool:
    """As opposed to words, or codes of one digit."""
    words = list(islice(filterfalse(is_missing, labels(table, column).names), 200))
    is_code = re.compile(r"-?\d(\.0*)?").fullmatch
    return all(map(is_value, words)) and not all(map(is_code, words))
