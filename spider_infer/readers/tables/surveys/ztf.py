"""The light curves of ZTF's data releases, from IRSA."""

import re

import numpy as np

from spider_infer.arrays import Array
from spider_infer.physics.passband import microjanskys
from spider_infer.readers.tables.layout import Layout, PhotometricSystem, family
from spider_infer.readers.tables.table import Labels, Table

EXPOSURE = 30.0
SYSTEM = PhotometricSystem(family("ztf", "gri"))
#: Arcseconds. A star of the template that is farther away is a neighbour.
_IN_TEMPLATE = 1.5
_BANDS = {"1": "g", "2": "r", "3": "i"}


def layout(table: Table) -> Layout | None:
    if not table.has("mag", "magerr", "catflags") or not (time := table.find("hjd", "hmjd", "mjd")):
        return None
    found = Layout("ZTF", table, time, table.column("mag"), table.column("magerr"), "mag")
    found.read_clock("utc")
    found.band, found.exposure, found.system = bands(table), EXPOSURE, SYSTEM
    # A star has one oid for each field and band, and each is calibrated by itself.
    found.site = table.find("oid", "field")
    found.poor["catflags ≥ 32768"] = table.numbers("catflags") >= 32768
    return found


def bands(table: Table) -> Labels | None:
    """g, r and i, whether they are written as zg, ZTF_g or 1."""
    column = table.find("filtercode", "fid", "filterid", "filter", "passband", "band")
    if column is None:
        return None
    labels = table.labels(column)
    bare = (re.sub(r"^z(tf)?_?(?=.)|\.0$", "", name.lower()) for name in labels.names)
    return labels.renamed(_BANDS.get(name, name) for name in bare)


def template_flux(table: Table, magnitude: str, distance: str) -> Array:
    """Of the star in the template, in µJy; NaN where it has none, or the file does not tell."""
    if not table.has(magnitude):
        return np.full(table.rows, np.nan)
    found = table.numbers(magnitude)
    is_star = (found > 0) & (found < 30)
    if table.has(distance):
        is_star &= np.abs(table.numbers(distance)) <= _IN_TEMPLATE
    return np.where(is_star, microjanskys(found), np.nan)
