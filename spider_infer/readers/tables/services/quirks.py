"""What some services' files need beyond their declared facts."""

import re
from dataclasses import replace

import numpy as np

from spider_infer.physics.band_names import known_passband, usual_name
from spider_infer.physics.constants import DAY
from spider_infer.physics.passband import built_in_name
from spider_infer.readers.tables import roles
from spider_infer.readers.tables.cells import YES
from spider_infer.readers.tables.layout import Layout, PhotometricSystem, StatedLimits
from spider_infer.readers.tables.table import Labels, Table
from spider_infer.readers.tables.zeros import MISSION_ZEROS

#: Each mission's other names, its zero of time, lightkurve's default mask, and cadences in seconds.
_MISSIONS = {
    "Kepler": ("kepler|k2|bkjd", MISSION_ZEROS["bkjd"], 1130799, (58.85, 1765.5)),
    "TESS": ("tess|btjd", MISSION_ZEROS["btjd"], 17087, (20, 120, 200, 600, 1800)),
}
#: The AAVSO's exports that have no header, and the format in which observers submit to it.
_EXPORT = "JD Magnitude Uncertainty - Band Observer - - - - - - - Validation_Flag - - - - - mtype"
_EXTENDED = "Star JD Magnitude Uncertainty Band - mtype"
_HIPERCAM_CCDS = {str(ccd): f"hipercam_{band}s" for ccd, band in enumerate("ugriz", 1)}


def kepler_or_tess(layout: Layout) -> None:
    """The missions' files, QLP's and eleanor's, and lightkurve's objects and exports."""
    table, time, clock = layout.table, layout.used["time"], layout.clock
    said = [
        time.unit,
        time.description,
        *map(table.keywords.get, ("TELESCOP", "MISSION", "FILTER")),
    ]
    days = table.glance(time)
    step = float(np.median(np.diff(np.sort(days)))) * DAY if len(days) > 1 else 0.0
    cadences = {m: [c for c in _MISSIONS[m][3] if abs(step / c - 1) < 0.005] for m in _MISSIONS}
    named = [m for m in _MISSIONS if re.search(rf"(?i)\b({_MISSIONS[m][0]})\b", str(said))]
    named += [m for m in _MISSIONS if _MISSIONS[m][1] == clock.offset]
    layout.exposure = (table.number("TIMEDEL") or 0.0) * DAY
    mask = _MISSIONS["Kepler"][2] | _MISSIONS["TESS"][2]
    if mission := next(iter([*named, *filter(cadences.get, cadences)]), None):
        _, zero, mask, _ = _MISSIONS[mission]
        if not clock.offset and len(days) and days.max() < 10_000:
            layout.clock = clock._replace(offset=zero)
        layout.format, layout.band = mission, Labels.constant(mission, table.rows)
        layout.system = PhotometricSystem({"": mission.lower()}, calibration=None)
        layout.exposure = layout.exposure or max(cadences[mission], default=0.0)
    layout.error = layout.error or table.find("KSPSAP_FLUX_ERR", "DET_FLUX_ERR")
    ra, dec = table.number("RA_OBJ"), table.number("DEC_OBJ")
    layout.position = None if ra is None or dec is None else (ra, dec)
    if quality := table.find("QUALITY", "SAP_QUALITY"):
        flags, words = np.nan_to_num(table.numbers(quality)), table.labels(quality)
        # lightkurve's CSV follows the mission's display format, which for Kepler is binary.
        if quality.is_text and all(re.fullmatch("[01]{1,32}", word) for word in words.names):
            flags = np.array([int(word, 2) for word in words.names])[words.codes]
        if not (flags % 1).any():  # Unless binning has averaged them.
            layout.poor[f"quality flag in mask {mask}"] = (flags.astype(np.int64) & mask) != 0
    if layout.value.key == "flux" and not (
        table.has("pdcsap_flux") or "FLUX_ORIGIN" in table.keywords
    ):
        layout.warnings.append(
            "it does not say which flux it holds. lightkurve's default, PDCSAP, has had slow "
            "trends removed, so limits on the Applegate signal come out too tight. Use SAP."
        )


def asas_sn(layout: Layout) -> None:
    table = layout.table
    layout.limits = StatedLimits(None, 5.0)  # If the magnitudes are asked for.
    layout.unusable["with no measurement (99.99)"] = np.isclose(layout.measured()[1], 99.99, 2e-4)
    if layout.band.names == [""]:
        layout.warnings.append("it names no filter or camera. Check that it is not both V and g.")
    if table.has("Quality"):
        layout.exposure *= 3  # An epoch of the second version adds up three exposures.
        layout.poor["a quality other than G"] = ~table.labels("Quality").among(["G"])


def named_camera(layout: Layout) -> None:
    """The observer sets the scale, so the bands are relative unless the run says otherwise."""
    table = layout.table
    camera = table.keywords.get("INSTR") or table.keywords.get("INSTRUME")
    if layout.band.names == [""]:
        layout.band = Labels.constant(roles.stated_band(table, layout.value), table.rows)
    own = {band: name for band in layout.band.names if (name := built_in_name(f"{camera} {band}"))}
    layout.system = PhotometricSystem(own, calibration=None)


def hipercam_log(layout: Layout) -> None:
    """Only HiPERCAM has a fourth CCD. ULTRACAM counts its three from the red."""
    if {"4", "5"} & {*layout.band.names}:
        layout.system = PhotometricSystem(_HIPERCAM_CCDS, calibration=None)


def with_aavso_titles(table: Table) -> Table:
    is_extended = str(table.keywords.get("TYPE")).upper() == "EXTENDED"
    is_export = not table.has_header and len(table.columns) > 13
    is_export = is_export and any(table.glance(table.columns[0]) // 1e6 == 2)
    if not is_extended and not (is_export and any(map(usual_name, table.columns[4].first_words))):
        return table
    titles = (_EXTENDED if is_extended else _EXPORT).split()
    columns = [replace(c, title=t.strip("-")) for c, t in zip(table.columns, titles, strict=False)]
    keywords = {**table.keywords, "TIMESYS": table.keywords.get("DATE", "")}
    return replace(table, columns=columns + table.columns[len(titles) :], keywords=keywords)


def aavso(layout: Layout) -> None:
    table = layout.table
    if table.has("fainterthan"):
        limits = table.labels("fainterthan").among(YES) | table.signed(layout.value)
        layout.unusable["upper limits"] = limits
    if layout.error:  # Observers enter 0 for "not estimated".
        sizes = table.numbers(layout.error)
        layout.error = replace(layout.error, cells=np.where(sizes == 0, np.nan, sizes))
    if flag := table.find("Validation Flag", "val", "valflag", "validation"):
        layout.poor["a flag of discrepancy"] = table.labels(flag).among([*"DTNY", "discrepant"])
    # Its standard filters are those that have a passband's name. Eyes and cameras have none.
    layout.system = PhotometricSystem({b: p for b in layout.band.names if (p := known_passband(b))})
    if kind := table.find("Measurement Method", "mtype"):
        layout.unusable["in steps, not magnitudes"] = table.labels(kind).among(["STEP"])
        # A differential magnitude is on the scale of its observer's comparison star.
        layout.differential = table.labels(kind).among(["DIFF", "DIF", "1"])
        if layout.differential.any():
            layout.system = replace(layout.system, calibration=None)
