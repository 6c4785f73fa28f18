"""Which columns could be the time, the value, its error or the band. The likeliest comes first."""

import re
from collections.abc import Mapping
from itertools import pairwise

import numpy as np
from astropy.table import Table

from spider_infer.arrays import Array
from spider_infer.physics.band_names import usual_name
from spider_infer.physics.observables import PHOTOMETRY, PHYSICAL, Observable
from spider_infer.readers.tables.cells import YES, is_date, is_missing
from spider_infer.readers.tables.columns import (
    description,
    first_word,
    glance,
    has,
    is_blank,
    labels,
    unit,
)
from spider_infer.readers.tables.dates import holds_calendar_dates, is_whole_days, time_of_day
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.titles import bare, normalise, stem, title

# Patterns of titles without case or punctuation, in order of preference.
_TIMES = r"""bjdtdb bjd bmjdtdb bmjd btjd bkjd hjd hjdutc hmjd mhjd mjdtdb jdtdb mjdutc jdutc mjd
    (m?jd|t(ime)?)mid.*|mid(m?jd|time) mjdobs obsmjd jd (modified)?julianda(te|y) time.?jd|tmjd time
    t epoch datetime dateobs date timestamp isot?|utc .*b[mtk]?jd.* .*hm?jd.*
    .*mid.*(jd|time).*|.*(jd|time|^t)mid.* .*jd(?!ref).*|.*julian.* obs(time|date)|t(ime)?obs
    (ut|utc|start)date|date(ut|utc|beg|start|avg|end) t(ime)?(start|beg(in)?)|starttime
    (dec(imal)?|frac(tional)?|j)?(year|yr)s?"""
_FLUXES = "flux relflux relativeflux normflux normalizedflux"
_MAGNITUDES = "mag magnitude magpsf psfmag m mab mvega vc"
_GENERIC = "value val y signal data measurement"
_ERRORS = "errors? errs? sigma uncertainty unc uncert sd std(d?ev)? e sig 1sigma rms"
_PART_OF_ERROR = "(error|err|sigma|unc)(lo|low|lower|minus|hi|high|up|upper|plus|tot|total|stat)"
_BANDS = "band filter passband filt bandpass filtercode photfilter"
_ANY_BAND = r"\w*(band(pass)?|filt(er)?|flt)(name?|id|code|no|num(ber)?|used|1)?|fid"
_SITES = """site(id)?|observatory|tel(escope?)?|inst(rument|rume)?|cam(era)?|facility|survey
    observer(code)?|obscode"""
ZERO_POINTS = r"(ab|mag|phot|image|frame)?(zp|zpt|zerop(oin)?t)(mag|ab)?|magzero|zeromag"
#: Keywords that say of a whole table what a column would say of each row.
OF_ROWS = re.compile(
    rf"{_ANY_BAND}|{ZERO_POINTS}|(mag|zp)sys|exptime|exposure|telescop|instrume|object|ccd|"
    "sector|quarter|campaign|crowdsap"
)

# Parts of titles.
_NO_TIME = re.compile(r"err|sigma|uncert|offset|ok$|objd")
_ERROR = re.compile(r"err|unc(?!or|al)|sig(?!n)|std|^[ed](mag|flux)|^e$|sd$|rms$")
_LIGHT = re.compile(r"mag(?!e|net)|flux|counts|^adu|jy$|jansky")
_OTHER_LIGHT = re.compile(
    r"lim|depth|sky|bkg|back|bg|zp|zero|ref|comp|check|model|fit|resid|templ|host|flag|qual|snr|"
    r"abs|^l(mag|flux)|offset|unit|\dsig|^c\d|c\d$"
)
#: VizieR's limit, flag, quality or note on a value.
_VIZIER_MARK = re.compile(r"[lfqn]_.*(mag|flux)$")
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
_BESIDE_BAND = re.compile(r"(?i)^(mag(nitude)?|flux|m(?=_))[ _]?|[ _]?(mag(nitude)?|flux)$")


def candidates(
    role: str, table: Table, observable: Observable | None, used: Mapping[str, str]
) -> list[str]:
    """Of the columns that have no role yet. Blank ones come last."""
    free = [column for column in table.colnames if column not in used.values()]
    finders = {
        "time": lambda: times(table),
        "value": lambda: values(table, observable),
        "error": lambda: errors(table, used["value"]),
        "band": lambda: _bands(table, free),
        "site": lambda: _sites(table, free),
        "zero_point": lambda: _ranked(free, ZERO_POINTS),
    }
    found = finders[role]() if role in finders else []
    return sorted((column for column in found if column in free), key=lambda c: is_blank(table, c))


