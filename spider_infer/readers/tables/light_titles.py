"""What a title says of the light in its column: its band, its unit, and how far it is reduced."""

import re

from astropy.table import Table

from spider_infer.physics.band_names import usual_name
from spider_infer.readers.tables.columns import unit
from spider_infer.readers.tables.titles import bare, stem, title

MAGNITUDES = "mag magnitude magpsf psfmag m mab mvega vc"
_ERROR = re.compile(r"err|unc(?!or|al)|sig(?!n)|std|^[ed](mag|flux)|^e$|sd$|rms$")
LIGHT = re.compile(r"mag(?!e|net)|flux|counts|^adu|jy$|jansky")
OTHER_LIGHT = re.compile(
    r"lim|depth|sky|bkg|back|bg|zp|zero|ref|comp|check|model|fit|resid|templ|host|flag|qual|snr|"
    r"abs|^l(mag|flux)|offset|unit|\dsig|^c\d|c\d$"
)
_INCIDENTAL = re.compile(
    r"^([xy]|ra|dec?)(pos|pix|deg|j2000)?$|airmass|fwhm|seeing|exp|phase|weight"
)
#: Values that still carry the clouds, and those that no longer do.
RAW = re.compile(r"inst|raw|count|adu|uncal|diff")
REDUCED = re.compile(r"(?<!un)(cal|cor)|rel|norm")
_BESIDE_BAND = re.compile(r"(?i)^(mag(nitude)?|flux|m(?=_))[ _]?|[ _]?(mag(nitude)?|flux)$")


def is_incidental(column: str) -> bool:
    """Whether its title says that it describes the image, and not the star."""
    return bool(OTHER_LIGHT.search(bare(column)) or _INCIDENTAL.search(bare(column)))


def is_error(column: str) -> bool:
    return bool(_ERROR.search(bare(column))) or title(column).startswith("e_")


def band_of(value: str) -> str:
    """The band in a title such as gmag, mag_V, flux_r or Rc."""
    band = _BESIDE_BAND.sub("", stem(value)[:40])
    return band if band not in ("t", "T") and usual_name(band) else ""


def unit_of(table: Table, value: str) -> str:
    if bare(value) in MAGNITUDES.split() or re.search(r"mag(?!e|net)", bare(value)):
        return "mag"
    return unit(table, value) or ("flux" if re.search("flux|counts|^adu|^f$", bare(value)) else "")


def is_reduced(table: Table, value: str) -> bool:
    """Whether its title or unit says that it is more than the counts in an image."""
    has_scale = re.search(r"(?i)jy|jansky|erg|magg|^mag", unit_of(table, value))
    is_named = REDUCED.search(bare(value)) or band_of(value) == stem(value)
    return bool(has_scale or is_named) and not RAW.search(bare(value))
