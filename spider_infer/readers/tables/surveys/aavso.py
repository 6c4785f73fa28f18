"""The exports of the AAVSO's database, and the extended format in which observers submit to it."""

import re
from dataclasses import replace

import numpy as np

from spider_infer.readers.tables.bands import known_passband, known_wavelength
from spider_infer.readers.tables.cells import YES
from spider_infer.readers.tables.layout import Layout, PhotometricSystem
from spider_infer.readers.tables.plain import error_of
from spider_infer.readers.tables.table import Column, Table

#: Positions in the exports that have no header. The older one ends before the last.
_EXPORT = {
    **{"JD": 0, "Magnitude": 1, "Uncertainty": 2, "Band": 4, "Observer": 5},
    **{"Validation Flag": 13, "mtype": 19},
}
_EXTENDED = {"Star": 0, "JD": 1, "Magnitude": 2, "Uncertainty": 3, "Band": 4, "mtype": 6}
_OBSERVERS = ("Observer Code", "Observer", "obscode", "by")


def layout(table: Table) -> Layout | None:
    parameters = dict(re.findall(r"(?m)^#(\w+)\s*=\s*(\w+)", "\n".join(table.preamble).upper()))
    is_extended = parameters.get("TYPE") == "EXTENDED" and len(table.columns) > _EXTENDED["mtype"]
    if is_extended or _is_headerless_export(table):
        for title, position in (_EXTENDED if is_extended else _EXPORT).items():
            if position < len(table.columns):
                table.columns[position] = Column(title, table.columns[position].cells)
    elif not table.has("JD", "Band") or not table.every(*_OBSERVERS, "fainterthan"):
        return None
    value = table.find("Magnitude", "mag")
    if value is None:
        return None
    error = table.find("Uncertainty", "uncert") or error_of(table, value)
    time = table.column("JD")
    found = Layout("AAVSO", table, time, _without_colons(table, value), error, "mag")
    found.read_clock("utc")
    if is_extended and parameters.get("DATE") == "HJD":
        found.time_system = "heliocentric"
    found.site = table.find(*_OBSERVERS)
    if table.has("fainterthan"):
        limits = table.labels("fainterthan").among(YES) | table.starts_with(value, "<")
        found.unusable["upper limits"] = limits
    if error is not None:  # Observers enter 0 for "not estimated".
        sizes = table.numbers(error)
        error.cells = np.where(sizes == 0, np.nan, sizes)
    if flag := table.find("Validation Flag", "val", "valflag", "validation"):
        discrepant = table.labels(flag).among(["D", "T", "N", "Y", "discrepant"])
        found.poor["a flag of discrepancy"] = discrepant
    if kind := table.find("Measurement Method", "mtype"):
        kinds = table.labels(kind)
        found.unusable["in steps, not magnitudes"] = kinds.among(["STEP"])
        # A differential magnitude is on the scale of its observer's comparison star.
        found.differential = kinds.among(["DIFF", "DIF", "1"])
    # Its standard filters are those that have a passband's name. Eyes and cameras have none.
    bands = [band for column in table.every("Band") for band in table.labels(column).names]
    found.system = PhotometricSystem({band: p for band in bands if (p := known_passband(band))})
    if found.differential is not None and found.differential.any():
        found.system = replace(found.system, calibration=None)
    return found


def _is_headerless_export(table: Table) -> bool:
    if table.has_header or len(table.columns) <= _EXPORT["Validation Flag"]:
        return False
    dates, bands = (table.columns[_EXPORT[title]].first_words() for title in ("JD", "Band"))
    has_dates = any(re.match(r"2[34]\d{5}", re.sub(r"\D", "", date)) for date in dates)
    return has_dates and any(map(known_wavelength, bands))


def _without_colons(table: Table, value: Column) -> Column:
    """A colon follows an estimate of which the observer was unsure."""
    words = table.labels(value)
    if not any(word.endswith(":") for word in words.names):
        return value
    return Column(value.title, words.renamed(word.rstrip(":") for word in words.names).words())
