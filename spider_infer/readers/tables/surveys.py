"""The layouts and usual quality cuts of the surveys, recognised by content."""

from collections.abc import Callable

import numpy as np

from spider_infer.readers.tables.cells import TEXT
from spider_infer.readers.tables.layout import Layout
from spider_infer.readers.tables.table import Column, Table

#: lightkurve's default masks.
_KEPLER_MASK, _TESS_MASK = 1130799, 17087
#: From the ATLAS forced-photometry FAQ: each column must lie strictly between its limits.
_ATLAS_LIMITS = {
    "duJy": (0, 10000),
    "x": (100, 10460),
    "y": (100, 10460),
    "maj": (1.6, 5),
    "min": (1.6, 5),
    "apfit": (-1, -0.1),
    "mag5sig": (17, np.inf),
    "Sky": (17, np.inf),
}
#: Positions in the AAVSO export that has no header.
_AAVSO_POSITIONS = {"JD": 0, "Magnitude": 1, "Uncertainty": 2, "Band": 4, "Observer": 5}
_AAVSO_FLAG, _AAVSO_TYPE = 13, 19


def survey_layout(table: Table) -> Layout | None:
    return next((layout for detect in _SURVEYS if (layout := detect(table))), None)


def _ztf(table: Table) -> Layout | None:
    time = table.find("hjd", "mjd") if table.has("mag", "magerr", "catflags") else None
    if time is None:
        return None
    layout = Layout("ZTF", time, table.column("mag"), table.column("magerr"), "mag")
    layout.time_system = "heliocentric" if table.has("hjd") else "utc"
    if table.has("filtercode"):
        layout.band = np.strings.lstrip(np.strings.lower(table.words("filtercode")), "z")
    layout.site, layout.exposure = table.find("oid", "field"), 30.0
    layout.poor["catflags ≥ 32768"] = table.numbers("catflags") >= 32768
    return layout


def _atlas(table: Table) -> Layout | None:
    if not table.has("MJD", "uJy", "duJy", "F"):
        return None
    layout = Layout("ATLAS", table.column("MJD"), table.column("uJy"), table.column("duJy"), "uJy")
    # Times mark the start of a 30 s exposure.
    layout.time_system, layout.time_offset = "utc", 15 / 86400
    layout.band = np.strings.replace(table.words("F"), "H", "Ha")
    layout.exposure = 30.0
    layout.template_changes = (58417.0, 58882.0)
    if table.has("err"):
        layout.poor["err ≠ 0"] = table.numbers("err") != 0
    for name, (low, high) in _ATLAS_LIMITS.items():
        if table.has(name):
            values = table.numbers(name)
            layout.poor[f"{name} outside ({low}, {high})"] = ~((values > low) & (values < high))
    return layout


def _asas_sn(table: Table) -> Layout | None:
    if not table.has("HJD", "flux", "flux_err") or not (table.has("Camera") or table.has("Limit")):
        return None
    # The flux of a row whose magnitude is only a limit is still a measurement.
    value, error = table.column("flux"), table.column("flux_err")
    layout = Layout("ASAS-SN", table.column("HJD"), value, error, "mJy", "heliocentric")
    layout.band = table.words("Filter") if table.has("Filter") else "V"
    layout.site = table.find("Camera")
    layout.unusable["no measurement (99.99)"] = np.isclose(table.numbers(error), 99.99)
    return layout


def _gaia_alerts(table: Table) -> Layout | None:
    if not table.has("JD", "averagemag"):
        return None
    words = table.words("averagemag")
    flagged = np.strings.lower(words) == "untrusted"
    flagged |= np.strings.lower(words) == "null"
    value = table.column("averagemag")
    value.cells = np.where(flagged, "", words).astype(TEXT)
    layout = Layout("Gaia alerts", table.column("JD"), value, None, "mag", "tcb", band="G")
    layout.unusable["null or untrusted"] = flagged
    return layout


def _aavso(table: Table) -> Layout | None:
    if not table.has_header and _is_headerless_aavso(table):
        positions = {**_AAVSO_POSITIONS, "Validation Flag": _AAVSO_FLAG, "mtype": _AAVSO_TYPE}
        for title, position in positions.items():
            table.columns[position] = Column(title, table.columns[position].cells)
    observer_names = ("Observer Code", "Observer", "obscode", "by")
    if not table.has("JD", "Band") or not any(map(table.has, (*observer_names, "fainterthan"))):
        return None
    value = table.find("Magnitude", "mag")
    if value is None:
        return None
    error = table.find("Uncertainty", "uncert")
    layout = Layout("AAVSO", table.column("JD"), value, error, "mag", "utc")
    layout.band = table.words("Band")
    limit = np.strings.startswith(table.words(value), "<")
    if table.has("fainterthan"):
        limit |= np.isin(np.strings.lower(table.words("fainterthan")), ["1", "1.0", "true", "yes"])
    layout.unusable["upper limit"] = limit
    if error is not None:  # Observers enter 0 for "not estimated".
        sizes = table.numbers(error)
        error.cells = np.where(sizes == 0, np.nan, sizes)
    if flag := table.find("Validation Flag", "val"):
        layout.poor["flagged as discrepant"] = np.isin(table.words(flag), ["T", "N", "Y"])
    layout.site = table.find(*observer_names)
    if kind := table.find("Measurement Method", "mtype"):
        # A differential magnitude is on the scale of its observer's comparison star.
        layout.differential = np.isin(np.strings.upper(table.words(kind)), ["DIFF", "DIF", "1"])
    return layout


def _is_headerless_aavso(table: Table) -> bool:
    if len(table.columns) <= _AAVSO_TYPE:
        return False
    kinds = np.strings.upper(table.words(table.columns[_AAVSO_TYPE]))
    return bool(np.isin(kinds, ["STD", "DIFF", "STEP"]).any())


def _kepler_or_tess(table: Table) -> Layout | None:
    flux = next((name for name in ("PDCSAP_FLUX", "SAP_FLUX") if table.has(name)), None)
    if "BJDREFI" not in table.keywords or flux is None or not table.has("TIME"):
        return None
    tess = str(table.keywords.get("TELESCOP", "")).strip().upper() == "TESS"
    mission = "TESS" if tess else "Kepler"
    value, error = table.column(flux), table.find(f"{flux}_ERR")
    layout = Layout(
        mission, table.column("TIME"), value, error, "e-/s", "barycentric", band=mission
    )
    layout.time_offset = table.keywords["BJDREFI"] + table.keywords.get("BJDREFF", 0.0)
    layout.exposure = table.keywords.get("TIMEDEL", 0.0) * 86400
    if quality := table.find("QUALITY", "SAP_QUALITY"):
        mask = _TESS_MASK if tess else _KEPLER_MASK
        flags = np.nan_to_num(table.numbers(quality)).astype(np.int64)
        layout.poor[f"quality flag in mask {mask}"] = (flags & mask) != 0
    return layout


_SURVEYS: tuple[Callable[[Table], Layout | None], ...] = (
    _kepler_or_tess,
    _ztf,
    _atlas,
    _asas_sn,
    _gaia_alerts,
    _aavso,
)
