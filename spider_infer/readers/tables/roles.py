"""Which columns could be the time, the value, its error or the band. The likeliest comes first."""

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.band_names import usual_name
from spider_infer.physics.observables import PHOTOMETRY, PHYSICAL, Observable
from spider_infer.readers.tables.cells import YES, is_date, is_missing
from spider_infer.readers.tables.table import Column, Table, normalise

# Patterns of titles without case or punctuation, in order of preference.
_TIMES = r"""[bh]?jd24\d+ bjdtdb bjd bmjdtdb bmjd btjd bkjd hjd hjdutc hmjd mhjd mjdtdb jdtdb
    mjdutc jdutc mjd mjdobs obsmjd jd (modified)?julianda(te|y) time.?jd|tmjd time t epoch datetime
    dateobs date timestamp isot?|utc .*b[mtk]?jd.* .*hm?jd.* .*mid.*(jd|time).*|.*(jd|time|^t)mid.*
    .*jd(?!ref).*|.*julian.* obs(time|date)|t(ime)?obs"""
_FLUXES = "flux relflux relativeflux normflux normalizedflux"
_MAGNITUDES = "mag magnitude magpsf psfmag m mab mvega vc"
_GENERIC = "value val y signal data measurement"
_ERRORS = "errors? errs? sigma uncertainty unc uncert sd std(d?ev)? e sig 1sigma rms"
_PART_OF_ERROR = "(error|err|sigma|unc)(lo|low|lower|minus|hi|high|up|upper|plus|tot|total|stat)"
_BANDS = "band filter passband filt bandpass filtercode photfilter"
_ANY_BAND = r"\w*(band(pass)?|filt(er)?|flt)(name?|id|code|no|num(ber)?|used|1)?|fid"
_SITES = """site(id)?|observatory|tel(escope?)?|inst(rument|rume)?|cam(era)?|facility|survey
    observer(code)?|obscode"""
#: Keywords that say of a whole table what a column would say of each row.
OF_ROWS = re.compile(rf"{_ANY_BAND}|exptime|exposure|telescop|instrume|object|ccd")

# Parts of titles.
_NO_TIME = re.compile(r"err|sigma|uncert|offset|ok$|objd")
_ERROR = re.compile(r"err|unc(?!or|al)|sig(?!n)|std|^[ed](mag|flux)|^e$|sd$|rms$")
_LIGHT = re.compile(r"mag(?!e|net)|flux|counts|^adu|jy$|jansky")
_OTHER_LIGHT = re.compile(
    r"lim|depth|sky|bkg|back|bg|zp|zero|ref|comp|check|model|fit|resid|templ|host|flag|qual|snr|"
    r"abs|^l(mag|flux)|offset|unit|\dsig|^c\d|c\d$"
)
_INCIDENTAL = re.compile(
    r"^([xy]|ra|dec?)(pos|pix|deg|j2000)?$|airmass|fwhm|seeing|exp|phase|weight"
)
#: Values that still carry the clouds, and those that no longer do.
_RAW, _REDUCED = (
    re.compile(r"inst|raw|count|adu|uncal|diff"),
    re.compile(r"(?<!un)(cal|cor)|rel|norm"),
)
#: Such columns hold letters that only look like bands.
_NO_BAND = re.compile(r"flag|qual|grade|status|type|kind|note|comment|remark|site|obs|cam|tel|ref")
_DAY, _HOUR = re.compile(r"\d{4}[-/]\d\d[-/]\d\d"), re.compile(r"\d\d?:\d\d")
_BESIDE_BAND = re.compile(r"(?i)^(mag(nitude)?|flux|m(?=_))[ _]?|[ _]?(mag(nitude)?|flux)$")


def candidates(
    role: str, table: Table, observable: Observable | None, used: Mapping[str, Column]
) -> list[Column]:
    """Of the columns that have no role yet. Blank ones come last."""
    free = [column for column in table.columns if column not in used.values()]
    finders = {
        "time": lambda: times(table),
        "value": lambda: values(table, observable),
        "error": lambda: errors(table, used["value"]),
        "band": lambda: _bands(table, free),
        "site": lambda: _sites(table, free),
        "zero_point": lambda: _ranked(free, r"(mag)?(zp|zpt|zeropoint)(mag)?"),
    }
    found = finders[role]() if role in finders else []
    return sorted((column for column in found if column in free), key=lambda c: c.is_blank)


