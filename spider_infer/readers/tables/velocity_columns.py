"""Which columns of a table hold radial velocities, their errors, instruments and lines."""

import re

import numpy as np
from astropy.table import Table

from spider_infer.readers.tables import columns, value_columns
from spider_infer.readers.tables.light_titles import is_error
from spider_infer.readers.tables.titles import bare, matching, stem

_SPEED_UNIT = re.compile(r"(?i)([kc]?)m[ ._*/]*(?:per|p)?[ _]*s(?:ec)?[\^*{(]*(?:[-−]1|⁻¹)?[})]*")
_TITLE = re.compile(r"^([bh]|mean|delta)?rv|rv\d?$|vel(?!en)|^v(rad|los|hel|bar)")
#: These may as well be a band, or anything else.
_VAGUE_TITLE = re.compile(r"v(r|obs|rel|topo|geo|lsr|[12c]|comp|corr)?")
_LINE = r"(?i:h[ _-]?(a|b|g|d|α|β|γ|δ)|balmer|metal|mg|na|ca|fe|he|tio)"
_OF_LINES = re.compile(rf"(?i)v[ _]?r?[ _]{_LINE}")
_NO_VELOCITY = re.compile(
    r"berv|sini|rot|resid|^oc|omc|model|fit|templ|flag|qual|weight|level|curv|"
    r"correction|drift|offset|sys|disp|fwhm|width|^bis"
)
_ERROR = re.compile(r"^[des](rv|v)|^s(ig)?v")
#: Measured from the Sun or the barycentre; or from the moving Earth, or a template.
_CORRECTED, UNCORRECTED = (
    re.compile(r"hel(?!ium)|bar|^[bh]rv"),
    re.compile(r"^vobs|rel$|topo|geo|raw|unc"),
)
#: In km/s. A column that stays below the Earth's speed is a correction for that.
_EARTH = 31.0
INSTRUMENTS = "spectro(graph|meter)? inst(r|rument)?name source ref(erence)? dataset"
_LINE_TITLES = "(spectral)?lines?(set|name|id|type)? species ion element feature"


def speed_unit(unit: str) -> str | None:
    """As astropy spells it, from any usual spelling of a length over a second."""
    found = _SPEED_UNIT.fullmatch(re.sub(r"[$~]|\\(,|mathrm|rm)", "", unit).strip())
    return found and f"{found[1].lower()}m/s"


def holds_velocities(table: Table, value: str | None, unit: str | None) -> bool:
    """For a table that no key says the kind of. `value` is the column that the user chose."""
    if speed_unit(unit or "") and unit != "ms":
        return True
    sure = {column for column in _titled(table) if _is_sure(table, column)}
    return value in sure if value else bool(sure) and sure.issuperset(value_columns.lights(table))


def velocities(table: Table) -> list[str]:
    """The likeliest first."""
    found = _titled(table) or matching(table.colnames, value_columns.GENERIC)
    return sorted(found, key=lambda column: _rank(table, column))


def rivals(table: Table, chosen: str) -> list[str]:
    """All that are as likely as this one, with it."""
    rank = _rank(table, chosen)
    return [
        c for c in velocities(table) if _rank(table, c) == rank and not columns.is_blank(table, c)
    ]


def errors(table: Table, value: str) -> list[str]:
    """Those that any value could have; then one that is titled as any velocity's."""
    names = table.colnames
    own = [c for c in names[names.index(value) + 1 :][:1] if _is_error(c)]
    others = {
        name for c in _titled(table) if c != value for name in value_columns.own_errors(table, c)
    }
    loose = [c for c in names if _is_error(c) and re.search("rv|vel|^.?v|v$", bare(c))]
    found = [*value_columns.own_errors(table, value), *own]
    found += [c for c in (*loose, *value_columns.errors(table, value)) if c not in others]
    return list(dict.fromkeys(found))


def of_lines(table: Table) -> list[str]:
    """Those that name each row's lines: by their title, or because they hold Hβ and Mg, say."""
    words = [column for column in table.colnames if columns.is_text(table, column)]
    line = re.compile(rf"{_LINE}(?i:lpha|eta|amma|elta|s|[ _]?[ibdt]+)?\b")
    named = (c for c in words if all(map(line.match, columns.first_words(table, c))))
    return [*matching(words, _LINE_TITLES), *named]


def _titled(table: Table) -> list[str]:
    def is_velocity(column: str) -> bool:
        if _is_error(column) or _NO_VELOCITY.search(bare(column)) or re.match("[lfqnr]_", column):
            return False
        is_named = _TITLE.search(bare(column)) or _VAGUE_TITLE.fullmatch(bare(column))
        return bool(is_named or _OF_LINES.match(stem(column)) or _has_speed_unit(table, column))

    return list(filter(is_velocity, table.colnames))


def _is_error(column: str) -> bool:
    return bool(_ERROR.match(bare(column))) or (is_error(column) and "uncor" not in bare(column))


def _has_speed_unit(table: Table, column: str) -> bool:
    return (unit := columns.unit(table, column)) != "ms" and bool(speed_unit(unit))


def _is_sure(table: Table, column: str) -> bool:
    """A V or a V_r is a velocity if it ranges as no magnitude does."""
    if _TITLE.search(bare(column)) or _has_speed_unit(table, column):
        return True
    numbers = columns.first_numbers(table, column)
    return bool(
        len(numbers)
        and np.mean(numbers < 0) > 0.2
        and np.ptp(np.quantile(numbers, [0.3, 0.7])) > _EARTH
    )


def _rank(table: Table, column: str) -> tuple[bool, ...]:
    size = np.abs(columns.first_numbers(table, column)).max(initial=0)
    scale = 1000 if speed_unit(columns.unit(table, column)) == "m/s" else 1
    title = bare(column)
    return (
        bool(size < scale * _EARTH),
        bool(UNCORRECTED.search(title)),
        not _CORRECTED.search(title),
    )
