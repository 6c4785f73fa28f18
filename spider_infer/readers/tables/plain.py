"""The layout of a plain table, from the names that people give to columns."""

import re

from spider_infer.errors import InputError
from spider_infer.physics.observables import PHOTOMETRY, PHYSICAL, Observable
from spider_infer.readers.tables.layout import PLAIN, Layout
from spider_infer.readers.tables.reading import ColumnChoices
from spider_infer.readers.tables.table import Column, Table, listed, normalise

#: The best-defined times come first.
_TIMES = (
    *("bjdtdb", "bjd", "bmjdtdb", "bmjd", "btjd", "bkjd", "hjd", "hjdutc", "hmjd", "mhjd"),
    *("mjdtdb", "jdtdb", "mjdutc", "jdutc", "mjd", "mjdobs", "obsmjd", "jd", "juliandate"),
    *("modifiedjuliandate", "timemjd", "tmjd", "timejd", "timebjd", "time", "t", "epoch"),
    *("datetime", "dateobs", "date", "timestamp", "isot", "iso", "utc"),
)
#: Such as BJD_UTC, time_btjd or mid_MJD.
_ANY_JD = re.compile(r"(?i)(?<![a-z])[bh]?[mtk]?jd(?!ref)")
_FLUXES = ("flux", "relflux", "relativeflux", "normflux", "normalizedflux", "counts")
_MAGNITUDES = ("mag", "magnitude", "magpsf", "psfmag", "m")
_GENERIC = ("value", "val", "y", "signal", "data", "measurement")
_ERRORS = (
    *("error", "err", "errors", "sigma", "uncertainty", "unc", "uncert"),
    *("sd", "std", "e", "sig"),
)
BANDS = ("band", "filter", "passband", "filt", "bandpass", "filtercode", "photfilter")
#: A unit may follow a name without brackets, as in flux_mJy or L_erg_s.
_UNIT_SUFFIX = re.compile(
    r"(?i)(.+?)[ _/](ergs?[ _/](?:per[ _])?s|[lmr]_?sun|sollum|[mun]?jy|kg|gauss|km|cm|ms|days?)"
)


def plain_layout(table: Table, observable: Observable | None, chosen: ColumnChoices) -> Layout:
    for column in table.columns:
        if suffixed := _UNIT_SUFFIX.fullmatch(column.name[:200]):
            column.name, column.unit = suffixed[1], column.unit or suffixed[2]
    picked = {role: table.column(key) for role, key in chosen if key is not None}
    named = table.has_header and (picked or table.find(*_TIMES) or not _header_is_comment(table))
    found = _by_name(table, observable, picked) if named else _by_position(table, picked)
    time, value = found["time"], found["value"]
    unit = unit_of(value)
    layout = Layout(PLAIN, table, time, value, found.get("error"), unit, site=found.get("site"))
    layout.band = table.labels(found["band"]) if "band" in found else ""
    layout.read_clock()
    return layout


def error_of(table: Table, value: Column) -> Column | None:
    stem = normalise(value.name)
    stems = (stem, *(("mag",) if stem in _MAGNITUDES else ()))
    named = [name for s in stems for e in _ERRORS for name in (s + e, e + s, "d" + s)]
    # AstroImageJ and the ZTF alerts put the word in the middle: rel_flux_err_T1, sigmapsf.
    named += [stem.replace("flux", "fluxerr"), stem.replace("mag", "sigma")]
    named += [*_ERRORS, *(["merr"] if stem in _MAGNITUDES else [])]
    return table.find(*(name for name in named if name != stem))


def unit_of(value: Column) -> str:
    name = normalise(value.name)
    if name in _MAGNITUDES or name.endswith("mag") or re.match(r"mag(?!net)", name):
        return "mag"
    return value.unit or ("flux" if "flux" in name or name in _FLUXES else "")


def named_observable(column: Column) -> Observable | None:
    """The physical observable that a value column's name points to."""
    name = normalise(column.name)
    return next((o for o in PHYSICAL.values() if name in _names_of(o)), None)


def _header_is_comment(table: Table) -> bool:
    """Whether what passed for a header is a remark, in which no word is a known column name."""
    known = (*_FLUXES, *_MAGNITUDES, *_GENERIC, *_ERRORS, *BANDS)
    commented = all(line.lstrip().startswith(("#", "%", "!")) for line in table.preamble)
    return bool(table.preamble) and commented and not any(map(table.has, known))


def _names_of(observable: Observable) -> tuple[str, ...]:
    column, name = normalise(observable.column), normalise(observable.name)
    letter = column.removeprefix("delta")
    return column, name, f"delta{name}", f"d{letter}", name[:3], letter


def _by_name(
    table: Table, observable: Observable | None, picked: dict[str, Column]
) -> dict[str, Column]:
    values = [*_FLUXES, *_MAGNITUDES, *_GENERIC]
    if observable is None:
        values += [name for o in reversed(PHYSICAL.values()) for name in _names_of(o)]
    elif observable is not PHOTOMETRY:
        values = [*_names_of(observable), *_GENERIC]
    offset_times = [c.title for c in table.columns if re.match(r"(?i)[bh]?jd\s*-\s*24", c.title)]
    other_times = [c.title for c in table.columns if _ANY_JD.search(c.title)]
    found = dict(picked)
    for role, names in (("time", (*offset_times, *_TIMES, *other_times)), ("value", values)):
        column = found.get(role) or table.find(*names)
        if column is None:
            raise InputError(
                f"{table.source}: no {role} column (such as "
                f"'{'mjd' if role == 'time' else 'value'}') among "
                f"{listed(c.title for c in table.columns)}. Name it in [[data]] with "
                f'columns = {{ {role} = "…" }}.'
            )
        found[role] = column
    if column := found.get("error") or error_of(table, found["value"]):
        found["error"] = column
    if column := found.get("band") or table.find(*BANDS):
        found["band"] = column
    return found


def _by_position(table: Table, picked: dict[str, Column]) -> dict[str, Column]:
    if "time" in picked and "value" in picked:
        return picked
    columns = [c for c in table.columns if any(c.first_words())]
    fourth_is_band = len(columns) == 4 and any(map(str.isalpha, columns[3].cell(0)))
    if len(columns) not in (2, 3) and not fourth_is_band:
        raise InputError(
            f"{table.source}: {len(columns)} columns and no header, so their meaning is unknown. "
            "Add a header, or set columns = { time = 1, value = 2, error = 3 } in [[data]]."
        )
    roles = ("time", "value", "error", "band")[: len(columns)]
    table.notes[:] = [f"{table.source}: no header; the columns were taken as {', '.join(roles)}."]
    return dict(zip(roles, columns, strict=True)) | picked