def _ranked(columns: list[Column], patterns: str) -> list[Column]:
    every = (
        c for one in map(re.compile, patterns.split()) for c in columns if one.fullmatch(c.key)
    )
    return list(dict.fromkeys(every))


def times(table: Table) -> list[Column]:
    """Programs leave zeros where they could not work out a time, and an epoch may be a count."""
    found = _ranked(table.columns, _TIMES)
    found = found or [c for c in table.columns if re.search(r"(?i)jd\b|julian", c.description)]
    found = [column for column in found if not _NO_TIME.search(column.key)]
    # A date alone will not do beside a time of day, or beside an exact time under another title.
    days = [column for column in found if _DAY.fullmatch(column.first_words[0])]
    others = [c for c in table.columns if days and c not in days and not _LIGHT.search(c.key)]
    if any(_HOUR.match(c.first_words[0]) or holds_dates(table, c) for c in others):
        found = [column for column in found if column not in days]
    exact = [c for c in found if (table.glance(c) % 1).any() or is_date(c.first_words[0])]
    return sorted(found, key=lambda c: 0 if c in exact else 1 if table.glance(c).any() else 2)


def values(table: Table, observable: Observable | None) -> list[Column]:
    if observable is not None and observable is not PHOTOMETRY:
        return _ranked(table.columns, f"{' '.join(_names_of(observable))} {_GENERIC}")
    others = [] if observable else [n for o in reversed(PHYSICAL.values()) for n in _names_of(o)]
    titled = [*_ranked(table.columns, f"{_FLUXES} {_MAGNITUDES}"), *lights(table)]
    vague = _ranked(table.columns, " ".join([_GENERIC, *others]))
    if not titled:
        vague += [c for c in table.columns if c.unit == "mag" and not is_error(c)]
    if table.has("x") and times(table):  # Then y is a position.
        vague = [column for column in vague if column.key != "y"]
    return list(dict.fromkeys([*titled, *vague]))


def lights(table: Table) -> list[Column]:
    """Those titled as a flux, a magnitude or a band: calibrated ones first, and counts last."""

    def is_light(column: Column) -> bool:
        if is_error(column) or _OTHER_LIGHT.search(column.key):
            return False
        if _LIGHT.search(column.key) or column.unit.lower().endswith(("jy", "jansky")):
            return is_missing(column.first_words[0]) or len(table.glance(column)) > 0
        if not band_of(column) or is_incidental(column):
            return False
        return column.unit == "mag" or column in before_errors or bool(_own_errors(table, column))

    def rank(column: Column) -> tuple[bool, ...]:
        return (
            bool(_RAW.search(column.key)),
            not _REDUCED.search(column.key),
            not is_reduced(column),
        )

    before_errors = [before for before, after in pairwise(table.columns) if is_error(after)]
    return sorted(filter(is_light, table.columns), key=rank)


def errors(table: Table, value: Column) -> list[Column]:
    """Those named for the value; then for nothing, or for its kind; then one that follows it."""
    others = [column for column in lights(table) if column is not value]
    taken = [value, *(error for other in others for error in _own_errors(table, other))]
    free = [column for column in table.columns if column not in taken]
    # One that follows another value is that one's.
    follows = [after for before, after in pairwise(table.columns) if before in others]
    bare = [
        column
        for column in _ranked(free, f"{_ERRORS} merr {_PART_OF_ERROR}")
        if column not in follows
    ]
    akin = _ranked(free, ".*mag.*" if unit_of(value) == "mag" else ".*(flux|count).*")
    akin += [
        after for before, after in pairwise(table.columns) if before is value and after in free
    ]
    foreign = "jd|flux|count" if unit_of(value) == "mag" else "jd"
    akin = [c for c in akin if is_error(c) and not re.search(foreign, c.key)]
    akin = [column for column in akin if not _OTHER_LIGHT.search(column.key)]
    found = dict.fromkeys([*_own_errors(table, value), *bare, *akin])
    return sorted(found, key=lambda column: "rms" in column.key)  # It may be the star's scatter.


def is_incidental(column: Column) -> bool:
    """Whether its title says that it describes the image, and not the star."""
    return bool(_OTHER_LIGHT.search(column.key) or _INCIDENTAL.search(column.key))


def is_error(column: Column) -> bool:
    return bool(_ERROR.search(column.key)) or column.title.startswith("e_")


