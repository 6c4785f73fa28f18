"""What a band's name tells: its passband, and a nominal central wavelength in ångström.

A black body's response to ΔL goes roughly as 1/λ, so a few per cent of error there is harmless.
"""

import re
from collections.abc import Collection, Iterable

from spider_infer.physics.passband import built_in_name


def family(name: str, bands: Iterable[str]) -> dict[str, str]:
    """The passbands NAME_BAND."""
    return {band: f"{name}_{band}" for band in bands}


_WAVELENGTHS = {
    # Sloan and its relatives (ZTF, Pan-STARRS, ASAS-SN)
    **{"u": 3550, "g": 4750, "r": 6400, "i": 7700, "z": 8900, "y": 9700, "w": 6100},
    # Johnson-Cousins and 2MASS
    **{"U": 3650, "B": 4400, "V": 5500, "R": 6500, "I": 8000},
    **{"J": 12350, "H": 16600, "K": 21600, "Ks": 21600},
    # ATLAS
    **{"c": 5350, "o": 6900, "t": 7650, "Ha": 6563},
    # ULTRASPEC's broad filter
    "KG5": 5400,
    # From space
    **{"G": 6400, "BP": 5200, "RP": 7800, "Kepler": 6400, "Kp": 6400, "TESS": 7900},
    **{"UVW2": 1928, "UVM2": 2246, "UVW1": 2600, "W1": 34000, "W2": 46000},
    # AAVSO: by eye, unfiltered, camera colours and Sloan
    **{"Vis.": 5300, "Vis": 5300, "CV": 5500, "CR": 6500, "TB": 4600, "TG": 5300, "TR": 6000},
    **{"SU": 3550, "SG": 4750, "SR": 6400, "SI": 7700, "SZ": 8900},
    **{"Visual": 5300, "Rc": 6500, "Ic": 8000, "K2": 6400},
}
_PASSBANDS = {
    **family("sdss", "ugriz"),
    **family("ps1", "yw"),
    **family("bessell", "UBVRI"),
    **family("2mass", ("J", "H", "Ks")),
    **family("gaia", ("G", "BP", "RP")),
    **family("atlas", "co"),
    **{f"S{band.upper()}": name for band, name in family("sdss", "ugriz").items()},
    **{"K": "2mass_Ks", "Rc": "bessell_R", "Ic": "bessell_I", "TESS": "tess"},
    "KG5": "ultraspec_kg5",
    **dict.fromkeys(("Kepler", "Kp", "K2"), "kepler"),
}
#: AAVSO's and ATLAS's names in full, by their letters in lower case.
_SPELLED_OUT = {
    **{"tricolorblue": "TB", "tricolorgreen": "TG", "tricolorred": "TR", "halpha": "Ha"},
    **{"unfilteredwithvzeropoint": "CV", "unfilteredwithrzeropoint": "CR"},
    **{"jnirmicron": "J", "hnirmicron": "H", "knirmicron": "K"},
    **{"cyan": "c", "orange": "o", "atlascyan": "c", "atlasorange": "o"},
}
#: Also Las Cumbres's gp and zs, and ULTRACAM's us. In capitals, RP is Gaia's.
_SLOAN_LIKE = re.compile(
    r"(?i:(?:z|ztf|sdss|sloan|ps1?|lsst|decam)[ _.:-]*([ugrizyw])['′]?)"
    r"|(?!R[Pp])(?i:([ugriz])[ _-]?(?:p|s|prime|sdss|sloan))"
    r"|(?i:(?:hipercam|hcam|ultracam|ucam|ultraspec|uspec|(?=super))[ _.:-]*(?:super[ _-]?)?"
    r"([ugriz])(?:_?s|['′])?)"
)
#: With no instrument before it, W1 is WISE's.
_UVOT = re.compile(r"(?i)(?:swift|uvot|swift[ _.:/-]*uvot)[ _.:-]*(?:([ubv])|(?:uv)?(w1|m2|w2))")
#: As in SLOAN/SDSS.g, r-band or LC_V.
_AROUND = re.compile(r"(?i)^\w+/(?=\w+\.)|^(lc|band|filter)[ _-]|[ _-](band|filter)$")
_OTHER_SYSTEMS = re.compile(
    r"(?i)^(johnson|cousins|bessell?|2mass|atlas|gaia|ultraspec|uspec)[ _.:-]*|['′]$"
)


def known_wavelength(band: str) -> float | None:
    name = usual_name(band)
    return None if name is None else float(_WAVELENGTHS[name])


def known_passband(band: str) -> str | None:
    """The name of a built-in one."""
    spelled = re.sub(r"^z(?=[gri]$)", "ztf", _AROUND.sub("", band))
    return built_in_name(spelled) or _PASSBANDS.get(usual_name(band) or "")


def by_company(bands: Collection[str]) -> dict[str, str]:
    """Where the other bands settle it: beside bp, rp is Gaia's, and beside GP, RP is Sloan's r."""
    lower = {band.lower(): band for band in bands}
    if "bp" in lower and not {"gp", "ip"} & lower.keys():
        return {lower[name]: name.upper() for name in lower.keys() & {"rp", "g"}}
    return {lower["rp"]: "r"} if "rp" in lower and {"up", "gp", "ip", "zs"} & lower.keys() else {}


def usual_name(band: str) -> str | None:
    """Letter case counts where it tells two bands apart (r and R), and not elsewhere."""
    band = _AROUND.sub("", band)
    bare = _SPELLED_OUT.get(re.sub("[^a-z]", "", band.lower())) or _OTHER_SYSTEMS.sub("", band)
    if sloan := _SLOAN_LIKE.fullmatch(band):
        return (sloan[1] or sloan[2] or sloan[3]).lower()
    if uvot := _UVOT.fullmatch(band):
        return (uvot[1] or f"UV{uvot[2]}").upper()
    spellings = band, bare, bare.upper(), bare.lower(), bare.capitalize()
    return next((name for name in spellings if name in _WAVELENGTHS), None)