def _ranked(columns: list[str], patterns: str) -> list[str]:
    found = (
        c for form in map(re.compile, patterns.split()) for c in columns if form.fullmatch(bare(c))
    )
    return list(dict.fromkeys(found))


def times(table: Table) -> list[str]:
    """Programs leave zeros where they could not work out a time, and an epoch may be a count."""
    found = _ranked(table.colnames, _TIMES)
    found = found or [
        c for c in table.colnames if re.search(r"(?i)jd\b|julian", description(table, c))
    ]
    found = found or [c for c in table.colnames if holds_calendar_dates(table, c)]
    found = [column for column in found if not _NO_TIME.search(bare(column))]
    hours = time_of_day(table)
    found = [column for column in found if column != hours]

    def rank(column: str) -> int:
        if not (is_date(first_word(table, column)) or glance(table, column).any()):
            return 2
        return int(is_whole_days(table, column))

    # A date alone will not do beside an exact time under another title.
    others = [c for c in table.colnames if c not in found and not _LIGHT.search(bare(c))]
    if not hours and any(holds_dates(table, column) for column in others):
        found = [c for c in found if not (rank(c) and is_date(first_word(table, c)))]
    return sorted(found, key=rank)


def values(table: Table, observable: Observable | None) -> list[str]:
    if observable is not None and observable is not PHOTOMETRY:
        return _ranked(table.colnames, f"{' '.join(_names_of(observable))} {_GENERIC}")
    others = [] if observable else [n for o in reversed(PHYSICAL.values()) for n in _names_of(o)]
    titled = [*_ranked(table.colnames, f"{_FLUXES} {_MAGNITUDES}"), *lights(table)]
    titled += _ranked(table.colnames, "f") if has(table, "fe") else []  # As sncosmo allows.
    vague = _ranked(table.colnames, " ".join([_GENERIC, *others]))
    if not titled:
        vague += [c for c in table.colnames if unit(table, c) == "mag" and not is_error(c)]
    if has(table, "x") and times(table):  # Then y is a position.
        vague = [column for column in vague if bare(column) != "y"]
    return list(dict.fromkeys([*titled, *vague]))


def lights(table: Table) -> list[str]:
    """Those titled as a flux, a magnitude or a band: calibrated ones first, and counts last."""

    def is_light(column: str) -> bool:
        if is_error(column) or _OTHER_LIGHT.search(bare(column)) or _VIZIER_MARK.match(column):
            return False
        if _LIGHT.search(bare(column)) or unit(table, column).lower().endswith(("jy", "jansky")):
            return is_missing(first_word(table, column)) or len(glance(table, column)) > 0
        if not band_of(column) or is_incidental(column):
            return False
        return (
            unit(table, column) == "mag"
            or column in before_errors
            or bool(_own_errors(table, column))
        )

    def rank(column: str) -> tuple[bool, ...]:
        return (
            bool(_RAW.search(bare(column))),
            not _REDUCED.search(bare(column)),
            not is_reduced(table, column),
        )

    before_errors = [before for before, after in pairwise(table.colnames) if is_error(after)]
    return sorted(filter(is_light, table.colnames), key=rank)


def errors(table: Table, value: str) -> list[str]:
    """Those named for the value; then for nothing, or for its kind; then one that follows it."""
    others = [column for column in lights(table) if column != value]
    taken = [value, *(error for other in others for error in _own_errors(table, other))]
    free = [column for column in table.colnames if column not in taken]
    # One that follows another value is that one's.
    follows = [after for before, after in pairwise(table.colnames) if before in others]
    unowned = [
        column
        for column in _ranked(free, f"{_ERRORS} merr {_PART_OF_ERROR}")
        if column not in follows
    ]
    akin = _ranked(free, ".*mag.*" if unit_of(table, value) == "mag" else ".*(flux|count).*")
    akin += [
        after for before, after in pairwise(table.colnames) if before == value and after in free
    ]
    foreign = "jd|flux|count" if unit_of(table, value) == "mag" else "jd"
    akin = [c for c in akin if is_error(c) and not re.search(foreign, bare(c))]
    akin = [column for column in akin if not _OTHER_LIGHT.search(bare(column))]
    found = dict.fromkeys([*_own_errors(table, value), *unowned, *akin])
    return sorted(found, key=lambda column: "rms" in bare(column))  # It may be the star's scatter.


def is_incidental(column: str) -> bool:
    """Whether its title says that it describes the image, and not the star."""
    return bool(_OTHER_LIGHT.search(bare(column)) or _INCIDENTAL.search(bare(column)))


def is_error(column: str) -> bool:
    return bool(_ERROR.search(bare(column))) or title(column).startswith("e_")