def _own_errors(table: Table, value: Column) -> list[Column]:
    band, word = band_of(value), f"({'|'.join(_ERRORS.split())})"
    stems = [value.key, normalise(band), *["mag", "m"] * (value.key in _MAGNITUDES.split())]
    patterns = [f"{stem}{word}|{word}{stem}|d{stem}" for stem in stems if stem]
    # Some put the word in the middle, or shorten it: rel_flux_err_T1, sigmapsf, MER_2, sV.
    patterns += [
        re.sub("(flux|mag|counts)", rf"\1{word}", value.key),
        re.sub("mag", "(sigma|mer)", value.key),
        f"s{normalise(band)}" * bool(band),
    ]
    found = _ranked([column for column in table.columns if column is not value], " ".join(patterns))
    # DM is a dispersion measure, and R is not r.
    return [c for c in found if not {"DM", band.swapcase() or "DM"} & {*re.split("[ _]", c.name)}]


def _bands(table: Table, free: list[Column]) -> list[Column]:
    """By its title, or because it holds nothing but the names of several bands."""
    found, titled = _ranked(free, _BANDS), _ranked(free, _ANY_BAND)
    filled = [c for c in free if not _NO_BAND.search(c.key) and usual_name(c.first_words[0])]
    for column in (c for c in dict.fromkeys(titled + filled) if c not in found):
        names = {name for name in table.labels(column).names if not is_missing(name)}
        are_known = all(map(usual_name, names)) and not names <= {*YES, "G", "B"}
        if (column in titled) + are_known + (len(names) > 1) >= 2:
            found.append(column)
    return found


def _sites(table: Table, free: list[Column]) -> list[Column]:
    counts = {column: len(table.labels(column).names) for column in _ranked(free, _SITES)}
    # A column with a word for nearly every row is something else, such as instrumental magnitudes.
    few = [column for column, count in counts.items() if count <= max(3, table.rows // 3)]
    return sorted(few, key=lambda column: -counts[column])


def stated_band(table: Table, value: Column) -> str:
    """By the value's title or description, or by a keyword."""
    described = re.findall(r"\b(\w+'?)[- ](?:band|filter)", value.description[:200])
    keys = (key for key in table.keywords if re.fullmatch(_ANY_BAND, normalise(key)))
    said = [band_of(value), *(str(table.keywords[key]).strip() for key in keys), *described]
    return next(filter(usual_name, said), "")


def band_of(value: Column) -> str:
    """The band in a title such as gmag, mag_V, flux_r or Rc."""
    bare = _BESIDE_BAND.sub("", value.name[:40])
    return bare if bare not in ("t", "T") and usual_name(bare) else ""


def unit_of(value: Column) -> str:
    if value.key in _MAGNITUDES.split() or re.search(r"mag(?!e|net)", value.key):
        return "mag"
    return value.unit or ("flux" if re.search("flux|counts|^adu", value.key) else "")


def likely_unit(values: Array) -> str:
    """That of values which look like light, or nothing. The other observables swing about zero."""
    values = values[np.isfinite(values) & ~np.isin(np.abs(values).round(), (99, 100))]
    if not len(values) or values.min() <= 0 or np.median(values) < 2 * values.std():
        return ""
    return "mag" if 5 < np.median(values) < 30 else "flux"


def is_reduced(value: Column) -> bool:
    """Whether its title or unit says that it is more than the counts in an image."""
    has_scale = re.search(r"(?i)jy|jansky|erg|magg|^mag", unit_of(value))
    is_named = _REDUCED.search(value.key) or band_of(value) == value.name
    return bool(has_scale or is_named) and not _RAW.search(value.key)


def holds_dates(table: Table, column: Column) -> bool:
    """JDs or MJDs from 1900 to 2050, or dates."""
    days = table.glance(column) % 2_400_000
    are_days = np.all((days > 15_000) & (days < 70_000)) and (days % 1).any()
    return bool(are_days) or bool(
        is_date(first := column.first_words[0]) and not _DAY.fullmatch(first)
    )


def named_observable(column: Column) -> Observable | None:
    """The physical observable that a value column's name points to."""
    return next((o for o in PHYSICAL.values() if column.key in _names_of(o)), None)


def _names_of(observable: Observable) -> tuple[str, ...]:
    column, name = normalise(observable.column), normalise(observable.name)
    letter = column.removeprefix("delta")
    return column, name, f"delta{name}", f"d{letter}", name[:3], letter
