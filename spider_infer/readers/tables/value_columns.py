"""Which columns could be the value, or its error. The likeliest comes first."""

import re
from itertools import pairwise

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.physics.observables import PHOTOMETRY, PHYSICAL, Observable
from spider_infer.readers.tables.cells import is_missing
from spider_infer.readers.tables.columns import first_numbers, first_word, has, unit
from spider_infer.readers.tables.light_titles import (
    LIGHT,
    MAGNITUDES,
    OTHER_LIGHT,
    RAW,
    REDUCED,
    band_of,
    is_error,
    is_incidental,
    is_reduced,
    unit_of,
)
from spider_infer.readers.tables.time_columns import times
from spider_infer.readers.tables.titles import bare, matching, normalise, stem, title

_FLUXES = "flux relflux relativeflux normflux normalizedflux"
GENERIC = "value val y signal data measurement"
_ERRORS = "errors? errs? sigma uncertainty unc uncert sd std(d?ev)? e sig 1sigma rms"
_PART_OF_ERROR = "(error|err|sigma|unc)(lo|low|lower|minus|hi|high|up|upper|plus|tot|total|stat)"
#: VizieR's limit, flag, quality or note on a value.
_VIZIER_MARK = re.compile(r"[lfqn]_.*(mag|flux)$")


def values(table: Table, observable: Observable | None) -> list[str]:
    if observable is not None and observable is not PHOTOMETRY:
        return matching(table.colnames, f"{' '.join(_names_of(observable))} {GENERIC}")
    others = [] if observable else [n for o in reversed(PHYSICAL.values()) for n in _names_of(o)]
    titled = [*matching(table.colnames, f"{_FLUXES} {MAGNITUDES}"), *lights(table)]
    titled += matching(table.colnames, "f") if has(table, "fe") else []  # As sncosmo allows.
    vague = matching(table.colnames, " ".join([GENERIC, *others]))
    if not titled:
        vague += [c for c in table.colnames if unit(table, c) == "mag" and not is_error(c)]
    if has(table, "x") and times(table):  # Then y is a position.
        vague = [column for column in vague if bare(column) != "y"]
    return list(dict.fromkeys([*titled, *vague]))


def lights(table: Table) -> list[str]:
    """Those titled as a flux, a magnitude or a band: calibrated ones first, and counts last."""

    def is_light(column: str) -> bool:
        if is_error(column) or OTHER_LIGHT.search(bare(column)) or _VIZIER_MARK.match(column):
            return False
        if LIGHT.search(bare(column)) or unit(table, column).lower().endswith(("jy", "jansky")):
            return is_missing(first_word(table, column)) or len(first_numbers(table, column)) > 0
        if not band_of(column) or is_incidental(column):
            return False
        return (
            unit(table, column) == "mag"
            or column in before_errors
            or bool(own_errors(table, column))
        )

    def rank(column: str) -> tuple[bool, ...]:
        return (
            bool(RAW.search(bare(column))),
            not REDUCED.search(bare(column)),
            not is_reduced(table, column),
        )

    before_errors = [before for before, after in pairwise(table.colnames) if is_error(after)]
    return sorted(filter(is_light, table.colnames), key=rank)


def errors(table: Table, value: str) -> list[str]:
    """Those named for the value; then for nothing, or for its kind; then one that follows it."""
    others = [column for column in lights(table) if column != value]
    taken = [value, *(error for other in others for error in own_errors(table, other))]
    free = [column for column in table.colnames if column not in taken]
    # One that follows another value is that one's.
    follows = [after for before, after in pairwise(table.colnames) if before in others]
    unowned = [
        column
        for column in matching(free, f"{_ERRORS} merr {_PART_OF_ERROR}")
        if column not in follows
    ]
    akin = matching(free, ".*mag.*" if unit_of(table, value) == "mag" else ".*(flux|count).*")
    akin += [
        after for before, after in pairwise(table.colnames) if before == value and after in free
    ]
    foreign = "jd|flux|count" if unit_of(table, value) == "mag" else "jd"
    akin = [c for c in akin if is_error(c) and not re.search(foreign, bare(c))]
    akin = [column for column in akin if not OTHER_LIGHT.search(bare(column))]
    found = dict.fromkeys([*own_errors(table, value), *unowned, *akin])
    return sorted(found, key=lambda column: "rms" in bare(column))  # It may be the star's scatter.


def own_errors(table: Table, value: str) -> list[str]:
    band, word = band_of(value), f"({'|'.join(_ERRORS.split())})"
    stems = [bare(value), normalise(title(value)), normalise(band)]
    if bare(value) in MAGNITUDES.split():
        stems += ["mag", "m"]
    patterns = [f"{name}{word}|{word}{name}|d{name}" for name in stems if name]
    # Some put the word in the middle, or shorten it: rel_flux_err_T1, sigmapsf, MER_2, sV.
    patterns += [
        re.sub("(flux|mag|counts)", rf"\1{word}", bare(value)),
        re.sub("mag", "(sigma|mer)", bare(value)),
    ]
    if band:
        patterns.append(f"s{normalise(band)}")
    found = matching([column for column in table.colnames if column != value], " ".join(patterns))
    # DM is a dispersion measure, and R is not r.
    return [c for c in found if not {"DM", band.swapcase() or "DM"} & {*re.split("[ _]", stem(c))}]


def named_observable(column: str) -> Observable | None:
    """The physical observable that a value column's name points to."""
    return next((o for o in PHYSICAL.values() if bare(column) in _names_of(o)), None)


def _names_of(observable: Observable) -> tuple[str, ...]:
    column, name = normalise(observable.column), normalise(observable.name)
    letter = column.removeprefix("delta")
    return column, name, f"delta{name}", f"d{letter}", name[:3], letter


def likely_unit(values: Array) -> str:
    """That of values which look like light, or nothing. The other observables swing about zero."""
    values = values[np.isfinite(values) & ~np.isin(np.abs(values).round(), (99, 100))]
    if not len(values) or values.min() <= 0 or np.median(values) < 2 * values.std():
        return ""
    return "mag" if 5 < np.median(values) < 30 else "flux"
