"""What some services' files need beyond their declared facts."""

import re
from dataclasses import replace

import numpy as np
from astropy.table import Table

from spider_infer.physics.band_names import known_passband, usual_name
from spider_infer.physics.constants import DAY
from spider_infer.physics.passband import built_in_name
from spider_infer.readers.tables import band_columns
from spider_infer.readers.tables.cells import YES, is_missing
from spider_infer.readers.tables.columns import (
    description,
    find,
    first_numbers,
    first_words,
    has,
    has_header,
    is_text,
    labels,
    numbers,
    signed,
    unit,
)
from spider_infer.readers.tables.labels import Labels
from spider_infer.readers.tables.layout import Layout, StatedLimits
from spider_infer.readers.tables.photometric_system import PhotometricSystem
from spider_infer.readers.tables.provenance import about, keyword, keyword_number, new_table
from spider_infer.readers.tables.time_origin import MISSION_ZEROS
from spider_infer.readers.tables.titles import bare, title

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
        unit(table, time),
        description(table, time),
        *(keyword(table, name) for name in ("TELESCOP", "MISSION", "FILTER")),
    ]
    days = first_numbers(table, time)
    step = float(np.median(np.diff(np.sort(days)))) * DAY if len(days) > 1 else 0.0
    cadences = {m: [c for c in _MISSIONS[m][3] if abs(step / c - 1) < 0.005] for m in _MISSIONS}
    missions = [m for m in _MISSIONS if re.search(rf"(?i)\b({_MISSIONS[m][0]})\b", str(said))]
    missions += [m for m in _MISSIONS if _MISSIONS[m][1] == clock.offset]
    layout.exposure = (keyword_number(table, "TIMEDEL") or 0.0) * DAY
    mask = _MISSIONS["Kepler"][2] | _MISSIONS["TESS"][2]
    if mission := next(iter([*missions, *filter(cadences.get, cadences)]), None):
        _, zero, mask, _ = _MISSIONS[mission]
        if not clock.offset and len(days) and days.max() < 10_000:
            layout.clock = clock._replace(offset=zero)
        layout.format = mission
        if layout.band.names == [""] or "band" in layout.used:
            layout.band = Labels.constant(mission, len(table))
        layout.system = PhotometricSystem({"": mission.lower()}, calibration=None)
        layout.exposure = layout.exposure or max(cadences[mission], default=0.0)
    if not layout.error:
        layout.measure(layout.value, find(table, "KSPSAP_FLUX_ERR", "DET_FLUX_ERR"))
    ra, dec = keyword_number(table, "RA_OBJ"), keyword_number(table, "DEC_OBJ")
    layout.position = None if ra is None or dec is None else (ra, dec)
    if quality := find(table, "QUALITY", "SAP_QUALITY"):
        flags, words = np.nan_to_num(numbers(table, quality)), labels(table, quality)
        # lightkurve's CSV follows the mission's display format, which for Kepler is binary.
        if is_text(table, quality) and all(
            re.fullmatch("[01]{1,32}", word) for word in words.names
        ):
            flags = np.array([int(word, 2) for word in words.names])[words.codes]
        if not (flags % 1).any():  # Unless binning has averaged them.
            layout.poor[f"quality flag in mask {mask}"] = (flags.astype(np.int64) & mask) != 0
    if bare(layout.value) == "flux" and not (
        has(table, "pdcsap_flux") or "FLUX_ORIGIN" in about(table).keywords
    ):
        layout.warnings.append(
            "it does not say which flux it holds. lightkurve's default, PDCSAP, has had slow "
            "trends removed, so limits on the Applegate signal come out too tight. Use SAP."
        )


def asas_sn(layout: Layout) -> None:
    table = layout.table
    layout.limits = StatedLimits(5.0)  # If the magnitudes are asked for.
    layout.unusable["with no measurement (99.99)"] = np.isclose(layout.errors, 99.99, 2e-4)
    if layout.band.names == [""]:
        layout.warnings.append("it names no filter or camera. Check that it is not both V and g.")
    if quality := find(table, "Quality"):
        layout.exposure *= 3  # An epoch of the second version adds up three exposures.
        layout.poor["a quality other than G"] = ~labels(table, quality).among(["G"])


def named_camera(layout: Layout) -> None:
    """The observer sets the scale, so the bands are relative unless the run says otherwise."""
    table = layout.table
    camera = about(table).keywords.get("INSTR") or about(table).keywords.get("INSTRUME")
    if layout.band.names == [""]:
        layout.band = Labels.constant(band_columns.stated_band(table, layout.value), len(table))
    own = {band: name for band in layout.band.names if (name := built_in_name(f"{camera} {band}"))}
    layout.system = PhotometricSystem(own, calibration=None)


def hipercam_log(layout: Layout) -> None:
    """Only HiPERCAM has a fourth CCD. ULTRACAM counts its three from the red."""
    if {"4", "5"} & {*layout.band.names}:
        layout.system = PhotometricSystem(_HIPERCAM_CCDS, calibration=None)


def with_aavso_titles(table: Table) -> Table:
    is_extended = str(about(table).keywords.get("TYPE")).upper() == "EXTENDED"
    is_export = not has_header(table) and len(table.colnames) > 13
    is_export = is_export and any(first_numbers(table, table.colnames[0]) // 1e6 == 2)
    is_export = is_export and any(map(usual_name, first_words(table, table.colnames[4])))
    if not (is_extended or is_export):
        return table
    titles = [name.strip("-") for name in (_EXTENDED if is_extended else _EXPORT).split()]
    titles = [*titles, *map(title, table.colnames[len(titles) :])]
    keywords = {**about(table).keywords, "TIMESYS": keyword(table, "DATE") or ""}
    titled = zip(titles, table.itercols(), strict=False)
    return new_table(titled, replace(about(table), keywords=keywords))


def neowise(layout: Layout) -> None:
    """cc_flags has a character for each band, from W1 on. Any but 0 marks an artefact."""
    if column := find(layout.table, "cc_flags"):
        flags, is_marked = labels(layout.table, column), np.zeros(len(layout.table), dtype=np.bool_)
        for place in range(4):
            marked = [word for word in flags.names if word[place : place + 1].strip("0")]
            is_own = layout.band.among([f"W{place + 1}"])
            is_marked |= is_own & flags.among(word for word in marked if not is_missing(word))
        layout.poor["an artefact in cc_flags"] = is_marked


def aavso(layout: Layout) -> None:
    table = layout.table
    if fainter := find(table, "fainterthan"):
        limits = labels(table, fainter).among(YES) | signed(table, layout.value)
        layout.unusable["upper limits"] = limits
    layout.errors[layout.errors == 0] = np.nan  # Observers enter 0 for "not estimated".
    if flag := find(table, "Validation Flag", "val", "valflag", "validation"):
        layout.poor["a flag of discrepancy"] = labels(table, flag).among([*"DTNY", "discrepant"])
    # Its standard filters are those that have a passband's name. Eyes and cameras have none.
    layout.system = PhotometricSystem({b: p for b in layout.band.names if (p := known_passband(b))})
    if kind := find(table, "Measurement Method", "mtype"):
        layout.unusable["in steps, not magnitudes"] = labels(table, kind).among(["STEP"])
        # A differential magnitude is on the scale of its observer's comparison star.
        layout.differential = labels(table, kind).among(["DIFF", "DIF", "1"])
        if layout.differential.any():
            layout.system = replace(layout.system, calibration=None)
