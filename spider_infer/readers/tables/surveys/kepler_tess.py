"""Kepler, K2 and TESS: the missions' files, and lightkurve's objects and exports."""

import re

import numpy as np
from numpy.typing import NDArray

from spider_infer.readers.tables.cells import is_date
from spider_infer.readers.tables.clocks import MISSION_ZEROS, stated_offset
from spider_infer.readers.tables.layout import Layout, PhotometricSystem
from spider_infer.readers.tables.plain import error_of
from spider_infer.readers.tables.table import Column, Table, normalise

#: lightkurve's default masks.
_MASKS = {"Kepler": 1130799, "TESS": 17087}
#: Seconds between exposures.
_CADENCES = {"Kepler": (58.85, 1765.5), "TESS": (20, 120, 200, 600, 1800)}
_MISSIONS = {"kepler": "Kepler", "k2": "Kepler", "bkjd": "Kepler", "tess": "TESS", "btjd": "TESS"}


def layout(table: Table) -> Layout | None:
    if not table.has("TIME") or not (value := table.find("FLUX", "PDCSAP_FLUX", "SAP_FLUX")):
        return None
    time = table.column("TIME")
    said = [time.unit, time.clock, *(table.keywords.get(k) for k in ("TELESCOP", "MISSION"))]
    words = re.findall(r"\w+", str(said).lower())
    mission = next((_MISSIONS[word] for word in words if word in _MISSIONS), None)
    if mission is None and not table.every("cadenceno", "timecorr", "sap_flux", "pdcsap_flux"):
        return None
    error = error_of(table, value)
    found = Layout("Kepler or TESS", table, time, value, error, value.unit or "flux", "barycentric")
    found.time_offset = stated_offset(table, time)
    found.site = table.find("sector", "quarter", "campaign")
    ra, dec = table.number("RA_OBJ"), table.number("DEC_OBJ")
    found.position = None if ra is None or dec is None else (ra, dec)
    step = 0.0
    if not (time.is_text and is_date(time.cell(0))):
        days = table.numbers(time)
        days = days[np.isfinite(days)]
        step = float(np.median(np.diff(np.sort(days)))) * 86400 if len(days) > 1 else 0.0
        if mission is None:
            mission = _mission_of(step, table.number("TIME_OFFSET") or found.time_offset)
        if not found.time_offset and len(days) and days.max() < 10_000:
            _assume_zero(found, mission)
    found.exposure = (table.number("TIMEDEL") or 0.0) * 86400
    if mission is not None:
        found.format = found.band = mission
        found.system = PhotometricSystem({"": mission.lower()}, calibration=None)
        found.exposure = found.exposure or _cadence(mission, step)
    if quality := table.find("QUALITY", "SAP_QUALITY"):
        mask = _MASKS[mission] if mission else _MASKS["Kepler"] | _MASKS["TESS"]
        found.poor[f"quality flag in mask {mask}"] = (_flags(table, quality) & mask) != 0
    has_origin = table.has("pdcsap_flux") or "FLUX_ORIGIN" in table.keywords
    if normalise(value.name) == "flux" and not has_origin:
        found.warnings.append(
            "it does not say which flux it holds. lightkurve's default, PDCSAP, has had slow "
            "trends removed, so limits on the Applegate signal come out too tight. Use SAP."
        )
    return found


def _flags(table: Table, quality: Column) -> NDArray[np.int64]:
    flags = np.nan_to_num(table.numbers(quality))
    if (flags % 1).any():  # Binning has averaged them.
        return np.zeros(table.rows, dtype=np.int64)
    if quality.is_text:
        words = table.labels(quality)
        # lightkurve's CSV follows the mission's display format, which for Kepler is binary.
        if all(re.fullmatch("[01]{1,32}", word) for word in words.names):
            return np.array([int(word, 2) for word in words.names])[words.codes]
    return flags.astype(np.int64)


def _cadence(mission: str, step: float) -> float:
    """The mission's cadence that matches this step, or 0."""
    return next((usual for usual in _CADENCES[mission] if abs(step / usual - 1) < 0.005), 0.0)


def _mission_of(step: float, zero: float) -> str | None:
    by_zero = (_MISSIONS[name] for name, known in MISSION_ZEROS.items() if known == zero)
    return next(by_zero, None) or next((name for name in _CADENCES if _cadence(name, step)), None)


def _assume_zero(found: Layout, mission: str | None) -> None:
    if mission is None:
        found.offset_question = (
            "it does not name its mission, from whose zero the times count. Set time_offset = "
            "2457000 for TESS, or 2454833 for Kepler and K2."
        )
    else:
        found.time_offset = MISSION_ZEROS["btjd" if mission == "TESS" else "bkjd"]
