"""Which column, title or keyword gives the band."""

import re

from astropy.table import Table

from spider_infer.physics.band_names import usual_name
from spider_infer.readers.tables.cells import YES, is_missing
from spider_infer.readers.tables.columns import description, first_word, labels
from spider_infer.readers.tables.light_titles import band_of
from spider_infer.readers.tables.provenance import about
from spider_infer.readers.tables.titles import bare, matching, normalise

_BANDS = "band filter passband filt bandpass filtercode photfilter"
ANY_BAND = r"\w*(band(pass)?|filt(er)?|flt)(name?|id|code|no|num(ber)?|used|1)?|fid"
#: Such columns hold letters that only look like bands.
_NO_BAND = re.compile(r"flag|qual|grade|status|type|kind|note|comment|remark|site|obs|cam|tel|ref")


def bands(table: Table, free: list[str]) -> list[str]:
    """By its title, or because it holds nothing but the names of several bands."""
    found, titled = matching(free, _BANDS), matching(free, ANY_BAND)
    filled = [c for c in free if not _NO_BAND.search(bare(c)) and usual_name(first_word(table, c))]
    for column in (c for c in dict.fromkeys(titled + filled) if c not in found):
        names = {name for name in labels(table, column).names if not is_missing(name)}
        are_known = all(map(usual_name, names)) and not names <= {*YES, "G", "B"}
        if (column in titled) + are_known + (len(names) > 1) >= 2:
            found.append(column)
    return found


def stated_band(table: Table, value: str) -> str:
    """By the value's title or description, or by a keyword."""
    described = re.findall(r"\b(\w+'?)[- ](?:band|filter)", description(table, value)[:200])
    keys = (key for key in about(table).keywords if re.fullmatch(ANY_BAND, normalise(key)))
    said = [band_of(value), *(str(about(table).keywords[key]).strip() for key in keys), *described]
    return next(filter(usual_name, said), "")