def _own_errors(table: Table, value: str) -> list[str]:
    band, word = band_of(value), f"({'|'.join(_ERRORS.split())})"
    stems = [
        bare(value),
        normalise(title(value)),
        normalise(band),
        *["mag", "m"] * (bare(value) in _MAGNITUDES.split()),
    ]
    patterns = [f"{name}{word}|{word}{name}|d{name}" for name in stems if name]
    # Some put the word in the middle, or shorten it: rel_flux_err_T1, sigmapsf, MER_2, sV.
    patterns += [
        re.sub("(flux|mag|counts)", rf"\1{word}", bare(value)),
        re.sub("mag", "(sigma|mer)", bare(value)),
        f"s{normalise(band)}" * bool(band),
    ]
    found = _ranked([column for column in table.colnames if column != value], " ".join(patterns))
    # DM is a dispersion measure, and R is not r.
    return [c for c in found if not {"DM", band.swapcase() or "DM"} & {*re.split("[ _]", stem(c))}]


def _bands(table: Table, free: list[str]) -> list[str]:
    """By its title, or because it holds nothing but the names of several bands."""
    found, titled = _ranked(free, _BANDS), _ranked(free, _ANY_BAND)
    filled = [c for c in free if not _NO_BAND.search(bare(c)) and usual_name(first_word(table, c))]
    for column in (c for c in dict.fromkeys(titled + filled) if c not in found):
        names = {name for name in labels(table, column).names if not is_missing(name)}
        are_known = all(map(usual_name, names)) and not names <= {*YES, "G", "B"}
        if (column in titled) + are_known + (len(names) > 1) >= 2:
            found.append(column)
    return found


def _sites(table: Table, free: list[str]) -> list[str]:
    counts = {column: len(labels(table, column).names) for column in _ranked(free, _SITES)}
    # A column with a word for nearly every row is something else, such as instrumental magnitudes.
    few = [column for column, count in counts.items() if count <= max(3, len(table) // 3)]
    return sorted(few, key=lambda column: -counts[column])


def stated_band(table: Table, value: str) -> str:
    """By the value's title or description, or by a keyword."""
    described = re.findall(r"\b(\w+'?)[- ](?:band|filter)", description(table, value)[:200])
    keys = (key for key in about(table).keywords if re.fullmatch(_ANY_BAND, normalise(key)))
    said = [band_of(value), *(str(about(table).keywords[key]).strip() for key in keys), *described]
    return next(filter(usual_name, said), "")


def band_of(value: str) -> str:
    """The band in a title such as gmag, mag_V, flux_r or Rc."""
    band = _BESIDE_BAND.sub("", stem(value)[:40])
    return band if band not in ("t", "T") and usual_name(band) else ""


def unit_of(table: Table, value: str) -> str:
    if bare(value) in _MAGNITUDES.split() or re.search(r"mag(?!e|net)", bare(value)):
        return "mag"
    return unit(table, value) or ("flux" if re.search("flux|counts|^adu|^f$", bare(value)) else "")


def likely_unit(values: Array) -> str:
    """That of values which look like light, or nothing. The other observables swing about zero."""
    values = values[np.isfinite(values) & ~np.isin(np.abs(values).round(), (99, 100))]
    if not len(values) or values.min() <= 0 or np.median(values) < 2 * values.std():
        return ""
    return "mag" if 5 < np.median(values) < 30 else "flux"


def is_reduced(table: Table, value: str) -> bool:
    """Whether its title or unit says that it is more than the counts in an image."""
    has_scale = re.search(r"(?i)jy|jansky|erg|magg|^mag", unit_of(table, value))
    is_named = _REDUCED.search(bare(value)) or band_of(value) == stem(value)
    return bool(has_scale or is_named) and not _RAW.search(bare(value))


def holds_dates(table: Table, column: str) -> bool:
    """JDs or MJDs from 1900 to 2050, or dates."""
    days = glance(table, column) % 2_400_000
    are_days = np.all((days > 15_000) & (days < 70_000)) and (days % 1).any()
    is_stamp = is_date(first_word(table, column)) and not is_whole_days(table, column)
    return bool(are_days) or is_stamp


def named_observable(column: str) -> Observable | None:
    """The physical observable that a value column's name points to."""
    return next((o for o in PHYSICAL.values() if bare(column) in _names_of(o)), None)


def _names_of(observable: Observable) -> tuple[str, ...]:
    column, name = normalise(observable.column), normalise(observable.name)
    letter = column.removeprefix("delta")
    return column, name, f"delta{name}", f"d{letter}", name[:3], letter
