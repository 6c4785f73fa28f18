"""The JSON of an older format, rewritten as the present one before anything validates it.

Formats 1 to 3 stored only the keys that a run gave. The defaults that held then are written down
here, so that no later default can give such a fit another meaning.
"""

from typing import Any

from spider_infer.analysis.summary import (
    NO_DRAWS,
    NO_SIGNAL,
    SIGNAL,
    UNRELIABLE,
    Outline,
    Summary,
    is_synthetic,
)
from spider_infer.physics.passband import monochromatic

_MODEL = {
    **{"spin": "keplerian", "orbit": "harmonics", "applegate": True},
    **{"gravity_darkening": 0.08, "common_drift": True},
}
_SAMPLER = {"ess": 10_000.0, "max_seconds": 3600.0, "checkpoint_seconds": 30.0}
_DATA = {"offset": False, "clip": False, "sites": True, "quality_cuts": True}
_PHOTOMETRY = {"noise": "red", "clip": True, "harmonics": 2, "companion_fraction": 1.0}
#: A run with no Roche model could give these priors, and they were ignored.
_OF_BRIGHTNESS = ("distance", "A_V", "parallax")


def migrated_inputs(stored: Any, summary: Any, version: int) -> Any:
    for made_by, migrate in enumerate((_from_format_1, _from_format_2), 1):
        stored = migrate(stored) if version <= made_by else stored
    return _from_format_3(stored, summary) if version <= 3 else stored


def read_summary(stored: Any, spin: str = "unknown") -> Outline:
    """From the JSON of any format. Format 1 left the spin to the settings, and had no orbit."""
    if stored["verdict"] == NO_DRAWS:
        return Outline.model_validate(stored)
    if stored["format_version"] == 1:
        prior = f"the priors of this fit: {', '.join(stored['priors'])}"
        stored = stored | {
            **{"applegate_ruled_out": False, "orbit": None, "common_drift": {}},
            "spin": {"kind": spin},
            "timing": {"is_used": True, "is_exact": True, "median_error_ms": 0, "zero": "epoch"},
            "upper_limits": [limit | {"prior": prior} for limit in stored["upper_limits"]],
        }
    is_null = stored["applegate_ruled_out"] or stored["ln_bayes_factor"] is None
    implied = {"star_from": NO_SIGNAL if is_null else SIGNAL, "synthetic": is_synthetic(stored)}
    summary = Summary.model_validate(implied | stored)
    for found in () if summary.is_sound else summary.findings.values():
        found.constraint = UNRELIABLE
    return summary


def _from_format_1(stored: Any) -> Any:
    """It had no Roche model, no outliers and no common drift."""
    absent = {"roche": False, "limb_darkening": None, "extrapolated": False, "slow": True}
    series = [described | absent | {"outliers": []} for described in stored["series"]]
    return stored | {"series": series, "drift_priors": {}, "phase_window": None}


def _from_format_2(stored: Any) -> Any:
    """It had no passbands, and no prior could lift the limit on m_c."""
    series = [own | {"passband": None, "calibration": None} for own in stored["series"]]
    return stored | {"series": series, "caps_companion_mass": True}


def _from_format_3(stored: Any, summary: Any) -> Any:
    """Its star had departures of its own, and its heat stayed where it fell."""
    settings = _whole_settings(stored["settings"])
    is_roche = settings["model"]["orbit"] == "roche"
    # A series that was stored without these fields is one file's, with a fixed blend.
    unpooled = {"parts": [], "drifts_alone": False, "fraction_name": None, "error_factors": []}
    series = [unpooled | described for described in stored["series"]]
    for band in series:
        if is_roche and band["wavelength"] and band["passband"] is None:
            band["passband"] = vars(monochromatic(band["wavelength"]))
    model = {
        "star": 1 if is_roche else None,
        "mass_limit": 1.0 if stored["caps_companion_mass"] else None,
        "priors": summary and summary.get("priors"),
        "parameters": summary and (list(summary["parameters"]) or None),
        "coordinates": None,
    }
    return stored | {"settings": settings, "series": series, "model": model}


def _whole_settings(given: Any) -> Any:
    model, priors = _MODEL | _stated(given.get("model", {})), given.get("priors", {})
    if model["orbit"] == "roche":
        model = {"atmosphere": "blackbody"} | model
    else:
        priors = {name: prior for name, prior in priors.items() if name not in _OF_BRIGHTNESS}
    data = [
        _DATA
        | (_PHOTOMETRY if entry["observable"] == "photometry" else {"noise": "white"})
        | _stated(entry)
        for entry in given["data"]
    ]
    sampler = _SAMPLER | given.get("sampler", {})
    return (
        {"seed": 1} | given | {"model": model, "priors": priors, "data": data, "sampler": sampler}
    )


def _stated(table: Any) -> Any:
    """A run from Python could ask for a default by None."""
    return {key: value for key, value in table.items() if value is not None}
